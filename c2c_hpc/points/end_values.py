"""Read the values of the keys `left` and `right`."""

from functools import partial
from itertools import product
from typing import Annotated, Any

from pydantic import PlainValidator

from ..chains.cycles import Cycle
from ..chains.ends import NAMED_ENDS, End, reservoir
from ..config import limits
from ..config.states import read_states, states_of
from ..config.values import (
    BadValue,
    count_of,
    each_once,
    flag,
    inside,
    known_keys,
    one_or_many,
    refuse_too_many,
    shown,
    suggestion,
    whole_number,
)

# Stands for the right end that is whatever the left one is.
SAME = End("same", -1)
_CYCLE_KEYS = ("cycle", "every", "once")
_EXAMPLE = "{cycle: [{beta: 0.1, m: -1}, wall], every: 50}"


def _entries(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _is_cycle(entry: Any) -> bool:
    return isinstance(entry, dict) and any(key.lower() in _CYCLE_KEYS for key in entry)


def _named_end(word: Any, named: dict[str, End]) -> End:
    if (name := str(word).lower()) not in named:
        raise BadValue(
            f"{shown(word)} is not an end. Give a state such as {{beta: 0.1, m: -1}}, a cycle such "
            f"as {_EXAMPLE}, or a word. {suggestion(name, named)}"
        )
    return named[name]


def _turns(entry: Any) -> list[End]:
    """The ends of one entry of a cycle. Unlike a list of points, it may hold a state twice."""
    if _is_cycle(entry):
        raise BadValue("a cycle cannot hold another. List all the turns in one.")
    if not isinstance(entry, dict):
        return [_named_end(entry, NAMED_ENDS)]
    return [reservoir(state) for state in states_of(entry, closed=False, may_cut_off=True)]


def _cycles(entry: Any) -> list[End]:
    """One cycle for each value of its `every`."""
    given = known_keys(entry, _CYCLE_KEYS)
    for key in (key for key in ("cycle", "every") if key not in given):
        raise BadValue(f"a cycle needs `{key}`, as in {_EXAMPLE}.")
    if given["cycle"] in (None, "", []):
        raise BadValue("the cycle is empty. Give the ends that take turns.", "cycle")
    refuse_too_many(count_of(given["cycle"]), "turns")

    def read_turns(value: Any) -> list[End]:
        return [end for k, one in enumerate(_entries(value)) for end in inside(k, _turns, one)]

    read_lengths = partial(one_or_many, read=whole_number(1, limits.SWEEPS), whole=True)
    ends = inside("cycle", read_turns, given["cycle"])
    lengths = inside("every", read_lengths, given["every"])
    if len(set(lengths)) < len(lengths):
        raise BadValue("a length is listed twice. Keep one, and raise `seeds` instead.", "every")
    once = inside("once", flag, given.get("once", False))
    return [Cycle.of(ends, every, once) for every in lengths]


def read_ends(value: Any, may_be_same: bool = False) -> list[End]:
    named = NAMED_ENDS | ({SAME.name: SAME} if may_be_same else {})

    def read(entry: Any) -> list[End]:
        if _is_cycle(entry):
            return _cycles(entry)
        if isinstance(entry, str):
            return [_named_end(entry, named)]
        return [reservoir(state) for state in read_states(entry, may_cut_off=True)]

    ends = each_once(value, read)
    if SAME in ends and len(ends) > 1:
        raise BadValue("`same` stands alone. Give the other ends a study of their own.")
    return ends


LeftEnds = Annotated[list[End], PlainValidator(lambda value: read_ends(value))]
RightEnds = Annotated[list[End], PlainValidator(lambda value: read_ends(value, may_be_same=True))]


def pairs_of_ends(lefts: list[End], rights: list[End]) -> list[tuple[End, End]]:
    return [(left, left if right == SAME else right) for left, right in product(lefts, rights)]
