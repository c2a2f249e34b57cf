"""A fingerprint of a point's datasets, which tells whether two files hold the same numbers."""

import hashlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def digest(datasets: Mapping[str, Any]) -> str:
    """A hash of the names, types, shapes and values of `datasets`.

    They may be arrays, or HDF5 datasets, which are read one at a time.
    """
    total = hashlib.sha256()
    for name in sorted(datasets):
        array = np.asarray(datasets[name][()])
        total.update(f"{name} {array.dtype.str} {array.shape}".encode())
        total.update(np.ascontiguousarray(array).data)
    return total.hexdigest()[:32]
