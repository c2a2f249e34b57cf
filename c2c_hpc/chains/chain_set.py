"""The chains of one seed: their masses, their random numbers, and what their ends have carried."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..kernels import ANYWHERE, END_PARAMETERS, HIGHEST, LANES, PASSAGE_ROWS, generator_words
from ..kernels.arrays import aligned_copy, aligned_zeros
from .accuracy import TIE_MARGIN, has_extreme_masses, next_look
from .ends import End
from .setup import Setup
from .starts import Start

# Each sweep mixes a tied triplet with its neighbours at least once, on average.
_TIED_SWEEPS = 32
_NEVER = 1 << 62
# A chain has fallen back when its largest mass is below this share of `escape_mass`.
_FALLEN_BACK = 0.5


class LoopSums(NamedTuple):
    """The sums that the sweep loop fills as it runs. `observables/flow.py` says what they hold."""

    # The number of the coming sweep among the measured ones.
    first_sweep: int
    profile_stride: int
    profile: np.ndarray
    flux: np.ndarray


# For sweeps that are not measured. The loop still adds to this `flux`, which nothing reads.
_NO_SUMS = LoopSums(0, 0, np.zeros(0), np.zeros(5))


def by_chain(lanes: np.ndarray, chains: int) -> np.ndarray:
    """A copy of lanes[group, row, lane] as [chain, row], without the lanes that only fill up."""
    return np.array(lanes.transpose(0, 2, 1), order="C").reshape(-1, lanes.shape[1])[:chains]


class ChainSet:
    """`setup.chains` chains that advance together. How the calls are cut changes no bit.

    A measurement reads `masses`, `carried` and `time`. One with a kernel of its own reads
    c[group, site, lane], in which the lanes beyond `setup.chains` only fill the last group.
    """

    def __init__(self, setup: Setup, rng: np.ndarray, lanes: int = LANES) -> None:
        """Empty chains at time 0, with a copy of the generators rng[group]."""
        self.setup, self.rng = setup, aligned_copy(rng)
        self.c = aligned_zeros((setup.groups, setup.N, lanes))
        self.carried_by_lane = aligned_zeros((setup.groups, 4, lanes))
        watched_groups = setup.groups if setup.escape_mass else 0
        self.passages_by_lane = aligned_zeros((watched_groups, PASSAGE_ROWS, lanes))
        self.is_accurate = False
        # The kernel adds to the time itself, so that Ctrl-C cannot come between the two.
        self._clock = np.zeros(1, np.int64)
        self._tied_until = 0
        self._forget_move()

    def _forget_move(self) -> None:
        self._same_until = 0
        self._bound_to: tuple[bool, bool] | None = None

    @classmethod
    def started(cls, setup: Setup, rng: np.ndarray, seed: int) -> "ChainSet":
        """New chains at their start. `rng` is from `generators`."""
        chains = cls(setup, rng, setup.lanes)
        setup.start.draw(chains.c, chains.rng, setup, seed)
        for peak in setup.peaks:
            peak.plant(chains.c.swapaxes(0, 1))
        chains.prepare_for(setup.start, chains.c)
        if setup.escape_mass:
            chains.passages_by_lane[:, HIGHEST] = chains.c.max(axis=1)
        return chains

    def prepare_for(self, start: Start, c: np.ndarray | None) -> None:
        """Choose the move for the masses of `start`. `c` is None if the chains resume later on."""
        setup = replace(self.setup, start=start)
        self.is_accurate |= start.needs_accurate_move(setup, c)
        if setup.pinned and start.near_tie(setup) > -np.inf:
            # With a rate, or on three sites, it may take any time until a tie is gone.
            is_slow = setup.N == 3 or setup.rate is not None
            since = 0 if c is None else self.time
            self._tied_until = _NEVER if is_slow else since + _TIED_SWEEPS
        self._forget_move()

    @property
    def time(self) -> int:
        """The sweeps that the chains have made, a warm-up included."""
        return self._clock.item()

    @time.setter
    def time(self, sweeps: int) -> None:
        self._clock[0] = sweeps

    @property
    def masses(self) -> np.ndarray:
        """A copy, as [chain, site]."""
        return by_chain(self.c, self.setup.chains)

    @property
    def carried(self) -> np.ndarray:
        """[chain, (left, right), (mass, energy)]: what has passed each end to the right so far."""
        return by_chain(self.carried_by_lane, self.setup.chains).reshape(-1, 2, 2)

    @property
    def passages(self) -> np.ndarray:
        """With an `escape_mass`, its record as [chain, row]. `kernels/__init__.py` has the rows."""
        return by_chain(self.passages_by_lane, self.setup.chains)

    def change_ends(self, left: End, right: End) -> None:
        self.setup = replace(self.setup, left=left, right=right)
        self._forget_move()

    def part(self, members: np.ndarray) -> "ChainSet":
        """Some of the chains, to be measured apart. They cannot advance."""
        if len(members) == self.setup.chains:
            return self
        lanes = self.c.shape[2]
        part = ChainSet(replace(self.setup, chains=len(members)), self.rng[:0], lanes)
        places = np.arange(len(members))
        for name in ("c", "carried_by_lane", "passages_by_lane"):
            if not len(ours := getattr(self, name)):
                continue
            theirs = getattr(part, name)
            theirs[places // lanes, :, places % lanes] = ours[members // lanes, :, members % lanes]
        part.time = self.time
        return part

    def __getstate__(self) -> dict[str, Any]:
        return {key: one for key, one in vars(self).items() if key != "_sweep"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arrays = {
            key: aligned_copy(one) for key, one in state.items() if isinstance(one, np.ndarray)
        }
        vars(self).update(state | arrays)
        self._forget_move()

    def advance(self, sweeps: int, sums: LoopSums | None = None) -> None:
        """Make so many sweeps, in stretches over each of which the move stays the same."""
        now = self._clock.item()
        first_sweep, stride, profile, flux = sums or _NO_SUMS
        lag, last = first_sweep - now, now + sweeps
        while now < last:
            if now >= self._same_until:
                self._choose_move(now)
            stop = min(last, self._same_until)
            self._sweep(stop - now, now + lag, stride, profile, flux)
            now = stop

    def _choose_move(self, now: int) -> None:
        """Bind the sweep loop to the move that the chains need from `now` until `_same_until`."""
        if not self.is_accurate and now and next_look(now - 1) == now:
            self.is_accurate = has_extreme_masses(self.c)
        is_tied = now < self._tied_until
        if self._bound_to != (self.is_accurate, is_tied):
            self._sweep, self._bound_to = self._bound_loop(is_tied), (self.is_accurate, is_tied)
        until = _NEVER if self.is_accurate else next_look(now)
        self._same_until = min(until, self._tied_until) if is_tied else until

    def _bound_loop(self, is_tied: bool) -> Callable[..., None]:
        """The sweep loop for these lanes, with all its arguments but the last five."""
        from ..kernels import all_lanes, rounds
        from ..kernels.jit import bound
        from ..kernels.move import arc_threshold

        setup, lanes = self.setup, self.c.shape[2]
        codes = [ANYWHERE if setup.moves == "anywhere" else end.code for end in setup.ends]
        parameters = np.zeros((2, END_PARAMETERS))
        for row, end in zip(parameters, setup.ends, strict=True):
            numbers = end.parameters()
            row[: len(numbers)] = numbers
        # Where three arcs just touch, the circle is whole and no peak is pinned.
        threshold = arc_threshold(setup.pinned, TIE_MARGIN if is_tied else 0.0)
        assert setup.rate is None or setup.rate.limits is not None
        move = (threshold, self.is_accurate or None, setup.rate.limits if setup.rate else None)
        own = (self.c, self.rng, self.carried_by_lane, self._clock, setup.chains)
        arguments = (*own, np.array(codes, np.int64), parameters, *move)
        watch = (self.passages_by_lane, (setup.escape_mass or 0.0) * np.array([1, _FALLEN_BACK]))
        if lanes < LANES:
            batch = rounds.batch_for(setup.N, lanes)
            return bound(rounds.sweep_few_lanes, (*arguments, batch, *watch), (0, *_NO_SUMS))
        work_space = all_lanes.work_space(setup.N)
        return bound(all_lanes.sweep_all_lanes, (*arguments, *work_space, *watch), (0, *_NO_SUMS))


def generators(seed: np.random.SeedSequence, groups: int, lanes: int = LANES) -> np.ndarray:
    """The random state of so many groups of chains, as [group, word]."""
    words = seed.generate_state(groups * generator_words(lanes), np.uint64)
    return aligned_copy(words.reshape(groups, -1))
