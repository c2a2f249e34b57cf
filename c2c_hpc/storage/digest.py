"""A fingerprint of a group's numbers, which tells whether two files hold the same point."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def digest(datasets: Mapping[str, Any]) -> str:
    """Of arrays, or of HDF5 datasets, which are read one at a time."""
    total = hashlib.sha256()
    for name in sorted(datasets):
        array = np.asarray(datasets[name][()])
        total.update(f"{name} {array.dtype.str} {array.shape}".encode())
        total.update(np.ascontiguousarray(array).data)
    return total.hexdigest()[:32]
