"""Sums of c_i c_j over chains: a rank-64 update of a symmetric matrix.

Products are of deviations from a fixed reference profile, which makes single precision enough for
one sample. The running sums are doubles.
"""

import numpy as np

from . import LANES
from .arrays import aligned_zeros
from .jit import kernel
from .lane_sums import add_moments, measured_lanes
from .pair_layout import COLUMNS, ROWS
from .simd import F64, Memory, vector_routine


def pair_buffer(n_sites: int) -> np.ndarray:
    """Work space: deviations as [panel of sites, lane, site in the panel]."""
    return aligned_zeros((-(-n_sites // COLUMNS), LANES, COLUMNS), np.float32)


@vector_routine
def _add_tile(panels: Memory, rows: int, columns: int, sums: Memory, offset: int) -> None:
    totals = []
    for lane in range(LANES):
        across = panels.at(columns).at(lane * COLUMNS).load(COLUMNS)
        down = [panels.at(rows).at(lane * COLUMNS + k).broadcast(COLUMNS) for k in range(ROWS)]
        if lane == 0:
            totals = [across * factor for factor in down]
        else:
            totals = [across.times_plus(*terms) for terms in zip(down, totals, strict=True)]
    for k, total in enumerate(totals):
        target = sums.at(offset).at(k * COLUMNS)
        target.store(target.load(COLUMNS) + total.to(F64))


@kernel
def add_pairs(
    c: np.ndarray, chains: int, sums: np.ndarray, reference: np.ndarray, panels: np.ndarray
) -> None:
    n_sites = c.shape[1]
    sums[0] += chains
    measured, moments = measured_lanes(chains, len(c)), np.empty(2)
    for group in range(len(c)):
        masses, weights = c[group], measured[group]
        active = min(LANES, chains - group * LANES)
        for site in range(n_sites):
            moments[0] = moments[1] = 0.0
            add_moments(masses, site * LANES, weights, moments, 0, 1)
            sums[1 + site] += moments[0] - active * reference[site]
            for lane in range(LANES):
                deviation = (masses[site, lane] - reference[site]) * weights[lane]
                panels[site // COLUMNS, lane, site % COLUMNS] = deviation
        offset = 1 + n_sites
        for column in range(0, n_sites, COLUMNS):
            for row in range(0, min(column + COLUMNS, n_sites), ROWS):
                rows = row // COLUMNS * COLUMNS * LANES + row % COLUMNS
                _add_tile(panels, rows, column * LANES, sums, offset)
                offset += ROWS * COLUMNS
