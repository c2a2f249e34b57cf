"""Sums of c_i c_j over chains: a rank-64 update of a symmetric matrix.

Products are of deviations from a fixed reference profile, which makes single precision enough for
one sample. The running sums are doubles, kept as the tiles that cover the upper triangle.
"""

import numpy as np

from . import LANES
from .arrays import aligned_zeros
from .jit import summing_kernel
from .simd import F64, Memory, vector_routine

ROWS, COLUMNS = 4, 32


def _tile_corners(n_sites: int) -> list[tuple[int, int]]:
    return [
        (row, column)
        for column in range(0, n_sites, COLUMNS)
        for row in range(0, min(column + COLUMNS, n_sites), ROWS)
    ]


def pair_sums_width(n_sites: int) -> int:
    """The sums hold their count, N deviations, and then the tiles."""
    return 1 + n_sites + len(_tile_corners(n_sites)) * ROWS * COLUMNS


def pair_positions(n_sites: int) -> np.ndarray:
    """An N x N index: where each pair's sum lies among the tiles."""
    padded = -(-n_sites // COLUMNS) * COLUMNS
    positions = np.zeros((padded, padded), np.int32)
    tile = np.arange(ROWS * COLUMNS).reshape(ROWS, COLUMNS)
    for number, (row, column) in enumerate(_tile_corners(n_sites)):
        positions[row : row + ROWS, column : column + COLUMNS] = tile + number * tile.size
    upper = np.triu(positions[:n_sites, :n_sites])
    return upper + np.triu(upper, 1).T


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


@summing_kernel
def add_pairs(
    c: np.ndarray, chains: int, sums: np.ndarray, reference: np.ndarray, panels: np.ndarray
) -> None:
    n_sites = c.shape[1]
    sums[0] += chains
    for group in range(len(c)):
        active = min(LANES, chains - group * LANES)
        for site in range(n_sites):
            total = 0.0
            for lane in range(active):
                total += c[group, site, lane] - reference[site]
            sums[1 + site] += total
            for lane in range(LANES):
                deviation = c[group, site, lane] - reference[site] if lane < active else 0.0
                panels[site // COLUMNS, lane, site % COLUMNS] = deviation
        offset = 1 + n_sites
        for column in range(0, n_sites, COLUMNS):
            for row in range(0, min(column + COLUMNS, n_sites), ROWS):
                rows = row // COLUMNS * COLUMNS * LANES + row % COLUMNS
                _add_tile(panels, rows, column * LANES, sums, offset)
                offset += ROWS * COLUMNS
