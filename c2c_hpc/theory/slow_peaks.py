"""How much of a mean lies in peaks that a run has had no time to grow or to dissolve.

A site's mass x makes a random walk in its equilibrium distribution p(x), which no rate changes. The
walk has a diffusion constant D(x), so by Kramers' formula masses pass x upward at the rate
1 / integral(dx / (D p)). docs/methods.md has the details. It is good to a factor of a few in the
time, which matters little, because p falls exponentially.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

_NODES = 400
# The distribution is followed until its logarithm has fallen this far.
_DEPTH = 40.0
# A rate of 0 counts as this, which no run can tell from it.
_SLOWEST_RATE = 1e-30

RateOfEnergy = Callable[[np.ndarray], np.ndarray]


class SlowPeaks(NamedTuple):
    """The `chance` of each unusually high mass on a site, and how often that mass is reached."""

    chance: np.ndarray
    # How often in a sweep a site's mass passes this one upward.
    crossings: np.ndarray
    # How much a site with this mass moves the quantity whose mean is in question.
    effect: np.ndarray

    def hidden(self, warmup: float, sweeps: float, watched_sites: float) -> tuple[float, float]:
        """The two parts of a mean that a run misses: from peaks that are too slow, and too rare.

        Slow peaks live longer than the `warmup`, so their number still depends on the chain's
        start. Rare peaks form less than once in `sweeps` sweeps, on all `watched_sites` together.
        """
        above = np.cumsum(self.chance[::-1])[::-1]
        # A mass is as slow as the slowest of those that lie on its way.
        stays = np.maximum.accumulate(above / self.crossings)
        decays = sweeps / stays
        frozen = np.exp(-warmup / stays) * -np.expm1(-decays) / decays
        unseen = np.exp(-watched_sites * sweeps * self.crossings) * (1 - frozen)
        weights = self.chance * self.effect
        return float(weights @ frozen), float(weights @ unseen)

    def variance(self, sweeps: float, watched_sites: float) -> float:
        """The variance that peaks add to a mean over `watched_sites` sites and `sweeps` sweeps."""
        seen = -np.expm1(-watched_sites * sweeps * self.crossings)
        above = np.cumsum((self.chance * self.effect * seen)[::-1])[::-1]
        resistances = np.diff(1 / self.crossings, prepend=0)
        return float(2 * above**2 @ resistances / (watched_sites * sweeps))


def _walk(
    masses: np.ndarray,
    log_density: np.ndarray,
    background: tuple[np.ndarray | float, np.ndarray | float],
    rate: RateOfEnergy,
    effect: np.ndarray,
) -> SlowPeaks:
    """Find how often a site reaches each high mass, by treating its mass as a random walk.

    `log_density` is the log of the equilibrium distribution at `masses`, and `background` holds the
    mean and the variance of the masses around the peak.
    """
    mean, variance = background
    step, density = masses[1] - masses[0], np.exp(log_density - log_density.max())
    density /= density.sum() * step
    height = (masses - mean) / np.sqrt(variance)
    # A peak keeps its site, and moves only by the energy that its neighbours trade with it.
    diffusion = variance / (2 * np.maximum(1, height**2))
    diffusion = diffusion * np.maximum(rate(masses**2 + 2 * (mean**2 + variance)), _SLOWEST_RATE)
    is_peak = (height > 1) & (log_density > log_density.max() - 2 * _DEPTH)
    resistance = np.cumsum(step / (diffusion * density)[is_peak])
    return SlowPeaks(step * density[is_peak], 1 / resistance, effect[is_peak])


def in_equilibrium(
    beta: float, m: float, a: float, h: float, rate: RateOfEnergy, largest: float = math.inf
) -> SlowPeaks:
    """How likely each high mass up to `largest` is in equilibrium, and how often it is reached.

    The result's `effect` is c^2 - h, by which a site with that mass exceeds the mean energy.
    """
    sigma = math.sqrt(h - a * a)
    reach = min(largest, a + _DEPTH * sigma)
    masses = np.linspace(max(0.0, a - 8 * sigma), reach, _NODES)
    # Written around the mean, since the two terms of a cold state nearly cancel.
    log_density = (masses - a) * (m - 2 * beta * a - beta * (masses - a))
    return _walk(masses, log_density, (a, sigma**2), rate, masses**2 - h)


def beside_condensate(n_sites: int, a: float, h: float, rate: RateOfEnergy) -> SlowPeaks | None:
    """How likely a second peak of each height is on a condensed ring, and how often it forms.

    The other sites share the remaining mass at infinite temperature, and the highest peak takes the
    remaining energy. The result is for one site, and its `effect` is the change that the second
    peak makes in Y2 = sum(c^4) / sum(c^2)^2. Returns None if there is no room for a second peak.
    """
    mass, energy, others = n_sites * a, n_sites * h, n_sites - 2
    weight = 2 / (others + 1)  # the others' mean energy over the square of their mass

    def condensate(second: np.ndarray) -> np.ndarray:
        rest = mass - second
        with np.errstate(invalid="ignore"):
            root = np.sqrt((1 + weight) * (energy - second**2) - weight * rest**2)
        return np.asarray((weight * rest + root) / (1 + weight))

    spare = mass - float(condensate(np.zeros(1))[0])
    if not spare > 0:
        return None
    seconds = np.linspace(0, min(3 * _DEPTH * spare / others, 4 * spare), 4 * _NODES)
    first = condensate(seconds)
    left = mass - first - seconds
    possible = np.logical_and.accumulate((first >= seconds) & (left > 0))
    if possible.sum() < 3:
        return None
    seconds, first, left = seconds[possible], first[possible], left[possible]
    log_density = (others - 1) * np.log(left) - np.log(first)
    Y2 = (first**4 + seconds**4) / energy**2
    mean = left / others
    return _walk(seconds, log_density, (mean, mean**2), rate, np.abs(Y2 - Y2[0]))
