"""The shipped table of L for pinned dynamics: the output of inputs/onsager_table.yaml."""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np


@dataclass(frozen=True)
class OnsagerTable:
    """Measured Onsager matrices and their errors, at the states `h_tilde`.

    `L` is at a = 1. `local` is the same matrix for x = (c - a) / sigma and x^2, where sigma is the
    spread of the masses. Each array has the shape (3, states), with the rows aa, ah and hh.
    """

    h_tilde: np.ndarray
    L: np.ndarray
    L_error: np.ndarray
    local: np.ndarray
    local_error: np.ndarray


@cache
def read_table() -> OnsagerTable:
    text = files("c2c_hpc.theory").joinpath("onsager_table.csv").read_text(encoding="utf-8")
    rows = np.genfromtxt(text.splitlines(), delimiter=",", names=True)

    def columns(pattern: str) -> np.ndarray:
        return np.array([rows[pattern.format(pair)] for pair in ("aa", "ah", "hh")])

    patterns = ("L_{}", "L_{}_err", "L_local_{}", "L_local_{}_err")
    return OnsagerTable(rows["h_tilde"], *(columns(pattern) for pattern in patterns))
