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
        """The shapes of the arrays kept between samples.

        They hold the number of samples, the weights of the mean over bonds, and what had been
        carried at the ends of the last windows of time. A task keeps the weights that it began
        with, so that a later release with a better theory cannot spoil its sums.
        """
        lanes = min(self.setup.chains, LANES)
        past = (self.setup.groups, _LEVELS, 2, 2, lanes)
        return {"samples": (1,), "weights": (self.setup.N, 2, 2), "past": past}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        return {self.name: [Watch(ABOUT_NOISE, np.array([_FIRST_USED * WINDOW_ENTRIES + 5]))]}

    @cached_property
    def _theorys_ends(self) -> tuple[State, State] | None:
        """The states of the two reservoirs, or None if no theory applies to this chain.

        The theory supplies the best weights for averaging the currents over the bonds.
        """
        return Theory(self.setup).noise_reservoirs

    def _weights(self) -> np.ndarray:
        """For each site, the share of the weighted mean over bonds that lies to the site's right.

        A share is a 2 x 2 matrix over mass and energy. Any weighting of the bonds gives the same
        noise in long windows of time, but the theory's weighting needs shorter ones.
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
        """The noise as estimated from each length of time window, as [resample, k, 2, 2].

        A window of level k lasts `stride` 2^k sweeps. Its estimate is the slope with which the
        covariance of the carried mass and energy grows, between the length of one window and that
        of two.
        """
        rows = means[self.name].reshape(-1, _LEVELS, WINDOW_ENTRIES)
        a, h, aa, ah, hh = np.moveaxis(rows[..., 1:] / rows[..., :1], -1, 0)
        growth = symmetric_matrix(aa - 3 * a * a, ah - 3 * a * h, hh - 3 * h * h)
        return np.asarray(growth / (self.stride << np.arange(_LEVELS))[:, None, None])

    def _wanted_level(self, samples: Samples, relaxation: float) -> int:
        """The k for which windows of `stride` 2^k sweeps should estimate the noise best.

        A window should outlast the chain's `relaxation` time. If theory weights the bonds, a
        shorter one may do, whose bias is about as large as its statistical error.
        """
        window = _SETTLED * relaxation
        if self._theorys_ends:
            sweeps = sum(samples.lengths) * self.setup.chains
            window = min(window, _BALANCE * math.sqrt(sweeps))
        return max(_FIRST_USED, math.ceil(math.log2(max(window, 1) / self.stride) - 0.5))

    def _remainder(self, slopes: np.ndarray, level: int, relaxation: float) -> np.ndarray:
        """Estimate the bias that remains in the noise from windows of `stride` 2^level sweeps.

        The bias is taken to fall as 1 / sqrt(window), and to die out beyond the `relaxation` time.
        Its size comes from `slopes`, the estimates of the noise, at two shorter windows.
        """
        short = max(0, level - 4)
        middle = max(short + 1, level - 2)
        tails = 2.0 ** (-np.array([short, middle, level]) / 2)
        cut_off = math.exp(-(self.stride << level) / relaxation)
        fall = (slopes[short] - slopes[middle]) / (tails[0] - tails[1])
        return np.asarray(fall * tails[2] * cut_off)

    @staticmethod
    def _stored(slopes: np.ndarray, level: int) -> np.ndarray:
        """Bound the bias of the noise from windows of `stride` 2^level sweeps.

        Mass and energy that the chain holds for a while and gives back make the variance of what is
        carried grow too fast at first. `slopes` is that rate of growth at each length of window.

        The bound adds up the extra variance that arose at shorter times, above the rate
        slopes[level], and divides it by the window's length. It holds for any relaxation time if
        the extra variance grows ever more slowly, as in diffusion.
        """
        shares = 2.0 ** (np.arange(level) - level)
        return np.tensordot(shares, slopes[:level] - slopes[level], 1)

    def _beyond_the_store(self, result: Findings, level: int, usable: int) -> int:
        """Lengthen the time window until the bias from `_stored` is small beside the error.

        A window of level k lasts `stride` 2^k sweeps. The search starts at `level`, and returns at
        most the last of the `usable` levels. So a longer run shrinks the bias too.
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
        """Lengthen the time window until no longer one gives a clearly different noise.

        A window of level k lasts `stride` 2^k sweeps. The search starts at `level`, looks only at
        levels below `usable`, and returns the level found.
        """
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
