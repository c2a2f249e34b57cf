"""The covariances of the masses and the energies of two sites, and their averages over cells."""

import math
from collections.abc import Mapping
from itertools import product

import numpy as np

from .resampling import Arrays

CELLS = 10
# The covariances of c_i with c_j, of c_i with c_j^2, and of c_i^2 with c_j^2, by their places in
# the 2 x 2 matrix of (c, c^2).
BLOCKS = {"C": (0, 0), "C_ah": (0, 1), "C_hh": (1, 1)}
RESCALED = "_rescaled"
# The names of all their datasets, for a warning.
ABOUT_PAIRS = ("C", "C_*")
# What follows a block's name in the names of its datasets.
_FORMS = ("", "_cells", "_neighbour_cells")
CELL_DIMENSIONS = {
    block + scale + form: ("cell", "other_cell")
    for block, scale, form in product(BLOCKS, ("", RESCALED), _FORMS[1:])
}
RESCALED_NAMES = {block + form: block + RESCALED + form for block, form in product(BLOCKS, _FORMS)}


def blocks_of(correlations: bool | str) -> list[str]:
    """The names of the covariance matrices that this value of the key `correlations` asks for."""
    if correlations == "all":
        return list(BLOCKS)
    return ["C"] if correlations else []


def cell_weights(n_sites: int, cells: int) -> np.ndarray:
    """A matrix [cell, site] that is 1 where the site lies in the cell.

    There are at most `cells` cells, and each has at least two sites.
    """
    count = max(1, min(cells, n_sites // 2))
    return np.asarray(np.arange(n_sites) * count // n_sites == np.arange(count)[:, None], float)


def cell_average(C: np.ndarray) -> np.ndarray:
    """The mean of C_ij over each pair of cells, which are up to ten stretches of the chain.

    The diagonal of C, which holds the variances, is left out.
    """
    member = cell_weights(C.shape[-1], CELLS)
    sizes = member.sum(axis=1)
    diagonal = np.diagonal(C, axis1=-2, axis2=-1) @ member.T
    totals = member @ C @ member.T - diagonal[..., None] * np.eye(len(member))
    return np.asarray(totals / (np.outer(sizes, sizes) - np.diag(sizes)))


def neighbour_average(C: np.ndarray) -> np.ndarray:
    """The covariance of neighbours, C_{i,i+1}, averaged over each cell (stretch) of the chain."""
    member = cell_weights(C.shape[-1], CELLS)[:, :-1]
    return np.asarray(np.diagonal(C, 1, -2, -1) @ member.T / member.sum(axis=1))


def with_cell_averages(blocks: Arrays) -> Arrays:
    """The covariance matrices `blocks` by name, each with its two averages over cells."""
    found: Arrays = {}
    for name, C in blocks.items():
        forms = (C, cell_average(C), neighbour_average(C))
        found |= {name + form: values for form, values in zip(_FORMS, forms, strict=True)}
    return found


def rescaling(n_sites: int, beta_left: float, beta_right: float) -> float | None:
    """The factor by which the paper rescales C, or None if the reservoirs have the same beta."""
    if math.isclose(beta_left, beta_right, rel_tol=1e-12):
        return None
    return n_sites / (beta_left - beta_right)


def rescaled(datasets: Mapping[str, np.ndarray], factor: float) -> Arrays:
    """The covariance `datasets` times `factor`, under their names with `_rescaled`."""
    return {RESCALED_NAMES[name]: factor * values for name, values in datasets.items()}


def covariance(means: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """The covariance matrix of some variables, as [resample, i, j].

    means[resample, entry] holds the means of the variables, and then the means of their products.
    positions[i, j] says which of the products is that of variables i and j. The means must be taken
    over all the data: subtracting each stretch of time's own means would bias the result, which is
    only of order 1/N.
    """
    first, products = np.split(means, [len(positions)], axis=1)
    C = products[:, positions]
    C -= first[:, :, None] * first[:, None, :]
    return np.asarray(C)


def blocks_from_local(local: np.ndarray, reference: np.ndarray, unit: float) -> Arrays:
    """The matrices C, C_ah and C_hh, from the covariance of shifted and scaled masses.

    `local` is the covariance of x = (c - reference) / unit and of x^2, which alternate by site.

    c^2 is reference^2 + 2 reference unit x + unit^2 x^2. In a cold chain the last term is tiny, and
    it keeps its digits because it was summed apart from the others.
    """
    slope, first, second = 2 * reference, slice(0, None, 2), slice(1, None, 2)
    C, mixed = unit**2 * local[:, first, first], unit**3 * local[:, first, second]
    across = slope[:, None] * mixed
    C_hh = np.outer(slope, slope) * C + (across + across.swapaxes(1, 2))
    C_hh += unit**4 * local[:, second, second]
    return {"C": C, "C_ah": slope * C + mixed, "C_hh": C_hh}
