"""Pick the records that a figure shows."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import TypeVar

import numpy as np

from ...analysis.estimate import Estimate, stack
from ...results.numbers import label
from ...results.parameters import in_words, varying_keys
from ...results.records import Record, Results, StudyResults
from ...theory.state import State

K = TypeVar("K", bound=Hashable)
MOST_TIMES = 6


def studies(results: Results, kind: str) -> Iterator[StudyResults]:
    return (study for study in results.values() if study.kind == kind)


def having(records: Iterable[Record], dataset: str) -> list[Record]:
    """On a partial run some points have measured nothing yet."""
    return [record for record in records if dataset in record]


def some(count: int, most: int) -> np.ndarray:
    """Evenly spaced indices, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


def spread(records: list[Record], most: int) -> tuple[list[Record], str]:
    """At most `most` records, evenly chosen, and words for the caption if any are left out."""
    if len(records) <= most:
        return records, ""
    chosen = [records[k] for k in some(len(records), most)]
    return chosen, f" {most} of the {len(records)} points are shown; results.h5 has all."


def grouped(records: Iterable[Record], key: Callable[[Record], K]) -> dict[K, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[key(record)].append(record)
    return dict(groups)


def attribute(records: Iterable[Record], key: str) -> np.ndarray:
    return np.array([record.attrs[key] for record in records])


def stacked(records: Iterable[Record], dataset: str) -> Estimate:
    return stack(record[dataset] for record in records)


def reservoir(record: Record, side: str) -> State:
    return State(*(record.attrs[f"{variable}_{side}"] for variable in ("beta", "m", "a", "h")))


def is_drained(record: Record) -> bool:
    """Whether an end such as a sink takes its site beyond the critical line."""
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
    """Names its series in a figure's CSV."""
    return f"point {label(record)}, N = {record.attrs['N']}"


def drawn_as_text(words: str) -> str:
    """matplotlib would take what stands between the dollars of a file's name for mathematics."""
    return words.replace("$", r"\$")


def legend_name(record: Record, shown: Sequence[Record]) -> str:
    """`caption_name`, for drawing inside a figure."""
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
