"""How the sums of c_i c_j are stored: as the tiles that cover the upper triangle."""

import numpy as np

ROWS, COLUMNS = 4, 32


def _tiles_before(panel: np.ndarray | int) -> np.ndarray | int:
    """Each panel of columns has a tile for every `ROWS` rows, down to its own diagonal."""
    return COLUMNS // ROWS * panel * (panel + 1) // 2


def pair_sums_width(variables: int) -> int:
    """The sums hold their count, a total for each variable, and then the tiles."""
    tiles = int(_tiles_before((variables - 1) // COLUMNS)) - (-variables // ROWS)
    return 1 + variables + tiles * ROWS * COLUMNS


def upper_positions(row: np.ndarray, column: np.ndarray) -> np.ndarray:
    """Where the sums of these pairs lie among the tiles. No row is beyond its column."""
    first = _tiles_before(column // COLUMNS) * ROWS * COLUMNS
    return np.asarray(first + row * COLUMNS + column % COLUMNS)


def pair_positions(variables: int) -> np.ndarray:
    """A square index: where each pair's sum lies among the tiles."""
    numbers = np.arange(variables, dtype=np.int32)
    return upper_positions(np.minimum.outer(numbers, numbers), np.maximum.outer(numbers, numbers))
