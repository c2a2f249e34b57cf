"""The noise of the currents: the covariance of the carried mass and energy per unit of time."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from ..chains.keeper import Shapes
from ..diagnostics.heavy_tails import Watch, Watches
from ..diagnostics.noise_windows import ABOUT_NOISE, ENOUGH_WINDOWS, NO_WINDOWS, short_windows
from ..dimensions import CURRENTS
from ..expectations.which_theory import Theory
from ..kernels import LANES, WINDOW_ENTRIES
from ..theory.equation_of_state import symmetric_matrix
from ..theory.hydrodynamics import between_reservoirs, guide
from ..theory.state import State
from .base import Observable, Sums

_LEVELS = 26
# The third window is the shortest that the result comes from. Two more show what remains.
_FIRST_USED = 2
# A window of this times sqrt(sweeps of all chains) has a statistical error about as large as its
# bias from the currents' slow tail.
_BALANCE = 0.06
# A window of this many relaxation times has no bias left.
_SETTLED = 2
# A longer window contradicts the chosen one if it differs by this many of its errors.
_CONTRADICTION = 4.5
# A longer window is taken while what the chain stores outweighs this many statistical errors.
_MOST_STORED = 2
# The relaxation time of a hot chain without a rate, over the square of its length.
_USUAL_SLOWNESS = 1 / 3


@dataclass(frozen=True, kw_only=True)
class CurrentNoise(Observable):
    """Measures the noise of the currents, from what is carried in windows of time.

    It uses a weighted mean over all bonds, whose noise settles far sooner than that of one end.
    """

    stride: int = 16
    cost = 1.05

    def __post_init__(self) -> None:
        """Round `stride` up to whole periods of any cycle, or its drive would count as noise."""
        object.__setattr__(self, "stride", self.stride + -self.stride % self.sampling.period)

    @property
    def name(self) -> str:
        return "noise"

    @property
    def headlines(self) -> list[str]:
        return ["current_noise_aa", "current_noise_hh", "uncertainty_ratio"]

    @property
    def compares_times(self) -> bool:
        return True

    def sums(self) -> Sums:
        return Sums(1 + _LEVELS * WINDOW_ENTRIES, since_format=4)

    def memory(self) -> Shapes:
        """The shapes of the count of samples, the sites' weights, and the totals at earlier times.

        A task keeps the weights that it began with, so that a better theory cannot spoil its sums.
        """
        lanes = min(self.setup.chains, LANES)
        past = (self.setup.groups, _LEVELS, 2, 2, lanes)
        return {"samples": (1,), "weights": (self.setup.N, 2, 2), "past": past}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        return {self.name: [Watch(ABOUT_NOISE, np.array([_FIRST_USED * WINDOW_ENTRIES + 5]))]}

    @cached_property
    def _theorys_ends(self) -> tuple[State, State] | None:
        """The states of both reservoirs if theory can weight the bonds between them, else None."""
        return Theory(self.setup).noise_reservoirs

    def _weights(self) -> np.ndarray:
        """The weights[site, 2, 2] for the mean over bonds: the share of those right of a site.

        Any weights give the same noise in long windows, but the theory's reach it sooner.
        """
        from ..theory.noise import bonds_between, site_positions

        setup = self.setup
        x = site_positions(setup.N, np.linspace(0, 1, setup.N))
        if ends := self._theorys_ends:
            return bonds_between(*ends, guide(setup.dynamics), setup.N).shares_beyond(x)
        return np.asarray((1 - x)[:, None, None] * np.eye(2))

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        from ..kernels.noise import add_windows

        return add_windows

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        samples, weights = memory["samples"], memory["weights"]
        if not samples[0]:
            weights[...] = self._weights()
        carried, count = chains.carried_by_lane, self.setup.chains
        self._kernel(chains.c, carried, count, weights, samples, memory["past"], sums)

    def _slopes(self, means: Arrays) -> np.ndarray:
        """The noise at each length of window, as [resample, level, 2, 2].

        It is the rate at which the covariance of what is carried grows from one window to two. A
        window of level k lasts `stride` 2^k sweeps.
        """
        rows = means[self.name].reshape(-1, _LEVELS, WINDOW_ENTRIES)
        a, h, aa, ah, hh = np.moveaxis(rows[..., 1:] / rows[..., :1], -1, 0)
        growth = symmetric_matrix(aa - 3 * a * a, ah - 3 * a * h, hh - 3 * h * h)
        return np.asarray(growth / (self.stride << np.arange(_LEVELS))[:, None, None])

    def _wanted_level(self, samples: Samples, relaxation: float) -> int:
        """The level of the window that should give the result, whose length is `stride` 2^level.

        Without the theory's weights, the window must outlast the whole chain's `relaxation` time.
        """
        window = _SETTLED * relaxation
        if self._theorys_ends:
            sweeps = sum(samples.lengths) * self.setup.chains
            window = min(window, _BALANCE * math.sqrt(sweeps))
        return max(_FIRST_USED, math.ceil(math.log2(max(window, 1) / self.stride) - 0.5))

    def _remainder(self, slopes: np.ndarray, level: int, relaxation: float) -> np.ndarray:
        """Estimate the bias of the noise at `level` from the window's finite length.

        The bias is taken to fall as 1 / sqrt(window), with a size that two shorter windows give.
        """
        short = max(0, level - 4)
        middle = max(short + 1, level - 2)
        tails = 2.0 ** (-np.array([short, middle, level]) / 2)
        cut_off = math.exp(-(self.stride << level) / relaxation)
        fall = (slopes[short] - slopes[middle]) / (tails[0] - tails[1])
        return np.asarray(fall * tails[2] * cut_off)

    @staticmethod
    def _stored(slopes: np.ndarray, level: int) -> np.ndarray:
        """Bound the bias of the noise at `level` from the mass and energy that the chain stores.

        The bound is the covariance that shorter windows gained beyond this level's slope, divided
        by its window. It holds for any relaxation time if that gain slows down with time, as in
        diffusion.
        """
        shares = 2.0 ** (np.arange(level) - level)
        return np.tensordot(shares, slopes[:level] - slopes[level], 1)

    def _beyond_the_store(self, result: Findings, level: int, usable: int) -> int:
        """The first level from `level` on whose `_stored` bias is small beside its error.

        If there is none, it is the last of the `usable` levels. So a longer run shrinks the bias
        too.
        """
        slopes, errors = result.estimate("noise/running")
        while level + 1 < usable:
            is_small = np.abs(self._stored(slopes, level)) <= _MOST_STORED * errors[level]
            if np.diagonal(is_small).all():
                break
            level += 1
        return level

    @staticmethod
    def _uncontradicted(result: Findings, level: int, usable: int) -> int:
        """The first level from `level` on whose noise agrees with all longer `usable` ones."""
        value, error = (
            np.diagonal(part, 0, 1, 2) for part in tuple(result.estimate("noise/running"))
        )
        for first in range(level, usable):
            later = slice(first + 1, usable)
            if not (np.abs(value[later] - value[first]) > _CONTRADICTION * error[later]).any():
                return first
        return level

    def add_results(self, result: Findings, samples: Samples) -> None:
        bins = samples.bins(self.name)
        windows = np.rint(
            bins.count * bins.values(lambda means: means)[self.name][::WINDOW_ENTRIES]
        )
        # A window that reaches back over half of the run would reach into what was discarded.
        fits = 4 * (self.stride << np.arange(_LEVELS)) <= max(samples.lengths)
        if not (levels := int(np.count_nonzero((windows > 0) & fits))):
            result.doubts.append(NO_WINDOWS)
            return
        result.add_axis("noise/window", "window", self.stride << np.arange(levels))
        result.measure(
            bins,
            lambda means: {"noise/running": self._slopes(means)[:, :levels]},
            ("window", *CURRENTS),
        )
        plain = _USUAL_SLOWNESS * between_reservoirs(self.setup.N) ** 2
        relaxation = samples.correlation_time
        if not self._theorys_ends:  # the time of the slowest mode may not have shown yet
            relaxation = max(min(relaxation, max(samples.lengths)), samples.slowest_seen, plain / 4)
        wanted = self._wanted_level(samples, relaxation)
        usable = int(np.count_nonzero(windows[:levels] >= ENOUGH_WINDOWS))
        level = self._uncontradicted(result, min(wanted, max(usable, 1) - 1), usable)
        if not self._theorys_ends:
            level = self._beyond_the_store(result, level, usable)
        result.measure(
            bins, lambda means: {"current_noise": self._slopes(means)[:, level]}, CURRENTS
        )
        result.attributes["noise_window"] = self.stride << level
        if level >= _FIRST_USED:
            slopes = result.datasets["noise/running"]
            if self._theorys_ends:
                bias = self._remainder(slopes, level, relaxation)
            else:
                bias = self._stored(slopes, level)
            result.widen_errors({"window": {"current_noise": slopes[level] - bias}})
        if wanted >= usable:
            run = (self.setup.chains * len(samples.lengths), max(samples.lengths))
            result.doubts.append(short_windows(self.stride << wanted, self.stride << level, *run))
