"""How much a user's `rate` of moves slows the transport, for the Green-Kubo method.

The method stretches its times by that factor. Some triplets may hardly move even then, and their
share of the chain's resistance to a current is estimated too.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...chains.rates import Rate
from ...theory.state import State

# A ring's whole run is one call of the kernel, which must end soon after a signal.
_SLOWEST = 256
# In the fitted times the currents spread over this many bonds. A triplet that resists like more of
# them is a barrier which the fit has not yet seen in full.
_BONDS_SEEN = 12
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_WIDTHS_BELOW, _WIDTHS_ABOVE = 7, 24


class TimeScale(NamedTuple):
    # The sweeps that stand for one sweep of the plain dynamics.
    sweeps: int = 1
    # The share of the chain's resistance that lies in triplets too slow for those times.
    unseen_resistance: float = 0.0


def _triplets(at: State) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Equilibrium triplets on a grid: their probabilities, energies and variances of the masses.

    The variance measures how much a move of the triplet transports.
    """
    sigma = np.sqrt(at.h - at.a**2)
    low = max(0.0, at.a - _WIDTHS_BELOW * sigma)
    high = at.a + sigma * (_WIDTHS_BELOW + (_WIDTHS_ABOVE - _WIDTHS_BELOW) * (at.h_tilde - 1))
    c = low + (high - low) * (_NODES + 1) / 2
    weights = _WEIGHTS * np.exp((c - at.a) * (at.m - at.beta * (c + at.a)))
    masses = np.array(np.meshgrid(c, c, c)).reshape(3, -1)
    chances = np.einsum("i,j,k->ijk", weights, weights, weights).ravel() / weights.sum() ** 3
    return chances, (masses**2).sum(axis=0), masses.var(axis=0)


@lru_cache(maxsize=1024)
def time_scale(at: State, rate: Rate | None) -> TimeScale:
    if rate is None:
        return TimeScale()
    chances, energies, traded = _triplets(at)
    rates = np.maximum(rate.at(energies), 1e-12)
    slowness = min(_SLOWEST, 1 / np.average(rates, weights=chances * traded))
    # With three binary digits, rounding on another CPU is all but sure to give the same.
    unit = 1 << max(0, int(slowness).bit_length() - 3)
    sweeps = max(1, round(slowness / unit + 0.01) * unit)
    resistances = 1 / (rates * sweeps)
    unseen = float(chances @ (resistances * (resistances > _BONDS_SEEN)))
    return TimeScale(sweeps, unseen / (1 + unseen))
