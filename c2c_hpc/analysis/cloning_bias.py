"""Estimate the bias that a finite population gives to the results of cloning.

The product Z of a population's mean weights is unbiased, but a run measures ln Z. To first order,
ln <Z> is <ln Z> plus half the variance of ln Z. The bias of a tilted current is the derivative of
that term: the covariance of ln Z with what the chains have carried.
"""

import numpy as np

from .blocks import Blocks, History, Pool
from .resampling import Bins
from .samples import BINS, Samples

# The variances come from cutting each seed's run into this many stretches.
_STRETCHES = 8


def bins_with_biases(
    samples: Samples, histories: list[History], growth: int, currents: slice
) -> Bins:
    """Bin a population's `totals`, with the corrections (`bias`) to add to ln Z and the currents.

    `growth` is the column of the totals that holds the growth of ln Z, and `currents` the two
    columns with the carried mass and energy.
    """
    seeds = [one.blocks.regrouped(one.measured, _STRETCHES) for one in histories]
    whole = np.sum(seeds, axis=(0, 1))
    filled = sum(np.count_nonzero(rows[:, 0]) for rows in seeds)
    parts = samples.division().parts
    pools = {name: Pool(parts, BINS) for name in ("totals", "bias")}
    for rows in seeds:
        excess = rows - rows[:, :1] * whole / max(whole[0], 1)
        products = np.column_stack([excess[:, growth] / 2, excess[:, currents]])
        products *= excess[:, [growth]] * filled / max(filled - 1, 1)
        pools["totals"].add(Blocks(rows, 1), _STRETCHES)
        pools["bias"].add(Blocks(np.column_stack([rows[:, 0], products]), 1), _STRETCHES)
    return Bins({name: pool.sums for name, pool in pools.items()})
