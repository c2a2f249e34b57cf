"""`c2c_hpc.Chains`: the chains of a transient, stepped by hand."""

import copy
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from .analysis.convergence import seed_doubts
from .analysis.estimate import Estimate
from .analysis.propagation import Source
from .analysis.rare_events import Kind, Watch, doubts_from, examine
from .analysis.resampling import Bins
from .analysis.skewness import Shape, watched_entries
from .chains.chain_set import ChainSet
from .chains.ends import End
from .chains.starts import Given, Start
from .config import limits
from .config.masses import Masses, masses_of
from .config.plain import plain
from .config.values import BadValue, whole_number
from .errors import InputError
from .identity import stream_name
from .pipeline.load import sweep_of_dict
from .studies.chain_values import SAME, read_ends
from .studies.parts import Parts, unused_rows_note
from .studies.point import Point
from .tasks.simulation import SLICE_MOVES, new_chain_sets

# After Ctrl-C the other seeds must catch up, so all their slices together are bounded too.
_MOVES_OF_ALL_SLICES = 20 * SLICE_MOVES
_STUDY = "Chains"


@contextmanager
def _reading(name: str) -> Iterator[None]:
    try:
        yield
    except BadValue as error:
        raise InputError(f"{name}: {error}") from None


def _only_point(keys: dict[str, Any], base_seed: Any) -> Point:
    """The point of the transient with these keys, which is read by the rules of any input."""
    study = {"kind": "transient", "times": 0}
    study |= {key: value for key, value in keys.items() if value is not None}
    try:
        points = sweep_of_dict({"base_seed": base_seed, "studies": {_STUDY: study}}).points
    except InputError as error:
        raise InputError(str(error).replace(f"studies.{_STUDY}.", "")) from None
    if len(points) > 1:
        raise InputError(
            f"these keys describe {len(points)} sets of chains. Give one value for each key, and "
            "make a `Chains` for each set."
        )
    (point,) = points
    if point.seeds * point.setup.moves_per_sweep > limits.MASSES_IN_HAND:
        raise InputError(
            f"N x chains x seeds is over {limits.MASSES_IN_HAND:_}. Use fewer chains or seeds."
        )
    return point


def _as_numbers(values: Any, chains: int) -> np.ndarray:
    if isinstance(values, Estimate) or np.ma.is_masked(values):
        raise InputError("mean: give a plain array, with a number for every chain.")
    try:
        array = np.asarray(values).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise InputError("mean: give an array of real numbers.") from None
    if array.shape[:1] != (chains,) or not array.size:
        raise InputError(
            f"mean: the values have the shape {array.shape}. Their first axis must run over the "
            f"{chains} chains, as that of `masses` does."
        )
    return array


