"""Masses as an array [row, site]: configurations that a transient's chains begin from."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from . import limits
from .masses import Masses, read_masses
from .values import BadValue


def masses_of(name: str, given: Any, n_sites: int, source: str = "an array") -> Masses:
    """One row or several."""
    try:
        array = np.asarray(given)
        array = array.astype(float, casting="unsafe" if array.dtype.kind == "U" else "same_kind")
    except (TypeError, ValueError):
        raise BadValue(
            f"{name} is not an array of real numbers, with rows of one length."
        ) from None
    if array.ndim not in (1, 2) or array.shape[-1] != n_sites or not array.size:
        raise BadValue(
            f"{name} has the shape {array.shape}. Give [chain, site], with N = {n_sites} sites."
        )
    if array.nbytes > limits.ENSEMBLE_BYTES:
        raise BadValue(f"{name} is larger than {limits.ENSEMBLE_BYTES >> 20} MiB. Give fewer rows.")
    for place in np.argwhere(~((array >= 0) & (array <= limits.LARGEST_MASS)))[:1]:
        raise BadValue(
            f"{name}: the mass {array[tuple(place)]:g} at {place.tolist()} is impossible. "
            f"Give one from 0 to {limits.LARGEST_MASS:g}."
        )
    return Masses.of(name, array, source)


def _matrix(path: Path) -> np.ndarray | None:
    """As np.save or np.savetxt write it."""
    with suppress(Exception):  # the reader of single rows then names the cause
        if path.stat().st_size <= 4 * limits.ENSEMBLE_BYTES:
            with path.open("rb") as file:
                start = file.read(4096)
            if start.startswith(b"\x93NUMPY"):
                return np.asarray(np.load(path, allow_pickle=False))
            if start.strip(b"# \n") and not any(
                word in start.lower() for word in (b"mass", b"site")
            ):
                return np.loadtxt(path, delimiter="," if b"," in start else None, ndmin=2)
    return None


def read_start(path: Path, n_sites: int) -> Masses:
    """A file with one configuration, or else with several rows of N masses."""
    try:
        return read_masses(path, n_sites)
    except BadValue:
        matrix = _matrix(path)
        if matrix is None or matrix.ndim != 2 or matrix.shape[1] != n_sites:
            raise
        if any(np.array_equal(matrix[:, 0], np.arange(k, k + n_sites)) for k in (0, 1)):
            raise  # N rows that begin with site numbers
    return masses_of(str(path), matrix, n_sites, "its rows")
