"""How the sums of c_i c_j are stored: in small rectangles, or tiles, over the upper triangle."""

import numpy as np

ROWS, COLUMNS = 4, 32


def _tiles_before(panel: np.ndarray | int) -> np.ndarray | int:
    """The number of tiles that are stored before a `panel`, which is a band of `COLUMNS` columns.

    Each panel has a tile for every `ROWS` rows, down to the diagonal.
    """
    return COLUMNS // ROWS * panel * (panel + 1) // 2


def pair_sums_width(variables: int) -> int:
    """The length of the array of sums: a count, a total for each variable, and then the tiles."""
    tiles = int(_tiles_before((variables - 1) // COLUMNS)) - (-variables // ROWS)
    return 1 + variables + tiles * ROWS * COLUMNS


def upper_positions(row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """The index among the tiles of the sum for each pair (`row`, `column`), with row <= column."""
    first = _tiles_before(column // COLUMNS) * ROWS * COLUMNS
    return np.asarray(first + row * COLUMNS + column % COLUMNS)


def pair_positions(variables: int) -> np.ndarray:
    """A square matrix with the index among the tiles of the sum for each pair of variables."""
    numbers = np.arange(variables, dtype=np.int32)
    return upper_positions(np.minimum.outer(numbers, numbers), np.maximum.outer(numbers, numbers))
