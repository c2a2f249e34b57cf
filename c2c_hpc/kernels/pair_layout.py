"""How the sums of c_i c_j are stored: as the tiles that cover the upper triangle."""

import numpy as np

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
