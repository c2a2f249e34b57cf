"""The best prediction for a chain of N sites: diffusion, with two corrections for pinning.

The "feedback" is an extra current that the covariance of distant sites drives. The "end layer" is
an extra resistance in the first few bonds at each end.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from .hydrodynamics import Medium, SteadyPath, path_through
from .layer import measured_layer
from .state import State


def _is_physical(path: SteadyPath, n_sites: int) -> bool:
    a, h = path.on_sites(n_sites)
    return path.converged and bool(np.all(a > 0) and np.all(h > a * a))


@lru_cache(maxsize=256)
def best_medium(left: State, right: State, model: str, n_sites: int) -> Medium:
    """Describe the chain as a row of resistances, with all corrections that the drive allows.

    A pinned chain has two corrections: the current that its long-range covariance drives, and an
    extra resistance near its ends. If they give no physical profile, or the path condenses, the
    first is left out. If the profile is then unphysical, so is the second.
    """
    plain = Medium(model, n_sites)
    if model != "pinned":
        return plain
    candidates = [replace(plain, layer=measured_layer())]
    # The feedback needs the derivatives of D, which end at the critical line.
    if not steady_path(left, right, model, None).condensed_span:
        from .feedback import feedback_between

        candidates.insert(0, replace(candidates[0], feedback=feedback_between(left, right, model)))
    for medium in candidates:
        if _is_physical(path_through(left, right, medium), n_sites):
            return medium
    return plain


def steady_path(left: State, right: State, model: str, n_sites: int | None) -> SteadyPath:
    medium = best_medium(left, right, model, n_sites) if n_sites else Medium(model, None)
    return path_through(left, right, medium)


def condensed_span(
    left: State, right: State, model: str, n_sites: int
) -> tuple[float, float] | None:
    """The first and last position, from 0 to 1, where the path is condensed, or else None.

    The infinite chain must cross the critical line too. Beside a critical reservoir a contact alone
    can lift h / a^2 above 2, and that is no condensate.
    """
    crosses = steady_path(left, right, model, None).condensed_span
    return crosses and steady_path(left, right, model, n_sites).condensed_span


def predicted_band(
    left: State, right: State, model: str, n_sites: int
) -> dict[str, np.ndarray] | None:
    """How far the predicted profiles and currents may be off, as half a band's width for each.

    Returns None without pinning, and where the path condenses or is driven too hard for the theory.
    """
    medium = best_medium(left, right, model, n_sites)
    if medium.feedback is None:
        return None
    from .uncertainty import band

    return band(path_through(left, right, medium), medium)
