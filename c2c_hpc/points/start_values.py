"""Read the values of the keys `start` and `peaks`."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import product
from typing import Annotated, Any

from pydantic import PlainValidator

from ..chains.ends import End
from ..chains.setup import Planted, Setup, Start
from ..chains.starts import Given, Independent
from ..config import limits
from ..config.masses import Masses, masses_of
from ..config.states import read_states
from ..config.values import (
    BadValue,
    count_of,
    each_once,
    inside,
    known_keys,
    number,
    shown,
    whole_number,
)

# Reads a file of masses that the input names, given its name and the number of sites.
ReadFile = Callable[[str, int], Masses]


def _profile(value: Any, sizes: list[int]) -> Independent:
    """Read a `profile`: one state for each stretch of the chain. A state may occur twice."""
    count = count_of(value) if value else 0
    if not 0 < count <= min(sizes, default=limits.SITES):
        raise BadValue(f"there are {count:_} states. Give from one to N, a stretch for each.")
    entries, read = value if isinstance(value, list) else [value], partial(read_states, closed=True)
    return Independent(
        tuple(state for k, entry in enumerate(entries) for state in inside(k, read, entry))
    )


def _given(key: str, value: Any, read_file: ReadFile, sizes: list[int]) -> list[Start]:
    if key == "file" and not (isinstance(value, str) and value):
        raise BadValue(f"{shown(value)} is not a file name.")
    # Under `masses`, `run` puts a name in place of an array that would be too long for the input.
    read = partial(read_file, value) if isinstance(value, str) else partial(masses_of, key, value)
    for_each_size = [read(size) for size in sizes]
    return [Given(masses) for masses in for_each_size[:1]]


def _form_of_start(entry: Any) -> str | None:
    """Which of the keys `masses`, `file` and `profile` an entry has, or None if it gives states."""
    keys = set(map(str.lower, entry)) if isinstance(entry, dict) else set()
    return next((key for key in ("masses", "file", "profile") if key in keys), None)


def _count_of_starts(entry: Any) -> int:
    return 1 if _form_of_start(entry) else count_of(entry)


def read_starts(value: Any, read_file: ReadFile, sizes: list[int]) -> list[Start]:
    def read(entry: Any) -> list[Start]:
        if isinstance(entry, str) and entry.lower() in ("condensed", "spread"):
            raise BadValue(
                f"`{entry.lower()}` is for `kind: closed`, whose fixed totals say how much energy "
                "there is to place. Give a state, a `profile`, `masses` or a `file`."
            )
        if (key := _form_of_start(entry)) is None:
            return [Independent((state,)) for state in read_states(entry, closed=True)]
        content = known_keys(entry, [key])[key]
        if key == "profile":
            return [inside(key, partial(_profile, sizes=sizes), content)]
        found: list[Start] = inside(
            key, lambda given: _given(key, given, read_file, sizes), content
        )
        return found

    entries = value if isinstance(value, list) else []
    profiles = [entry for entry in entries if _form_of_start(entry) == "profile"]
    if count_of(profiles) > limits.PROFILE_STATES:
        raise BadValue(
            f"the profiles have over {limits.PROFILE_STATES:_} states in all. Split them over "
            "several input files."
        )
    return each_once(
        value, read, lambda start: (start.state or start).fingerprint, _count_of_starts
    )


def positive_mass(value: Any) -> float:
    if not 0 < (mass := number(value)) <= limits.LARGEST_MASS:
        raise BadValue(
            f"{mass:g} is not allowed. Give a mass above 0, up to {limits.LARGEST_MASS:g}."
        )
    return mass


def _planted(entry: Any, sizes: list[int]) -> Planted:
    entries = known_keys(entry, ("site", "every", "mass"))
    if len(entries) != 2 or "mass" not in entries:
        raise BadValue("a peak is {site: 16, mass: 20} or {every: 10, mass: 300}.")
    key = "site" if "site" in entries else "every"
    site = inside(key, whole_number(1, limits.SITES), entries[key])
    if site > min(sizes, default=site):
        raise BadValue(f"site {site} is beyond the chain's {min(sizes)} sites.")
    return Planted(site, inside("mass", positive_mass, entries["mass"]), key == "every")


def _peaks(value: Any, sizes: list[int]) -> tuple[Planted, ...]:
    entries = value if isinstance(value, list) else [value]
    return tuple(inside(k, partial(_planted, sizes=sizes), one) for k, one in enumerate(entries))


Starts = Annotated[
    Sequence[Any],
    PlainValidator(
        lambda value, info: read_starts(value, info.context.masses, info.data.get("N", []))
    ),
]
PlantedPeaks = Annotated[
    tuple[Planted, ...], PlainValidator(lambda value, info: _peaks(value, info.data.get("N", [])))
]


def setups_of(
    shared: Setup, sizes: list[int], ends: list[tuple[End, End]], starts: Sequence[Start]
) -> Iterator[Setup]:
    """Yield a copy of `shared` for each size, pair of ends and start. The start varies fastest."""
    for n_sites, (left, right), start in product(sizes, ends, starts):
        yield replace(shared, N=n_sites, left=left, right=right, start=start)
