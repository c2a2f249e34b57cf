"""Pick the records that a figure shows, and name them."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from ...results.numbers import label
from ...results.parameters import in_words, varying_keys
from ...results.records import Record, Results, StudyResults
from ...theory.state import State
from ...wording import listed
from .panel import some

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")
_MOST_TIMES, _MOST_NAMED = 6, 8


def studies(results: Results, kind: str) -> Iterator[StudyResults]:
    return (study for study in results.values() if study.kind == kind)


def having(records: Iterable[Record], dataset: str) -> list[Record]:
    """The `records` that have `dataset`. In a partial run some have measured nothing yet."""
    return [record for record in records if dataset in record]


def spread(items: Sequence[T], most: int) -> list[T]:
    """Choose up to `most` of the `items`, evenly spaced, including the first and the last."""
    return [items[k] for k in some(len(items), most)] if items else []


def left_out(shown: Sequence[Record], among: Sequence[Record]) -> str:
    """A caption's sentence on the points that a figure shows, if it does not show them all."""
    if len(shown) >= len(among):
        return ""
    rest = [record for record in among if record not in shown]
    words = f" It shows {len(shown)} of the {len(among)} points"
    if len({record.path.split("/")[1] for record in among}) == 1:
        named, verb = (shown, ": ") if len(shown) <= len(rest) else (rest, ", without ")
        words += verb + listed(sorted(map(label, named))) if len(named) <= _MOST_NAMED else ""
    return f"{words}. results.h5 has all that is measured."


def points_behind(records: Iterable[Record], study: StudyResults) -> list[Record]:
    """The points that `records` stand for: a point itself, or the points that went into a fit."""
    used = (
        [study[index] for index in one["points"].value] if "points" in one else [one]
        for one in records
    )
    return [point for points in used for point in points]


def some_times(record: Record, most: int = _MOST_TIMES) -> np.ndarray:
    """The indices of up to `most` of a transient's times, for a figure with a curve for each."""
    return some(record.shapes["time"][0], most)


def times_left_out(record: Record, most: int = _MOST_TIMES) -> str:
    """A caption's sentence on how many of the times a figure shows, or "" if it shows them all."""
    count = record.shapes["time"][0]
    return f" It has {most} of the {count} times." if count > most else ""


class Scan(NamedTuple):
    """A scan over the parameter named `key`, such as N, which a figure has on its x axis.

    `series` maps the name of each curve to its points, which agree in all other parameters.
    """

    key: str
    series: dict[str, list[Record]]

    @property
    def records(self) -> list[Record]:
        return [record for members in self.series.values() for record in members]

    @property
    def scale(self) -> str:
        values = attribute(self.records, self.key)
        return "log" if 0 < 30 * values.min() < values.max() else "linear"


def scan_over(records: list[Record], keys: Iterable[str], most: int) -> Scan | None:
    """Arrange `records` as a scan over whichever of `keys` gives the longest series.

    At most `most` series are kept. Returns None if no series has two points.
    """

    def over(key: str) -> Scan:
        members = [one for one in records if isinstance(one.attrs.get(key), int | float)]
        members.sort(key=lambda record: record.attrs[key])
        others = [
            other
            for other in varying_keys([one.attrs for one in members])
            # With `right: same`, the other end repeats the key.
            if any(one.attrs.get(other) != one.attrs[key] for one in members)
        ]
        series = grouped(members, lambda record: drawn_as_text(in_words(record.attrs, others)))
        return Scan(key, dict(spread(list(series.items()), most)))

    def longest(scan: Scan) -> int:
        return max(map(len, scan.series.values()), default=0)

    best = max(map(over, keys), key=longest, default=None)
    return best if best and longest(best) > 1 else None


def grouped(records: Iterable[Record], key: Callable[[Record], K]) -> dict[K, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def attribute(records: Iterable[Record], key: str) -> np.ndarray:
    return np.array([record.attrs[key] for record in records])


def reservoir(record: Record, side: str) -> State:
    return State(*(record.attrs[f"{variable}_{side}"] for variable in ("beta", "m", "a", "h")))


def is_drained(record: Record) -> bool:
    """Whether an end drains the chain, as a sink does by removing the mass of its site.

    That is so if the end is neither a reservoir nor a wall, and h / a^2 on its site is above 2 or
    undefined.
    """
    if "h_tilde" not in record:
        return False
    ends = (record.attrs.get(side, "reservoir") for side in ("left", "right"))
    on_end_sites = zip(ends, record["h_tilde"].value[[0, -1]], strict=True)
    return any(end not in ("reservoir", "wall") and not h <= 2 for end, h in on_end_sites)


def shared_reservoir(records: list[Record]) -> State | None:
    """The reservoir that all these paths have at the same end. For a single path, the left one."""
    for side in ("left", "right"):
        if len(states := {reservoir(record, side) for record in records}) == 1:
            return states.pop()
    return None


def point_name(record: Record) -> str:
    """The name of a point's series in a figure's CSV."""
    return f"point {label(record)}, N = {record.attrs['N']}"


def drawn_as_text(words: str) -> str:
    """Escape the dollar signs in `words`, which matplotlib would take for mathematics."""
    return words.replace("$", r"\$")


def legend_name(record: Record, shown: Sequence[Record]) -> str:
    """A legend's name for `record`: the parameters that tell it from the other points `shown`.

    This is `caption_name` with its dollar signs escaped for matplotlib.
    """
    return drawn_as_text(caption_name(record, shown))


def caption_name(record: Record, shown: Sequence[Record]) -> str:
    """The parameters that tell a point from the others that are shown."""
    points = [other.attrs for other in shown]
    keys = varying_keys(points) or ["N"]
    sides = [[key for key in keys if key.endswith(side)] for side in ("_left", "_right")]
    shared = [[key.rpartition("_")[0] for key in side] for side in sides]
    values = [[[point.get(key) for key in side] for point in points] for side in sides]
    if shared[0] != shared[1] or values[0] != values[1]:
        return in_words(record.attrs, keys)
    # Equal ends are named once.
    names = dict(zip(sides[0], shared[0], strict=True))
    attrs = {names.get(key, key): value for key, value in record.attrs.items()}
    return in_words(attrs, [names.get(key, key) for key in keys if key not in sides[1]])


def with_dynamics(name: str, record: Record, shown: Iterable[Record]) -> str:
    """The name of a series, which also says its dynamics if the figure has both."""
    is_mixed = len({other.attrs["dynamics"] for other in shown}) > 1
    return f"{name}, {record.attrs['dynamics']}" if is_mixed else name
