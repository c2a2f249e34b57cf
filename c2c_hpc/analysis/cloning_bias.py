"""Measure how far a finite population falls short of the generating function.

The product Z of a population's mean weights is unbiased, but a run measures ln Z. In the first
order, ln <Z> is <ln Z> plus half the variance of ln Z. The bias of a tilted current is the
derivative of that term: the covariance of ln Z with what the chains have carried.
"""

import numpy as np

from .blocks import Blocks, History, Pool
from .resampling import Bins
from .samples import BINS, Samples

# The variances come from so many stretches of each seed.
_STRETCHES = 8


def bins_with_biases(
    samples: Samples, histories: list[History], growth: int, currents: slice
) -> Bins:
    """The bins of a population's `totals`, with the `bias` of ln Z and of the two currents.

    `growth` and `currents` are the columns of those among the totals.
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
