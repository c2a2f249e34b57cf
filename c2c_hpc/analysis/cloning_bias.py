"""Estimate the bias of cloning, which samples rare currents with a finite population of chains.

Cloning weights each chain by the current that it has carried, and copies chains by their weights.
Let Z be the product of the population's mean weights over all steps. Z is unbiased, but a run
measures ln Z. To first order, ln <Z> is <ln Z> plus half the variance of ln Z. The bias of a
current is the derivative of that term: the covariance of ln Z with what the chains have carried.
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
    """Group the sums of a cloning run into jackknife bins, with corrections for their bias.

    Z is the product over time of the chains' mean weights. In the result, `totals` has the measured
    sums, and `bias` has the corrections to add to ln Z and to the currents. `growth` is the column
    of the totals that holds the growth of ln Z, and `currents` selects the two columns with the
    carried mass and energy.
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
