"""`c2c_hpc.Chains`: the chains of a transient, stepped by hand."""

import copy
import pickle
import threading
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import cloudpickle
import numpy as np

from ..analysis.estimate import Estimate
from ..analysis.propagation import Source
from ..analysis.resampling import Bins
from ..chains.chain_set import ChainSet, generators
from ..chains.cycles import Cycle
from ..chains.ends import End, EndCodes
from ..chains.precision import OBSTACLES
from ..chains.setup import Start
from ..config import limits
from ..diagnostics.few_bins import seed_doubts
from ..diagnostics.related_seeds import MIXED_SEEDS, mixes_seeds, shared_rows_warning
from ..errors import InputError, RuleFailure
from ..identity import stream_name
from ..loop import Loop, Onlooker
from ..points.foreseen import unused_rows_note
from ..schedules.timed.parts import Parts
from ..tasks.simulation import SLICE_MOVES, new_chain_sets
from ..updaters.cycling import cycles_of
from ..wording import counted
from . import arguments, trust

# After Ctrl-C the other seeds must catch up, so all their slices together are bounded too.
_MOVES_OF_ALL_SLICES = 20 * SLICE_MOVES
# The attributes that a pickle of release 1.3.0 lacks, with the values that it gets.
_ADDED_ATTRIBUTES = {"_assigned_at": 0, "_reseeded_with": (), "_told_obstacles": frozenset()}


def _loop_of(chains: ChainSet) -> Loop:
    """A new `Loop` that advances the `chains` of one seed, and runs the cycles of their ends.

    A cycle depends only on the time, so the loop need not be kept between calls.
    """
    return Loop(Onlooker([chains]), cycles_of(chains.setup), {}, chains.time)


