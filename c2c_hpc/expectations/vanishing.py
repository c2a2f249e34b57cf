"""The results that must be 0, so that no relative error can be reached on them."""

from ..analysis.covariance import BLOCKS
from ..chains.setup import Setup

_OF_CURRENTS = (
    *(f"j_{u}{end}" for u in "ah" for end in ("", "_left", "_right")),
    *("total_entropy_production", "entropy_production", "joule_heating"),
)
_BETWEEN_SITES = tuple(f"{name}{part}_cells" for name in BLOCKS for part in ("", "_neighbour"))


def vanishing_datasets(setup: Setup) -> tuple[str, ...]:
    """The datasets that are 0 because a wall or equal reservoirs keep the chain in equilibrium."""
    has_wall = any(end.is_closed for end in setup.ends)
    if setup.updaters or (not has_wall and setup.left.fingerprint != setup.right.fingerprint):
        return ()
    # A reservoir without a cutoff leaves the sites independent.
    are_independent = any(end.plain_state for end in setup.ends)
    return _OF_CURRENTS + _BETWEEN_SITES * are_independent + ("current_noise",) * has_wall
