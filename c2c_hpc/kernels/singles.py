"""The sweep loop of `precision: single`, which moves a copy of the masses in floats."""

from typing import Any

import numpy as np

from .all_lanes import sweep_all_lanes
from .jit import lean_kernel


@lean_kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for group in range(len(source)):
        for site in range(source.shape[1]):
            old, new = source[group, site], target[group, site]
            for lane in range(len(old)):
                new[lane] = old[lane]


@lean_kernel
def sweep_in_singles(
    c: np.ndarray,
    singles: np.ndarray,
    others: tuple[Any, ...],
    sweeps: int,
    first_sweep: int,
    profile_stride: int,
    profile: np.ndarray,
    flux: np.ndarray,
) -> None:
    """Sweep `singles`, a single-precision copy of the masses `c`, and copy the result into `c`.

    Copying into doubles rounds nothing, so the rest of the program can read and save just `c`. The
    further arguments are those of `sweep_all_lanes`.
    """
    sweep_all_lanes(singles, *others, sweeps, first_sweep, profile_stride, profile, flux)
    _copy(singles, c)
