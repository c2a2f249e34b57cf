"""The values of a transient's keys: its ends, its start, its planted peaks and its times."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...config import limits
from ...config.masses import Masses, masses_of
from ...config.states import read_states
from ...config.values import (
    BadValue,
    choice,
    each_once,
    inside,
    known_keys,
    number,
    one_or_many,
    shown,
    whole_number,
)
from ...theory.state import State

# A reservoir, or "wall", "sink" or "ring".
End = State | str
Start = State | Masses
# Gives the masses of a file that the input names, for a chain of so many sites.
ReadFile = Callable[[str, int], Masses]


def read_ends(value: Any, words: tuple[str, ...] = ("wall", "sink")) -> list[End]:
    def read(entry: Any) -> list[Any]:
        if isinstance(entry, str):
            return [choice(*words)(entry)]
        return read_states(entry, may_cut_off=True)

    return each_once(value, read)


def read_starts(value: Any, read_file: ReadFile, sizes: list[int]) -> list[Start]:
    def read(entry: Any) -> list[Any]:
        if isinstance(entry, dict) and "masses" in map(str.lower, entry):
            given = known_keys(entry, ["masses"])["masses"]
            # `run` puts a name in place of an array, which would be too long for the input.
            make = (
                partial(read_file, given)
                if isinstance(given, str)
                else partial(masses_of, "masses", given)
            )
            return [inside("masses", make, size) for size in sizes][:1]
        if not (isinstance(entry, dict) and "file" in map(str.lower, entry)):
            return read_states(entry, closed=True)
        name = known_keys(entry, ["file"])["file"]
        if not isinstance(name, str) or not name:
            raise BadValue(f"{shown(name)} is not a file name.", "file")
        return [inside("file", partial(read_file, name), size) for size in sizes][:1]

    return each_once(value, read)


def positive_mass(value: Any) -> float:
    if not 0 < (mass := number(value)) <= limits.LARGEST_MASS:
        raise BadValue(
            f"{mass:g} is not allowed. Give a mass above 0, up to {limits.LARGEST_MASS:g}."
        )
    return mass


@dataclass(frozen=True)
class Planted:
    """A peak on `site`, counted from 1, or on each multiple of it."""

    site: int
    mass: float
    repeats: bool

    def plant(self, masses: np.ndarray) -> None:
        """Into masses[site, ...]."""
        masses[self.site - 1 : None if self.repeats else self.site : self.site] = self.mass

    def __str__(self) -> str:
        return f"{{{'every' if self.repeats else 'site'}: {self.site}, mass: {self.mass!r}}}"


def _planted(entry: Any) -> Planted:
    entries = known_keys(entry, ("site", "every", "mass"))
    if len(entries) != 2 or "mass" not in entries:
        raise BadValue("a peak is {site: 16, mass: 20} or {every: 10, mass: 300}.")
    key = "site" if "site" in entries else "every"
    site = inside(key, whole_number(1, limits.SITES), entries[key])
    return Planted(site, inside("mass", positive_mass, entries["mass"]), key == "every")


def read_peaks(value: Any) -> tuple[Planted, ...]:
    entries = value if isinstance(value, list) else [value]
    return tuple(inside(index, _planted, entry) for index, entry in enumerate(entries))


def read_times(value: Any) -> tuple[int, ...]:
    times = one_or_many(value, whole_number(0, limits.SWEEPS), whole=True)
    if len(set(times)) < len(times):
        raise BadValue("a time is listed twice. Keep one.")
    if len(times) > limits.TIMES:
        raise BadValue(
            f"more than {limits.TIMES:_} times. Use fewer, such as a range with `scale: log`."
        )
    return tuple(sorted(times))
