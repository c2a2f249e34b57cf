"""Correlations in time: products of the newest sample with earlier ones, at many lags.

This is a multiple-tau correlator. It has several buffers of `SLOTS` past samples, called levels,
and level k keeps every 2^k-th sample. The samples in between are dropped, because averaging them
would bias the result.
"""

import numpy as np

from .jit import kernel
from .lags import FIRST_NEW_SLOT, SLOTS


@kernel
def _add_lag(late: np.ndarray, early: np.ndarray, sums: np.ndarray) -> None:
    """Add the products of a `late` and an `early` sample to the `sums` of one time lag.

    Each sample is [chain, row, field], and only the fields of the same row are multiplied. `sums`
    holds a count, the totals of `late` and of `early`, and products[row, field, field].
    """
    chains, rows, fields = late.shape
    size = rows * fields
    late_totals, early_totals = sums[1 : 1 + size], sums[1 + size : 1 + 2 * size]
    products = sums[1 + 2 * size :]
    sums[0] += chains
    for chain in range(chains):
        for row in range(rows):
            for u in range(fields):
                value, entry = late[chain, row, u], row * fields + u
                late_totals[entry] += value
                early_totals[entry] += early[chain, row, u]
                line = products[entry * fields :]
                for v in range(fields):
                    line[v] += value * early[chain, row, v]


@kernel
def add_sample(values: np.ndarray, number: int, past: np.ndarray, sums: np.ndarray) -> None:
    """Store `values` as sample `number`, and add its products with earlier samples to `sums`.

    past[k, slot] holds the latest of every 2^k-th sample, each with the shape of `values`.
    sums[lag] holds the sums of one time lag, as `_add_lag` describes.
    """
    lag = 0
    for level in range(len(past)):
        if number % (1 << level):
            return
        newest = number >> level
        past[level, newest % SLOTS] = values
        for back in range(FIRST_NEW_SLOT if level else 0, SLOTS):
            if back <= newest and lag < len(sums):
                _add_lag(values, past[level, (newest - back) % SLOTS], sums[lag])
            lag += 1
