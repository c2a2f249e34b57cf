"""The covariance C_ij from the pooled sums over pairs of sites, and its average over cells."""

import math

import numpy as np

from .resampling import Arrays, Statistic

CELLS = 10
CELL_DIMENSIONS = {
    f"{name}{over}_cells": ("cell", "other_cell")
    for name in ("C", "C_rescaled")
    for over in ("", "_neighbour")
}


def cell_weights(n_sites: int, cells: int) -> np.ndarray:
    """A matrix [cell, site] that is 1 where the site lies in the cell.

    There are at most `cells` cells, and each has at least two sites.
    """
    count = max(1, min(cells, n_sites // 2))
    return np.asarray(np.arange(n_sites) * count // n_sites == np.arange(count)[:, None], float)


def cell_average(C: np.ndarray) -> np.ndarray:
    """The mean of C_ij over pairs of cells. The diagonal, which is a variance, is left out."""
    member = cell_weights(C.shape[-1], CELLS)
    sizes = member.sum(axis=1)
    diagonal = np.diagonal(C, axis1=-2, axis2=-1) @ member.T
    totals = member @ C @ member.T - diagonal[..., None] * np.eye(len(member))
    return np.asarray(totals / (np.outer(sizes, sizes) - np.diag(sizes)))


def neighbour_average(C: np.ndarray) -> np.ndarray:
    """The mean of C_{i,i+1} over the i of each cell."""
    member = cell_weights(C.shape[-1], CELLS)[:, :-1]
    return np.asarray(np.diagonal(C, 1, -2, -1) @ member.T / member.sum(axis=1))


def with_cell_averages(C: np.ndarray) -> Arrays:
    return {"C": C, "C_cells": cell_average(C), "C_neighbour_cells": neighbour_average(C)}


def rescaling(n_sites: int, beta_left: float, beta_right: float) -> float | None:
    """The factor by which the paper rescales C, or None if the reservoirs have the same beta."""
    if math.isclose(beta_left, beta_right, rel_tol=1e-12):
        return None
    return n_sites / (beta_left - beta_right)


def covariance_statistic(positions: np.ndarray) -> Statistic:
    """Means are subtracted after pooling: block by block they would bias the 1/N signal."""
    n_sites = len(positions)

    def statistic(means: Arrays) -> Arrays:
        deviation, products = means["pairs"][:, :n_sites], means["pairs"][:, n_sites:]
        C = products[:, positions]
        C -= deviation[:, :, None] * deviation[:, None, :]
        return with_cell_averages(C)

    return statistic
