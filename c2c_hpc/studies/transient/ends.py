"""What the kernels and the results need to know of a transient's two ends."""

from typing import TypeGuard

import numpy as np

from ...kernels import END_CODES, RESERVOIR
from ...theory.cut_off import CutOffState, flanks
from ...theory.state import State
from .setup import End

# A mass this far beyond any that a reservoir draws seldom falls back.
_ESCAPE_PER_CUTOFF = 1.5


def end_name(end: End) -> str:
    return "reservoir" if isinstance(end, State) else end


def is_plain_reservoir(end: End) -> TypeGuard[State]:
    return isinstance(end, State) and not isinstance(end, CutOffState)


def usual_escape_mass(*ends: End) -> float | None:
    cutoffs = [end.cutoff for end in ends if isinstance(end, CutOffState)]
    return _ESCAPE_PER_CUTOFF * max(cutoffs) if cutoffs else None


def barrier(*ends: End) -> dict[str, float]:
    """As an attribute: the lowest m^2 / (4 |beta|) of the metastable reservoirs, if any."""
    metastable = [end for end in ends if isinstance(end, CutOffState) and end.is_metastable]
    return {"barrier": min(end.m**2 / (-4 * end.beta) for end in metastable)} if metastable else {}


def for_kernels(*ends: End) -> tuple[np.ndarray, np.ndarray]:
    """Each one's code, and the parameters of its sampler."""
    from ...kernels.cut_off import PARAMETERS, cut_off_sampler
    from ...kernels.reservoir import sampler

    reservoirs = np.zeros((len(ends), PARAMETERS))
    for row, end in zip(reservoirs, ends, strict=True):
        if isinstance(end, CutOffState):
            row[:] = cut_off_sampler(end.beta, end.cutoff, flanks(end.beta, end.m, end.cutoff))
        elif isinstance(end, State):
            parameters = sampler(end.beta, end.m)
            row[: len(parameters)] = parameters
    codes = [RESERVOIR if isinstance(end, State) else END_CODES[end] for end in ends]
    return np.array(codes, np.int64), reservoirs
