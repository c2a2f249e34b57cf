"""Which tasks fill the vector with picks that commute, and how they sweep."""

from collections.abc import Callable

import numpy as np

from ..kernels import LANES

# Each is faster than all 64 lanes at every N. More would be level with them.
FEW_LANES = (1, 2, 4, 8, 16, 24, 32)


def lanes_for(chains: int) -> int:
    """The same on any CPU, because it decides the random stream."""
    return next((lanes for lanes in FEW_LANES if chains <= lanes), LANES)


def cost_of_regrouping(n_sites: int, lanes: int) -> float:
    """The time of a move over that in 64 lanes. A short chain leaves its rounds half empty."""
    return 1.0 if lanes == LANES else 1.2 + (1.6 + 250 / n_sites) / lanes


def few_chain_sweeps(
    c: np.ndarray,
    rng: np.ndarray,
    chains: int,
    ends: np.ndarray,
    reservoirs: np.ndarray,
    steep: bool,
    rates: np.ndarray | None,
) -> Callable[..., None]:
    """For the one group of c[group, site, lane]."""
    from ..kernels.rounds import batch_for, sweep_rounds

    (masses,), (generators,) = c, rng
    task, no_profile = (masses, generators, batch_for(*masses.shape), chains), np.zeros(0)

    def sweep(
        threshold: np.ndarray,
        sweeps: int,
        carried: np.ndarray,
        first: int = 0,
        profile_stride: int = 0,
        profile: np.ndarray = no_profile,
    ) -> None:
        sampling = (first, sweeps, profile_stride, profile)
        sweep_rounds(*task, threshold, ends, reservoirs, *sampling, carried, steep or None, rates)

    return sweep