class Chains:
    """Chains that you advance and look at yourself. They need no folder and no MPI.

    They have the trajectory of the `transient` with the same keys, to the bit, however you cut the
    calls. They can be pickled and copied, and a copy goes on with the same random numbers.
    Threads that share them wait for each other.

    Parameters
    ----------
    start : dict
        A state, ``{"masses": array}``, ``{"file": path}`` or ``{"profile": [state, ...]}``.
    N : int
        The number of sites.
    left, right : dict or str, optional
        A state, "wall", "sink", ``{"beta": 0.4, "exchanges": "heat"}``, ``{"rule": function}`` or a
        cycle of those. Without both, the chains are rings.
    peaks : dict or list, optional
        Masses that are set on top of the start, such as ``{"site": 16, "mass": 20}``.
    dynamics : str
        "pinned" or "unpinned".
    rate : callable or float, optional
        The chance that a picked triplet moves, as a function of its energy.
    seeds, chains : int
        There are `seeds` independent sets, each of `chains` chains that share their picks of sites.
    base_seed : int
        With the other keys it fixes all random numbers.
    precision : str
        "double" or "single". Where floats cannot serve, `advance` warns once and takes doubles.
    site_rates : list or array_like or dict, optional
        The chance that a pick of each site acts: N numbers, or ``[{"site": 1, "rate": 0.2}]``.

    Attributes
    ----------
    time : int
        The sweeps that the chains have made.
    masses : ndarray
        A copy, as [chain, site], in the order of `configurations()`. Assign such an array, or one
        row for all chains, to replace them. To copy chains, use `take`.
    carried : ndarray
        What has passed each end to the right since time 0, as
        [chain, (left, right), (mass, energy)]. It stays 0 at a wall and on a ring.
    left, right : dict or str
        The ends as they were given. Assign another between two calls of `advance`.

    Examples
    --------
    >>> hot, cold = {"beta": 0, "m": -1}, {"a": 1, "h": 1.2}
    >>> chains = c2c_hpc.Chains(N=40, left=hot, right=cold, start=cold)
    >>> chains.advance(1000)
    >>> chains.masses.shape
    (512, 40)
    >>> energy_current = chains.mean(chains.carried[:, 0, 1]) / chains.time
    >>> bool(energy_current.value > 5 * energy_current.error)
    True
    >>> chains.left = "sink"
    """

    # A misspelt attribute would else be set without any effect.
    __slots__ = ("_given_ends", "_lock", "_sets", "_source", "_start_warnings", *_ADDED_ATTRIBUTES)

    def __init__(
        self,
        *,
        start: Any,
        N: int = 160,
        left: Any = None,
        right: Any = None,
        peaks: Any = None,
        dynamics: str = "pinned",
        rate: Callable[[np.ndarray], np.ndarray] | float | str | None = None,
        seeds: int = 8,
        chains: int = 64,
        base_seed: int = 0,
        precision: str = "double",
        site_rates: Any = None,
    ) -> None:
        keys = {"N": N, "left": left, "right": right, "start": start, "peaks": peaks}
        keys |= {"dynamics": dynamics, "rate": rate, "seeds": seeds, "chains": chains}
        keys |= {"precision": precision, "site_rates": site_rates}
        point, self._lock = arguments.only_point(keys, base_seed), threading.RLock()
        self._sets = [new_chain_sets(point, seed)[0] for seed in range(point.seeds)]
        for one in self._sets:  # the start has done its work, and may be a large file
            one.setup = replace(one.setup, start=Start(), peaks=())
        right = left if arguments.is_same(right) else right
        self._given_ends = (arguments.plain_end("left", left), arguments.plain_end("right", right))
        stream = stream_name(point.attributes())
        self._source = Source(f"{stream} {point.seeds} {point.setup.chains}", frozenset([stream]))
        parts = Parts.of(point.setup, point.seeds)
        # These hold for all later means, whether the start or an assignment has caused them.
        self._start_warnings = [shared_rows_warning(parts.rows)] if parts.shared_groups else []
        self._assigned_at = 0
        self._reseeded_with: tuple[int, ...] = ()
        self._told_obstacles: frozenset[str] = frozenset()
        if note := unused_rows_note(point):
            warnings.warn(note, stacklevel=2)

    def _caught_up(self) -> list[ChainSet]:
        """Advance any seed that Ctrl-C left behind the others, and return each seed's chains."""
        time = self.time
        for one in self._sets:
            if one.time < time:
                _loop_of(one).run(time)
        return self._sets

    def _successors(self) -> list[ChainSet]:
        """Shallow copies of each seed's chains, to change and then put in place all at once."""
        return [one.successor() for one in self._caught_up()]

    def advance(self, sweeps: int) -> None:
        """Advance every chain by `sweeps` sweeps. After Ctrl-C, `time` says how far they came.

        If a rule leaves an impossible mass, this raises `c2c_hpc.errors.RuleFailure`, and all
        chains stand just before that sweep.

        Parameters
        ----------
        sweeps : int
            How many. A sweep is N picks of a site.

        Returns
        -------
        None

        Examples
        --------
        >>> chains = c2c_hpc.Chains(N=20, start={"a": 1, "h": 1.5})
        >>> chains.advance(30)
        >>> chains.time
        30
        """
        sweeps = arguments.whole("sweeps", sweeps, limits.SWEEPS)
        with self._lock:
            sets, last = self._caught_up(), self.time + sweeps
            moves = min(SLICE_MOVES, _MOVES_OF_ALL_SLICES / len(sets))
            slice_sweeps = max(1, int(moves / sets[0].c.size))
            loops = list(map(_loop_of, sets))
            while (now := sets[0].time) < last:
                stop = min(now + slice_sweeps, last)
                before = [copy.copy(one) for one in sets] if sets[0].setup.rules else sets
                try:
                    for loop in loops:
                        loop.run(stop)
                except RuleFailure:  # go back, and come up to the failing sweep in shorter slices
                    sets = self._sets = before
                    loops, slice_sweeps = list(map(_loop_of, sets)), (stop - now) // 2
                    if not slice_sweeps:
                        raise
            if sets[0].precisions:
                self._warn_of_doubles()

    def _warn_of_doubles(self) -> None:
        obstacles = {one.precision for one in self._sets} & OBSTACLES.keys()
        for obstacle in sorted(obstacles - self._told_obstacles):
            self._told_obstacles |= {obstacle}
            warnings.warn(
                f"single precision gave way to doubles: {OBSTACLES[obstacle]}.", stacklevel=3
            )

    def take(self, parents: Any) -> None:
        """Make chain k a copy of chain ``parents[k]``, with its masses and its `carried`.

        The copies go on with random numbers of their own, so they soon differ.

        Parameters
        ----------
        parents : array_like of int
            One index for each chain, in the order of `masses`. A parent must belong to the same
            seed as its copy, because the errors come from the differences between the seeds.

        Returns
        -------
        None

        Examples
        --------
        >>> chains = c2c_hpc.Chains(N=20, start={"a": 1, "h": 1.5})
        >>> highest = chains.masses.max(axis=1).reshape(8, 64).argmax(axis=1)
        >>> chains.take(np.repeat(64 * np.arange(8) + highest, 64))
        >>> len(np.unique(chains.masses, axis=0))
        8
        """
        by_seed = arguments.parents_in_seeds(parents, len(self._sets), self._sets[0].setup.chains)
        with self._lock:
            successors = self._successors()
            for one, own in zip(successors, by_seed, strict=True):
                one.take(own)
            self._sets = successors

    def reseed(self, number: int) -> None:
        """Go on with new random numbers. Copies of the chains need this, to differ from then on.

        Two `Chains` that are made with equal keys get equal random numbers, so the second only
        repeats the first. Two that are reseeded with the same `number` get equal ones too, even if
        their `base_seed` differs.

        Parameters
        ----------
        number : int
            It fixes all the new random numbers. Use each number once.

        Returns
        -------
        None

        Examples
        --------
        >>> import copy
        >>> chains = c2c_hpc.Chains(N=20, start={"a": 1, "h": 1.5})
        >>> branch = copy.copy(chains)
        >>> branch.reseed(7)
        >>> for one in (chains, branch):
        ...     one.advance(1)
        >>> np.array_equal(chains.masses, branch.masses)
        False
        """
        number = arguments.whole("reseed", number, limits.BASE_SEED)
        with self._lock:
            successors = self._successors()
            sequences = np.random.SeedSequence(number).spawn(len(successors))
            for one, sequence in zip(successors, sequences, strict=True):
                one.reseed(generators(sequence, one.setup.groups, one.setup.lanes))
            self._reseeded_with = (*self._reseeded_with, number)
            self._sets = successors

    @property
    def time(self) -> int:
        """The sweeps that the chains have made."""
        with self._lock:
            return self._sets[0].time  # the first seed is never behind

    @property
    def masses(self) -> np.ndarray:
        """A copy of the masses, as [chain, site], with the chains of one seed after another.

        To replace the masses, assign such an array, or one row for all chains.
        """
        with self._lock:
            return np.concatenate([one.masses for one in self._caught_up()])

    @masses.setter
    def masses(self, given: Any) -> None:
        seeds, setup = len(self._sets), self._sets[0].setup
        rows = arguments.masses_for(given, seeds * setup.chains, setup.N)
        is_one_start = len(rows) == 1
        by_seed = rows[None] if is_one_start else rows.reshape(seeds, setup.chains, -1)
        with self._lock:
            successors = self._successors()
            before = [one.hashes() for one in successors]
            for seed, one in enumerate(successors):
                one.assign(by_seed[0].repeat(setup.chains, 0) if is_one_start else by_seed[seed])
            after = [one.hashes() for one in successors]
            if np.array_equal(before, after):
                return
            if not is_one_start and mixes_seeds(before, after):
                self._start_warnings = [*dict.fromkeys([*self._start_warnings, MIXED_SEEDS])]
            self._sets, self._assigned_at = successors, self.time

    @property
    def carried(self) -> np.ndarray:
        """The mass and energy that have passed each end to the right since time 0.

        The array is [chain, (left, right), (mass, energy)].
        """
        with self._lock:
            return np.concatenate([one.carried for one in self._caught_up()])

    def _warn_of_missed_turns(self, name: str, end: End) -> None:
        if isinstance(end, Cycle) and end.once and (missed := end.turn_at(self.time)):
            warnings.warn(
                f"{name}: a cycle counts from time 0, and the time is {self.time:_}. So it skips "
                f"{counted(missed, 'turn')}. To begin at time 0, make new `Chains` with "
                'start={"masses": chains.masses}.',
                stacklevel=4,
            )

    def _set_end(self, side: int, value: Any) -> None:
        name = ("left", "right")[side]
        with self._lock:
            setup, given_ends = self._sets[0].setup, list(self._given_ends)
            if setup.is_ring:
                raise InputError(
                    f"{name}: a ring has no ends. To cut it open, make new `Chains` with both ends "
                    'and start={"masses": chains.masses}.'
                )
            is_same = side and arguments.is_same(value)
            given_ends[side] = given_ends[0] if is_same else arguments.plain_end(name, value)
            end, successors = arguments.only_end(name, given_ends[side]), self._successors()
            if end != setup.ends[side]:
                changed = replace(setup, right=end) if side else replace(setup, left=end)
                codes = EndCodes.of(*(one.at(self.time) for one in changed.ends))
                self._warn_of_missed_turns(name, end)
                for one in successors:
                    one.change_ends(changed, codes)
            self._sets, self._given_ends = successors, (given_ends[0], given_ends[1])

    @property
    def left(self) -> Any:
        """The left end as it was given, or None on a ring. Assign any other end to it."""
        return copy.deepcopy(self._given_ends[0])

    @left.setter
    def left(self, value: Any) -> None:
        self._set_end(0, value)

    @property
    def right(self) -> Any:
        """The right end as it was given, or None on a ring. Assign any other end to it."""
        return copy.deepcopy(self._given_ends[1])

    @right.setter
    def right(self, value: Any) -> None:
        self._set_end(1, value)

    def mean(self, values: Any) -> Estimate:
        """The mean of values[chain, ...] over the chains, with errors from the seeds.

        Means of the same chains know how they are correlated, also from one time to another.

        Parameters
        ----------
        values : array_like
            Its first axis runs over the chains, as that of `masses` does.

        Returns
        -------
        Estimate
            With the other axes. If its errors are in doubt, Python warns, and so do its `warnings`.

        Examples
        --------
        >>> chains = c2c_hpc.Chains(N=20, start={"a": 1, "h": 1.5})
        >>> h_tilde = chains.mean(chains.masses**2) / chains.mean(chains.masses) ** 2
        >>> h_tilde.value.shape
        (20,)
        """
        seeds, chains = len(self._sets), self._sets[0].setup.chains
        array = arguments.values_of_chains(values, seeds * chains)
        rows = np.c_[np.ones(len(array)), array.reshape(len(array), -1)]
        if seeds > 1:
            sums = rows.reshape(seeds, chains, -1).sum(axis=1)
        else:
            parts = Parts(1, chains, 1).members(0).values()
            sums = np.array([rows[members].sum(axis=0) for members in parts])
        texts = self._warnings(rows[:, 1:])
        for text in texts:
            warnings.warn(text, stacklevel=2)
        estimates, deviations = Bins({"": sums}).resamples(
            lambda means: {"": means[""].reshape(-1, *array.shape[1:])}
        )
        (value, error), noise = tuple(estimates[""]), {self._source: deviations[""]}
        # Other chains that were reseeded alike are correlated with these, in a way nobody knows.
        for stream in (f"reseed {number}" for number in self._reseeded_with):
            noise[Source(f"{self._source.token} {stream}", frozenset([stream]))] = np.zeros(
                (1, *value.shape)
            )
        return Estimate.with_noise(value[()], error[()], partial(dict, noise), texts)

    def _warnings(self, values: np.ndarray) -> tuple[str, ...]:
        """The warnings about the mean of values[chain, entry]."""
        with self._lock:
            sets = self._caught_up()
            texts = [doubt.text() for doubt in seed_doubts(len(sets), sets[0].setup.chains)]
            if not texts:  # too few seeds or chains say it all
                has_moved = self.time > self._assigned_at
                texts = trust.transient_warnings(sets) if has_moved else []
                texts += trust.tail_warnings(values)
            return (*texts, *self._start_warnings)

    def __getstate__(self) -> tuple[None, dict[str, Any]]:
        with self._lock:  # a pickle is written later, while another thread may advance these
            state = {name: getattr(self, name) for name in self.__slots__ if name != "_lock"}
            if self._sets[0].setup.rules:  # a plain pickle cannot hold a lambda or a closure
                state["_given_ends"] = cloudpickle.dumps(self._given_ends)
            return None, state | {"_sets": [copy.copy(one) for one in self._caught_up()]}

    def __setstate__(self, state: tuple[None, dict[str, Any]]) -> None:
        self._lock = threading.RLock()
        for name, value in (_ADDED_ATTRIBUTES | state[1]).items():
            setattr(self, name, pickle.loads(value) if isinstance(value, bytes) else value)

    def __copy__(self) -> "Chains":
        """Copy the chains with masses of their own, so that the copy advances separately."""
        twin = object.__new__(type(self))
        twin.__setstate__(self.__getstate__())
        return twin

    def __repr__(self) -> str:
        setup = self._sets[0].setup
        ends = "rings" if setup.is_ring else f"left={self.left!r}, right={self.right!r}"
        return (
            f"<Chains: {len(self._sets)} seeds of {setup.chains}, N={setup.N}, {setup.dynamics}, "
            f"{ends}, time={self.time}>"
        )
