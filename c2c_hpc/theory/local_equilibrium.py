"""What follows at each site from its densities and the currents through it."""

import numpy as np

from .basis import congruence, from_local
from .equation_of_state import potentials
from .onsager import COLDEST, local_onsager
from .transport import entropy_production, joule_heating

QUANTITIES = ("h_tilde", "beta", "m", "joule_heating", "entropy_production")


def local_quantities(
    a: np.ndarray, h: np.ndarray, j_a: np.ndarray, j_h: np.ndarray, dynamics: str | None
) -> dict[str, np.ndarray]:
    """Each site's h / a^2, beta, m, Joule heating and entropy production, by name.

    The last two need the Onsager matrix, and are left out if `dynamics` is None.
    """
    beta, m = potentials(a, h)
    if dynamics is None:
        return dict(zip(QUANTITIES, (h / a**2, beta, m), strict=False))
    h_tilde = np.clip(h / a**2, COLDEST, 2)
    L = congruence(from_local(a, h_tilde), local_onsager(h_tilde, dynamics))
    values = (h / a**2, beta, m, joule_heating(L, beta, j_a), entropy_production(L, j_a, j_h))
    return dict(zip(QUANTITIES, values, strict=True))
