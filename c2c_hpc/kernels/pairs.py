"""Sums of c_i c_j over chains: a rank-64 update of a symmetric matrix.

Products are of deviations from a fixed reference profile, which makes single precision enough for
one sample. The running sums are doubles.
"""

from types import SimpleNamespace

import numpy as np

from . import LANES
from .arrays import aligned_zeros
from .jit import has_wide_registers, kernel
from .lane_sums import add_moments
from .pair_layout import COLUMNS, ROWS
from .simd import F32, F64, Index, Memory, Vector, loop, transposed, vector_routine

# As many columns of a tile as fill eight registers.
_ACROSS = COLUMNS if has_wide_registers() else COLUMNS // 2
_SQUARE = 8


def pair_buffer(n_sites: int) -> np.ndarray:
    """Work space: deviations as [panel of sites, lane, site in the panel]."""
    return aligned_zeros((-(-n_sites // COLUMNS), LANES, COLUMNS), np.float32)


@vector_routine
def _add_tile(
    panels: Memory, rows: Index, columns: Index, lanes: Index, sums: Memory, offset: Index
) -> None:
    for first in range(0, COLUMNS, _ACROSS):
        totals = [SimpleNamespace(sum=Vector.zeros(panels, F32, _ACROSS)) for _ in range(ROWS)]
        with loop(lanes, carried=totals) as lane:
            across = panels.at(columns).at(lane * COLUMNS).at(first).load(_ACROSS)
            for k, total in enumerate(totals):
                down = panels.at(rows).at(lane * COLUMNS).at(k).broadcast(_ACROSS)
                total.sum = across.times_plus(down, total.sum)
        for k, total in enumerate(totals):
            target = sums.at(offset).at(k * COLUMNS + first)
            target.store(target.load(_ACROSS) + total.sum.to(F64))


@vector_routine
def _transpose(c: Memory, site: Index, reference: Memory, panels: Memory, offset: Index) -> None:
    """The deviations of `_SQUARE` sites from `site` on, in all `LANES` chains."""
    for lane in range(0, LANES, _SQUARE):
        rows = []
        for k in range(_SQUARE):
            masses = c.at((site + k) * LANES).at(lane).load(_SQUARE)
            deviation = masses - reference.at(site + k).broadcast(_SQUARE)
            rows.append(deviation.to(F32))
        for k, column in enumerate(transposed(rows)):
            panels.at(offset).at((lane + k) * COLUMNS).store(column)


@kernel
def add_pairs(
    c: np.ndarray, chains: int, sums: np.ndarray, reference: np.ndarray, panels: np.ndarray
) -> None:
    n_sites, lanes = c.shape[1:]
    sums[0] += chains
    moments = np.empty(2)
    in_squares = n_sites - n_sites % _SQUARE if lanes == LANES else 0
    for group in range(len(c)):
        masses = c[group]
        active = min(LANES, chains - group * LANES)
        for site in range(n_sites):
            moments[0] = moments[1] = 0.0
            if lanes == LANES:
                add_moments(masses, site, active, moments)
            for lane in range(0 if lanes == LANES else active):
                moments[0] += masses[site, lane]
            sums[1 + site] += moments[0] - active * reference[site]
            panel, column = divmod(site, COLUMNS)
            if site >= in_squares:
                for lane in range(active):
                    panels[panel, lane, column] = masses[site, lane] - reference[site]
            elif site % _SQUARE == 0:
                _transpose(masses, site, reference, panels, panel * LANES * COLUMNS + column)
        offset = 1 + n_sites
        for column in range(0, n_sites, COLUMNS):
            for row in range(0, min(column + COLUMNS, n_sites), ROWS):
                rows = row // COLUMNS * COLUMNS * LANES + row % COLUMNS
                _add_tile(panels, rows, column * LANES, active, sums, offset)
                offset += ROWS * COLUMNS
