"""Warn of a bias from peaks that grow and dissolve too slowly for a run to sample them.

The run's own data may show no sign of this bias.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..chains.ring_start import WithTotals
from ..chains.setup import Setup
from ..config import limits
from ..theory.onsager import COLDEST
from ..theory.slow_peaks import SlowPeaks, beside_condensate, in_equilibrium
from ..theory.state import State

# Below this (h / a^2 - 2) N^(1/3), a ring's largest mass is an ordinary one.
_THRESHOLD = 4
# A frozen peak biases every run alike. A rare one only skews the runs, so it counts for less.
_WEIGHT_OF_FROZEN = 2
# The remedy aims at this share of the error, because the error of the longer run is not known.
_MARGIN = 0.7
# No run meets a mass that is more standard deviations above the mean.
_HIGHEST_PEAK = 25


class _Case(NamedTuple):
    """One way in which slowly changing peaks could bias a result.

    `peaks` says how likely and how slow high masses are on one site, and `sites` is the number of
    such sites. `value` and `error` belong to the result that would be biased.
    """

    peaks: SlowPeaks
    sites: int
    error: float
    value: float


def _rate_of(setup: Setup, energies: np.ndarray) -> np.ndarray:
    return setup.rate.at(energies) if setup.rate else np.ones_like(energies)


def _slows_peaks(setup: Setup, state: State) -> bool:
    """Whether the rate slows high peaks to under half the pace of the usual masses of `state`.

    A rate that treats all masses alike only rescales the time, which the data then show.
    """
    highest = state.a + _HIGHEST_PEAK * math.sqrt(state.h - state.a**2)
    rates = _rate_of(setup, np.geomspace(3 * state.h, 2 * state.h + highest**2, 32))
    return bool(rates.min() < rates[0] / 2)


def _equilibrium(setup: Setup, state: State, largest: float = math.inf) -> SlowPeaks:
    largest = min(largest, getattr(state, "cutoff", math.inf))
    return in_equilibrium(
        state.beta, state.m, state.a, state.h, lambda energy: _rate_of(setup, energy), largest
    )


def _nearest_equilibrium(a: float, h: float) -> State:
    return State.from_densities(a, min(max(h / a**2, COLDEST), 2))


def _open_chain(setup: Setup, result: Findings) -> Iterator[_Case]:
    """Yield a `_Case` for each place in an open chain where slow peaks could bias the energy h.

    The places are the two reservoirs and the hottest site. The measured profile alone would not do,
    because a run that has met no peak looks too cold.
    """
    a, (h, error) = result.datasets["a"], result.estimate("h")
    if not (np.isfinite(error).all() and (a > 0).all()):
        return
    half = setup.N // 2
    for end, side in zip(setup.ends, (slice(None, half), slice(half, None)), strict=True):
        hottest = max(end.states, key=lambda state: state.h - state.a**2, default=None)
        if hottest and _slows_peaks(setup, hottest):
            relative = float(np.median(error[side] / h[side]))
            yield _Case(_equilibrium(setup, hottest), 1, relative * hottest.h, hottest.h)
    site = int(np.argmax(h - a * a))
    state = _nearest_equilibrium(a[site], h[site])
    if _slows_peaks(setup, state):
        yield _Case(_equilibrium(setup, state), 1, float(error[site]), h[site])


def _ring(setup: Setup, at: State, result: Findings) -> Iterator[_Case]:
    n_sites, (Y2, error) = setup.N, map(float, tuple(result.estimate("Y2")))
    if _slows_peaks(setup, at) and (at.h_tilde - 2) * n_sites ** (1 / 3) < _THRESHOLD:
        reach = at.a * (1 + math.sqrt((at.h_tilde - 1) * (n_sites - 1)))
        peaks = _equilibrium(setup, _nearest_equilibrium(at.a, at.h), reach)
        on_Y2 = (peaks.effect / (n_sites * at.h)) ** 2
        yield _Case(peaks._replace(effect=on_Y2), n_sites, error, Y2)
    # Where peaks can meet, they trade their energy at once.
    is_slow = _slows_peaks(setup, at) or (setup.pinned and setup.moves == "local")
    if at.h_tilde > 2 and is_slow:
        seconds = beside_condensate(n_sites, at.a, at.h, lambda energy: _rate_of(setup, energy))
        if seconds:
            yield _Case(seconds, n_sites - 1, error, Y2)


class _Run(NamedTuple):
    warmup: int
    sweeps: float
    chains: int


def _hidden(case: _Case, run: _Run) -> np.ndarray:
    """The two parts of a result's true mean that `run` misses.

    The first is from peaks that live longer than the warm-up, and the second from peaks so rare
    that the run meets none.
    """
    return case.sites * np.array(case.peaks.hidden(run.warmup, run.sweeps, case.sites * run.chains))


def _bias(case: _Case, run: _Run) -> float:
    return float(_hidden(case, run) @ (_WEIGHT_OF_FROZEN, 1))


def _growth(case: _Case, run: _Run) -> float:
    """How many times longer the run must be, for its bias to fall well below its error."""
    growth = 2.0
    while (longer := run._replace(sweeps=growth * run.sweeps)).sweeps < limits.SWEEPS:
        # The peaks that only the longer run will meet add to its error.
        of_peaks = case.sites * case.peaks.variance(longer.sweeps, case.sites * run.chains) ** 0.5
        if _bias(case, longer) < _MARGIN * max(case.error / math.sqrt(growth), _MARGIN * of_peaks):
            return growth
        growth *= 2
    return math.inf


def slow_peak_doubts(setup: Setup, warmup: int, result: Findings, samples: Samples) -> list[Doubt]:
    """A warning if the peaks that this run cannot have sampled outweigh its error."""
    if isinstance(setup.start, WithTotals):
        name, cases = "Y2", list(_ring(setup, setup.start.at, result))
        advice = "`moves: anywhere` without a `rate` has the same equilibrium, and no slow peaks."
    elif setup.rate and "h" in result.datasets:
        name, cases = "h", list(_open_chain(setup, result))
        advice = "A rate that falls less steeply would need fewer sweeps."
    else:
        return []
    run = _Run(
        warmup + samples.discarded, max(samples.lengths), len(samples.lengths) * setup.chains
    )
    failing = [case for case in cases if _bias(case, run) > case.error]
    if not failing:
        return []
    share = max(_hidden(case, run).sum() / case.value for case in failing)
    problem = (
        "slow peaks: this run has had no time to grow or to dissolve the highest masses. In "
        f"equilibrium they make up about {100 * share:.2g}% of `{name}`, which its error does not "
        "cover."
    )
    growth = max(_growth(case, run) for case in failing)
    return [Doubt(problem, advice=advice, growth=growth)]