class Chains:
    """Chains that you advance and look at yourself. They need no folder and no MPI.

    They have the trajectory of the `transient` with the same keys, to the bit, however you cut the
    calls. They can be pickled and copied, and a copy goes on with the same random numbers.

    Parameters
    ----------
    start : dict
        A state, ``{"masses": array}``, ``{"file": path}`` or ``{"profile": [state, ...]}``.
    N : int
        The number of sites.
    left, right : dict or str, optional
        A state, "wall" or "sink". Without both, the chains are rings.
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

    Attributes
    ----------
    time : int
        The sweeps that the chains have made.
    masses : ndarray
        A copy, as [chain, site], in the order of `configurations()`. Assign such an array, or one
        row for all chains, to replace them.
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
    __slots__ = ("_given_ends", "_sets", "_source", "_start_warnings")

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
    ) -> None:
        keys = {"N": N, "left": left, "right": right, "start": start, "peaks": peaks}
        keys |= {"dynamics": dynamics, "rate": rate, "seeds": seeds, "chains": chains}
        point = _only_point(keys, base_seed)
        self._sets = [new_chain_sets(point, seed)[0] for seed in range(point.seeds)]
        for one in self._sets:  # the start has done its work, and may be a large file
            one.setup = replace(one.setup, start=Start(), peaks=())
        self._given_ends = (plain(left, "left"), plain(left if _is_same(right) else right, "right"))
        stream = stream_name(point.attributes())
        self._source = Source(f"{stream} {point.seeds} {point.setup.chains}", frozenset([stream]))
        self._start_warnings = _start_warnings(Parts.of(point.setup, point.seeds))
        if note := unused_rows_note(point):
            warnings.warn(note, stacklevel=2)

    def _caught_up(self) -> list[ChainSet]:
        """The seeds' chains, all at one time. Ctrl-C may have left some of them a slice behind."""
        time = self.time
        for one in self._sets:
            if one.time < time:
                one.advance(time - one.time)
        return self._sets

    def advance(self, sweeps: int) -> None:
        """Make so many sweeps. After Ctrl-C, `time` says how many every chain has made.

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
        with _reading("sweeps"):
            sweeps = whole_number(0, limits.SWEEPS)(plain(sweeps, "sweeps"))
        sets, last = self._caught_up(), self.time + sweeps
        moves = min(SLICE_MOVES, _MOVES_OF_ALL_SLICES / len(sets))
        slice_sweeps = max(1, int(moves / sets[0].c.size))
        while (remaining := last - sets[0].time) > 0:
            for one in sets:
                one.advance(min(slice_sweeps, remaining))

    @property
    def time(self) -> int:
        """The sweeps that the chains have made."""
        return self._sets[0].time  # the first seed is never behind

    @property
    def masses(self) -> np.ndarray:
        """A copy, as [chain, site], seed after seed. Assign such an array, or one row, to it."""
        return np.concatenate([one.masses for one in self._caught_up()])

    @masses.setter
    def masses(self, given: Any) -> None:
        setup, before = self._sets[0].setup, self.masses
        if isinstance(given, Estimate):
            raise InputError("masses: this is an Estimate, a value with an error. Give `.value`.")
        try:
            values = masses_of("masses", given, setup.N).values
        except BadValue as error:
            raise InputError(str(error)) from None
        if values.ndim == 2 and len(values) not in (1, len(before)):
            raise InputError(
                f"masses has {len(values)} rows. Give one for each of the {len(before)} chains, "
                "or one for all."
            )
        values = np.broadcast_to(values, before.shape)
        if not np.array_equal(values, before):
            self._replace(values, setup.ends)

    def _replace(self, masses: np.ndarray, ends: tuple[End, End]) -> None:
        """Set new masses and ends. It swaps in copies, so that Ctrl-C changes all or nothing."""
        sets = [copy.copy(one) for one in self._caught_up()]
        for one, own in zip(sets, np.split(masses, len(sets)), strict=True):
            one.change_ends(*ends)
            start = Given(Masses.of("masses", own, "an array"))
            start.draw(one.c, one.rng, one.setup, 0)
            one.prepare_for(start, one.c)
        self._sets = sets

    @property
    def carried(self) -> np.ndarray:
        """What has passed each end to the right, as [chain, (left, right), (mass, energy)]."""
        return np.concatenate([one.carried for one in self._caught_up()])

    def _set_end(self, side: int, value: Any) -> None:
        name, setup = ("left", "right")[side], self._sets[0].setup
        if setup.is_ring:
            raise InputError(
                f"{name}: a ring has no ends. To cut it open, make new `Chains` with both ends and "
                'start={"masses": chains.masses}.'
            )
        given = self._given_ends[0] if side and _is_same(value) else plain(value, name)
        with _reading(name):
            found = read_ends(given)
            if len(found) > 1:
                raise BadValue(f"this gives {len(found)} ends. Give one.")
        ends, given_ends = list(setup.ends), list(self._given_ends)
        ends[side], given_ends[side] = found[0], given
        if found[0] != setup.ends[side]:
            self._replace(self.masses, (ends[0], ends[1]))
        self._given_ends = (given_ends[0], given_ends[1])

    @property
    def left(self) -> Any:
        """The left end as it was given, or None on a ring. Assign a state, "wall" or "sink"."""
        return copy.deepcopy(self._given_ends[0])

    @left.setter
    def left(self, value: Any) -> None:
        self._set_end(0, value)

    @property
    def right(self) -> Any:
        """The right end, like `left`."""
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
            With the other axes. Python warns if there are too few seeds for its errors.

        Examples
        --------
        >>> chains = c2c_hpc.Chains(N=20, start={"a": 1, "h": 1.5})
        >>> h_tilde = chains.mean(chains.masses**2) / chains.mean(chains.masses) ** 2
        >>> h_tilde.value.shape
        (20,)
        """
        seeds, chains = len(self._sets), self._sets[0].setup.chains
        array = _as_numbers(values, seeds * chains)
        rows = np.c_[np.ones(len(array)), array.reshape(len(array), -1)]
        if seeds > 1:
            sums = rows.reshape(seeds, chains, -1).sum(axis=1)
        else:
            parts = Parts(1, chains, 1).members(0).values()
            sums = np.array([rows[members].sum(axis=0) for members in parts])
        texts = [doubt.text() for doubt in seed_doubts(seeds, chains)]
        for text in (*(texts or _tail_warnings(rows[:, 1:])), *self._start_warnings):
            warnings.warn(text, stacklevel=2)
        estimates, deviations = Bins({"": sums}).resamples(
            lambda means: {"": means[""].reshape(-1, *array.shape[1:])}
        )
        (value, error), noise = tuple(estimates[""]), {self._source: deviations[""]}
        return Estimate.with_noise(value[()], error[()], partial(dict, noise))

    def __copy__(self) -> "Chains":
        """A copy that shared its masses would advance with the original."""
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        setup = self._sets[0].setup
        ends = "rings" if setup.is_ring else f"left={self.left!r}, right={self.right!r}"
        return (
            f"<Chains: {len(self._sets)} seeds of {setup.chains}, N={setup.N}, {setup.dynamics}, "
            f"{ends}, time={self.time}>"
        )


def _is_same(value: Any) -> bool:
    return isinstance(value, str) and value.lower() == SAME.name


def _tail_warnings(values: np.ndarray) -> list[str]:
    """A warning if a few of the values[chain, entry] make up most of their mean's error."""
    columns = watched_entries(values.shape[1])
    with np.errstate(all="ignore"):
        shape = Shape.of(values[:, columns])
    # Values that are all alike are often meant to be, as at time 0, so no entry is judged alone.
    watch, mean = Watch(("values",), columns, Kind.SMOOTH), np.ones(values.shape[1])
    found = examine(watch, Estimate(mean, mean), shape, np.abs(shape.skewness), len(values))
    doubts = doubts_from(watch, found._replace(thin_entries=[]), len(values))
    return [f"{doubt.problem} Use more `seeds` or `chains`." for doubt in doubts]


def _start_warnings(parts: Parts) -> list[str]:
    if not parts.shared_groups:
        return []
    return [
        "several seeds start from related rows of the ensemble, so the errors leave out the noise "
        f"of its {parts.rows} rows. Give one row for each chain, with a multiple of 64 `chains`, "
        "or run a `transient`, whose errors include it."
    ]
