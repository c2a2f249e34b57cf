"""The chains of one seed: their masses, their random numbers, and what their ends have carried."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..kernels import HIGHEST, LANES, NEVER, PASSAGE_ROWS, STREAMS, generator_words
from ..kernels.arrays import aligned_copy, aligned_zeros
from .accuracy import closest_to_a_tie, has_extreme_masses, is_rough_start, next_look
from .ends import EndCodes
from .own_ends import RuleEnd
from .precision import DOUBLE, SINGLE, Changes, obstacle_in_masses
from .setup import Setup
from .sweeper import NO_SUMS, LoopSums, Sweeper

# Each sweep mixes a tied triplet with its neighbours at least once, on average.
_TIED_SWEEPS = 32
# The arrays that hold something for each chain, all as [group, row, lane].
_BY_LANE = ("c", "carried_by_lane", "passages_by_lane")


def by_chain(lanes: np.ndarray, chains: int) -> np.ndarray:
    """Copy lanes[group, row, lane] into an array [chain, row], for the first `chains` chains.

    A lane is one of the chains that a group sweeps side by side. Spare lanes are dropped.
    """
    return np.array(lanes.transpose(0, 2, 1), order="C").reshape(-1, lanes.shape[1])[:chains]


class ChainSet:
    """The `setup.chains` chains of one seed, which advance together.

    The results are the same to the bit, however the sweeps are divided among calls of `advance`.

    A measurement reads `masses`, `carried` and `time`. A measurement with its own kernel reads
    c[group, site, lane], where a lane is one of the chains that a group sweeps side by side. The
    lanes beyond `setup.chains` only fill the last group.

    An updater changes the chains through `assign`, `take` and `use_end`, and gets its random
    numbers from `uniforms`. `assign` and `take` replace the arrays, so keep no reference to them.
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
        self.clock = np.zeros(1, np.int64)
        # Until this time, the move allows for masses that are tied.
        self.tied_until = 0
        self.precisions: Changes = ()
        self._reset_helpers()

    def _reset_helpers(self) -> None:
        """Reset the attributes that a pickle leaves out, such as the compiled sweep loop."""
        # Each of these copies what a task keeps for each chain elsewhere, when `take` calls it.
        self.followers: list[Callable[[np.ndarray], None]] = []
        self._ends: EndCodes | None = None
        self._sweeper: Sweeper | None = None
        self._same_until = 0

    @classmethod
    def started(cls, setup: Setup, rng: np.ndarray, seed: int) -> "ChainSet":
        """Make the chains of `seed`, with the masses of their start. `rng` is from `generators`."""
        chains = cls(setup, rng, setup.lanes)
        setup.start.draw(chains.c, chains.rng, setup, seed)
        for peak in setup.peaks:
            peak.plant(chains.c.swapaxes(0, 1))
        chains.prepare_for_start(chains.c)
        if setup.escape_mass:
            chains.passages_by_lane[:, HIGHEST] = chains.c.max(axis=1)
        return chains

    def prepare_for_start(self, c: np.ndarray | None) -> None:
        """Switch to a move that rounds more carefully, if the starting masses need it.

        They do if `c` has very high peaks, tiny masses, or a triplet whose three arcs just touch.
        `c` is None for chains that resume from a checkpoint.
        """
        setup = self.setup
        self.is_accurate |= setup.start.needs_accurate_move(setup, c)
        if setup.pinned and setup.start.near_tie(setup) > -np.inf:
            self._allow_for_a_tie(since=0)

    def _allow_for_a_tie(self, since: int) -> None:
        # With any rate, or on three sites, it may take any time until a tie is gone.
        is_slow = self.setup.N == 3 or self.setup.rate or self.setup.site_rates
        self.tied_until = NEVER if is_slow else since + _TIED_SWEEPS

    def _look_for_a_tie(self, c: np.ndarray) -> None:
        """Switch to a more careful move if a triplet of c[site, chain] is close to a tie.

        In a tie, such as (M, M, 0), the three arcs just touch, so rounding could unpin a peak.
        """
        setup = self.setup
        are_closed = [end.is_closed for end in setup.ends]
        if setup.pinned and closest_to_a_tie(c, are_closed, setup.is_ring, setup.chains) > -np.inf:
            self._allow_for_a_tie(since=self.time)

    @property
    def time(self) -> int:
        """The sweeps that the chains have made, a warm-up included."""
        return self.clock.item()

    @property
    def masses(self) -> np.ndarray:
        """A copy of the masses, as [chain, site]."""
        return by_chain(self.c, self.setup.chains)

    @property
    def carried(self) -> np.ndarray:
        """What has passed each end to the right so far: [chain, (left, right), (mass, energy)]."""
        return by_chain(self.carried_by_lane, self.setup.chains).reshape(-1, 2, 2)

    @property
    def passages(self) -> np.ndarray:
        """Each chain's record of its escape, the first time that a mass is above `escape_mass`.

        The shape is [chain, 3]. The three numbers are the sweeps waited for the escape, the highest
        mass so far, and what that highest mass was when the chain last had only low masses.
        """
        return by_chain(self.passages_by_lane, self.setup.chains)

    def hashes(self) -> np.ndarray:
        """One number for each chain, which is the same only for chains with the same masses."""
        from ..kernels.copies import hash_lanes

        return np.asarray(hash_lanes(self.c)[: self.setup.chains])

    def add_profile(self, sums: np.ndarray) -> None:
        """Add one sample to `sums`: the number of chains, and each site's total c and then c^2."""
        self._sweeper = self._sweeper or Sweeper(self.setup, self.c.shape[2])
        self._sweeper.add_profile(self.c, self.setup.chains, sums)

    def uniforms(self, count: int) -> np.ndarray:
        """Draw `count` uniform numbers between 0 and 1 from the chains' own generator."""
        from ..kernels.random import fill_with_uniforms

        numbers = np.empty(count + STREAMS)
        fill_with_uniforms(self.rng[0], numbers, count)
        return numbers[:count]

    def take(self, parents: np.ndarray) -> None:
        """Make chain k a copy of chain parents[k], with all that is kept for that chain."""
        from ..kernels.copies import copy_lanes

        parents, chains = np.asarray(parents).astype(np.int64, casting="safe"), self.setup.chains
        # As unsigned numbers, negative ones are too large too.
        if parents.shape != (chains,) or parents.view(np.uint64).max() >= chains:
            raise ValueError(f"`take` needs {chains} parents, each from 0 to {chains - 1}")
        for follow in self.followers:
            follow(parents)
        for name in _BY_LANE:
            if len(old := getattr(self, name)):
                copy_lanes(old, parents, new := aligned_zeros(old.shape))
                setattr(self, name, new)
        self._same_until = 0

    def assign(self, masses: np.ndarray) -> None:
        """Replace the masses by masses[chain, site].

        As at a start, the chains switch to a move that rounds more carefully if the new masses need
        it.
        """
        from ..kernels.copies import into_lanes

        setup, masses = self.setup, np.require(masses, float, ["C", "W"])
        if masses.shape != (setup.chains, setup.N):
            raise ValueError(f"`assign` needs masses of the shape {(setup.chains, setup.N)}")
        self.c, profile = aligned_zeros(self.c.shape), np.zeros(setup.N)
        lightest = into_lanes(masses, self.c, profile)
        densities = (state.a for state in setup.all_states)
        self.is_accurate |= is_rough_start(profile, densities, lightest)
        for group in self.c:
            self._look_for_a_tie(group)
        self.choose_precision(may_look=True)
        self._same_until = 0

    def _present_ends(self) -> EndCodes:
        self._ends = self._ends or EndCodes.of(*(end.at(self.time) for end in self.setup.ends))
        return self._ends

    def use_end(self, side: int, ends: EndCodes, number: int) -> None:
        """Put the end with the index `number` in `ends` on a `side`: 0 is left, and 1 is right."""
        codes, parameters = self._ends or self._present_ends()
        # The sweep loop is bound to these arrays.
        codes[side], parameters[side] = ends.codes[number], ends.parameters[number]

    def change_ends(self, setup: Setup, ends: EndCodes) -> None:
        """Switch to a `setup` that differs only in its ends. `ends` are the two that act now."""
        was_closed, self.setup = [end.is_closed for end in self.setup.ends], setup
        self._ends, self._same_until = ends.copy(), 0
        if was_closed != [end.is_closed for end in setup.ends]:  # emptying an end can make a tie
            for group in self.c:
                self._look_for_a_tie(group)

    def reseed(self, rng: np.ndarray) -> None:
        """Go on with the random numbers of `rng`, which is from `generators`."""
        self.rng, self._same_until = rng, 0

    def successor(self) -> "ChainSet":
        """The same chains in a new object, which shares their arrays until it replaces them.

        A caller changes the successor and then drops the original, so that Ctrl-C cannot leave a
        change half done.
        """
        successor = object.__new__(ChainSet)
        successor.__dict__ = self.__dict__.copy()
        return successor

    def part(self, members: np.ndarray) -> "ChainSet":
        """A ChainSet with only the chains numbered `members`, to be measured but not advanced."""
        if len(members) == self.setup.chains:
            return self
        lanes = self.c.shape[2]
        part = ChainSet(replace(self.setup, chains=len(members)), self.rng[:0], lanes)
        places = np.arange(len(members))
        for name in _BY_LANE:
            if not len(ours := getattr(self, name)):
                continue
            theirs = getattr(part, name)
            theirs[places // lanes, :, places % lanes] = ours[members // lanes, :, members % lanes]
        part.clock[0] = self.time
        return part

    def __getstate__(self) -> dict[str, Any]:
        helpers = ("followers", "_ends", "_sweeper", "_sweep")
        return {key: one for key, one in vars(self).items() if key not in helpers}

    def __setstate__(self, state: dict[str, Any]) -> None:
        arrays = {
            key: aligned_copy(one) for key, one in state.items() if isinstance(one, np.ndarray)
        }
        vars(self).update({"precisions": ()} | state | arrays)
        if "_clock" in state:  # these were private in release 1.3.0
            self.clock, self.tied_until = vars(self).pop("_clock"), vars(self).pop("_tied_until")
        self._reset_helpers()

    def advance(self, sweeps: int, sums: LoopSums | None = None) -> None:
        """Make `sweeps` sweeps. With `sums`, the kernel also adds up profiles and currents."""
        now = self.clock.item()
        first_sweep, stride, profile, flux = sums or NO_SUMS
        lag, last = first_sweep - now, now + sweeps
        while now < last:
            if now >= self._same_until:
                self._choose_move(now)
            stop = min(last, self._same_until)
            self._sweep(stop - now, now + lag, stride, profile, flux)
            if self.setup.rules:
                self._raise_any_failure(now)
            now = stop

    def _raise_any_failure(self, since: int) -> None:
        """Raise RuleFailure if an end's rule has failed in the sweeps from the time `since`.

        The chains have then skipped a pick, so the caller must discard them.
        """
        for end, record in zip(self.setup.ends, self._present_ends().parameters, strict=True):
            if isinstance(turn := end.at(since), RuleEnd):
                turn.raise_any_failure(record)

    @property
    def precision(self) -> str:
        """The precision in use: SINGLE, DOUBLE, or the reason why single had to be given up."""
        return self.precisions[-1][1] if self.precisions else DOUBLE

    def choose_precision(self, may_look: bool) -> None:
        """Use single precision if the input asks for it and nothing prevents it.

        Once something has prevented it, the chains stay in double precision. The masses are
        examined before single precision begins, and later only if `may_look` is set.
        """
        setup, chosen = self.setup, self.precision
        if setup.precision == DOUBLE:
            chosen = DOUBLE
        elif chosen in (SINGLE, DOUBLE):
            is_extreme = self.is_accurate or self.time < self.tied_until
            obstacle = setup.obstacle_to_singles
            if not obstacle and (may_look or chosen == DOUBLE):
                obstacle = obstacle_in_masses(self.c)
            chosen = obstacle or ("extreme" if is_extreme else SINGLE)
        if chosen != self.precision:
            self.precisions = (*self.precisions, (self.time, chosen))

    def _choose_move(self, now: int) -> None:
        """Choose the version of the move that the chains need at the time `now`.

        The versions differ in how carefully they round. `_same_until` is set to the time at which
        the choice must be made again.
        """
        is_look = bool(now) and next_look(now - 1) == now
        if is_look and not self.is_accurate:
            self.is_accurate = has_extreme_masses(self.c)
        self.choose_precision(is_look)
        is_tied = now < self.tied_until
        may_tie = is_tied or bool(self.setup.rules)  # a rule can make a tie at any pick
        move = (self.is_accurate, may_tie, self.precision == SINGLE)
        self._sweeper = self._sweeper or Sweeper(self.setup, self.c.shape[2])
        own = (self.c, self.rng, self.carried_by_lane, self.clock, self.passages_by_lane)
        self._sweep = self._sweeper.bound_to(own, self._present_ends(), *move)
        until = NEVER if self.is_accurate else next_look(now)
        self._same_until = min(until, self.tied_until) if is_tied else until


def generators(seed: np.random.SeedSequence, groups: int, lanes: int = LANES) -> np.ndarray:
    """The state of the random generators for `groups` groups of chains, as [group, word]."""
    words = seed.generate_state(groups * generator_words(lanes), np.uint64)
    return aligned_copy(words.reshape(groups, -1))
