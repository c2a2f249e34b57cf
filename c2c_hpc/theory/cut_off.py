"""The distribution exp(-beta c^2 + m c) on 0 <= c <= cutoff, which exists for any beta and m."""

import math
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

import numpy as np

from .state import State

_NODES = 96
# The density is integrated until its logarithm has fallen this far.
_DEPTH = 45.0


class Flank(NamedTuple):
    """A range of masses over which the probability density falls steadily.

    It starts at the mass `top`, where the log density is `log_height`, and runs for `length` in
    `direction`. At a distance x the log density has fallen by slope x + beta x^2.
    """

    top: float
    direction: float
    length: float
    slope: float
    log_height: float


def flanks(beta: float, m: float, cutoff: float) -> list[Flank]:
    """Split the masses up to `cutoff` into one or two ranges where the density is monotonic."""
    vertex, rise = m / (2 * beta) if beta else math.inf, m - beta * cutoff
    from_zero = Flank(0.0, 1.0, cutoff, -m, 0.0)
    from_cutoff = Flank(cutoff, -1.0, cutoff, m - 2 * beta * cutoff, rise * cutoff)
    if not 0 < vertex < cutoff:
        return [from_cutoff if rise > 0 else from_zero]
    if beta > 0:
        return [
            Flank(vertex, -1.0, vertex, 0.0, 0.0),
            Flank(vertex, 1.0, cutoff - vertex, 0.0, 0.0),
        ]
    return [from_zero._replace(length=vertex), from_cutoff._replace(length=cutoff - vertex)]


@cache
def _quadrature() -> tuple[np.ndarray, np.ndarray]:
    return np.polynomial.legendre.leggauss(_NODES)


def _moments(beta: float, m: float, cutoff: float) -> tuple[float, float]:
    nodes, weights = _quadrature()
    masses, log_weights = [], []
    for flank in flanks(beta, m, cutoff):
        steepness = flank.slope + math.sqrt(max(0.0, flank.slope * flank.slope + 4 * beta * _DEPTH))
        reach = 2 * _DEPTH / max(steepness, 2 * _DEPTH / flank.length)
        x = reach * (nodes + 1) / 2
        masses.append(flank.top + flank.direction * x)
        log_weights.append(
            flank.log_height - (flank.slope + beta * x) * x + np.log(reach * weights)
        )
    c, share = np.ravel(masses), np.exp(np.ravel(log_weights) - np.max(log_weights))
    return float(np.average(c, weights=share)), float(np.average(c * c, weights=share))


@dataclass(frozen=True)
class CutOffState(State):
    """The state of a reservoir that draws no mass above `cutoff`.

    Its a and h are not related to its beta and m by the usual equation of state.
    """

    cutoff: float = field(kw_only=True)

    @classmethod
    def of(cls, beta: float, m: float, cutoff: float) -> "CutOffState":
        return cls(beta, m, *_moments(beta, m, cutoff), ("beta", "m", "cutoff"), cutoff=cutoff)

    @property
    def h_tilde(self) -> float:
        return self.h / self.a**2

    @property
    def fingerprint(self) -> str:
        return f"beta={self.beta:.9e} m={self.m:.9e} cutoff={self.cutoff:.9e}"

    @property
    def is_metastable(self) -> bool:
        """Whether beta and m are both negative, so that a mass above m / (2 beta) grows."""
        return self.beta < 0 and self.m < 0

    def _variables(self) -> dict[str, float]:
        return super()._variables() | {"cutoff": self.cutoff}
