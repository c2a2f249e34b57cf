"""The results that must be 0, so that no relative error can be reached on them."""

import math

import numpy as np

from ..analysis.covariance import BLOCKS
from ..chains.cycles import has_cycle
from ..chains.own_ends import HeatEnd
from ..chains.setup import Setup
from ..theory.additivity import Tilt

_OF_MASS_CURRENT = ("j_a", "j_a_left", "j_a_right", "joule_heating")
_OF_CURRENTS = (
    *_OF_MASS_CURRENT,
    *("j_h", "j_h_left", "j_h_right", "total_entropy_production", "entropy_production"),
)
_BETWEEN_SITES = tuple(f"{name}{part}_cells" for name in BLOCKS for part in ("", "_neighbour"))


def _has_one_temperature(setup: Setup) -> bool:
    """Whether a heat end has the temperature of a reservoir at the other end."""
    return any(
        isinstance(end, HeatEnd)
        and other.plain_state
        and math.isclose(other.plain_state.beta, end.numbers[0])
        for end, other in (setup.ends, setup.ends[::-1])
    )


def _has_equal_ends(setup: Setup) -> bool:
    """Whether the two ends are the same, and so drive no mean current.

    The answer is False for ends with a user's rule, and for ends with a cycle on a chain with
    `site_rates`, because these may drive a current even if they are equal.
    """
    may_drive = setup.rules or (setup.site_rates and has_cycle(setup.ends))
    return setup.left.fingerprint == setup.right.fingerprint and not may_drive


def vanishing_datasets(setup: Setup) -> tuple[str, ...]:
    """Name the datasets that must be 0, because an end stops a current or the ends balance."""
    if setup.updaters:
        return ()
    has_wall = any(end.is_closed for end in setup.ends)
    if not (has_wall or _has_equal_ends(setup) or _has_one_temperature(setup)):
        return _OF_MASS_CURRENT * any(end.keeps_mass for end in setup.ends)
    # A reservoir without a cutoff leaves the sites independent.
    are_independent = any(end.plain_state for end in setup.ends)
    return _OF_CURRENTS + _BETWEEN_SITES * are_independent + ("current_noise",) * has_wall


def vanishing_under_tilt(setup: Setup, tilt: Tilt) -> tuple[str, ...]:
    """Name the results of `kind: cloning` that must be 0 at `tilt`, its bias on the currents.

    For example, the mean currents vanish if the tilt is half the difference between the reservoirs.
    The names serve only to skip targets of `target_error`. The results are still measured.
    """
    if not any(tilt):
        return ("scgf", "rate_function", *vanishing_datasets(setup))
    left, right = (end.plain_state for end in setup.ends)
    if left and right:
        drive = np.array([right.m - left.m, left.beta - right.beta])
        for share, names in ((1, ("scgf",)), (0.5, ("j_a", "j_h"))):
            if np.allclose(tilt, share * drive, rtol=1e-6, atol=0):
                return names
    return _OF_MASS_CURRENT * any(end.keeps_mass for end in setup.ends)
