"""Warn if the flux of escapes, which gives the lifetime, is not yet steady or is too noisy."""

import math

from ..analysis.doubts import Doubt

# The flux is steady only after several mean climbs, since peaks far from the ends climb slowly.
_CLIMBS_TO_SETTLE = 3
# With a larger relative error, a few families of chains make up the flux, and it is too skewed.
_LARGEST_ERROR = 0.25
_MOST_CHANGE = 2.0
_BLIND_GROWTH = 10

NO_ESCAPES = Doubt(
    "not yet settled: no weight has reached `escape_mass`, so `lifetime` is undefined.",
    growth=_BLIND_GROWTH,
)


def settling_doubts(climb: float, left_out: int, has_fixed_warmup: bool) -> list[Doubt]:
    """Warn if too few sweeps were `left_out` at the start for the flux of escapes to settle.

    `climb` is the mean number of sweeps that a chain takes from ordinary masses to `escape_mass`.
    """
    if left_out >= _CLIMBS_TO_SETTLE * climb:
        return []
    problem = (
        f"not yet settled: a climb from the basin takes at least {climb:.2g} sweeps, but only the "
        f"first {left_out:_} are left out. So `lifetime` may be far too long."
    )
    # A climb cannot be seen to take longer than the run.
    return [Doubt(problem, growth=0 if has_fixed_warmup else _BLIND_GROWTH, needs_warmup=True)]


def scatter_doubts(relative_error: float, early: float, late: float) -> list[Doubt]:
    """Warn if the lifetime's `relative_error` is large, or if the flux of escapes changes.

    `early` and `late` are the fluxes in the first and the second half of the run.
    """
    if relative_error > _LARGEST_ERROR:
        problem = (
            "too few events: a few families of chains make up all escapes, so the error of "
            "`lifetime` cannot be trusted."
        )
        return [Doubt(problem, growth=2 * (relative_error / _LARGEST_ERROR) ** 2)]
    if max(early, late) <= _MOST_CHANGE * min(early, late):
        return []
    ratio = late / early if early else math.inf
    problem = (
        f"not yet settled: the flux of escapes in the second half of the run is {ratio:.2g} times "
        "that in the first."
    )
    return [Doubt(problem, growth=_BLIND_GROWTH)]
