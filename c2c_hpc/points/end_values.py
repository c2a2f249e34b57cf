"""Read the values of the keys `left` and `right`."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Annotated, Any

from pydantic import PlainValidator

from ..chains.cycles import Cycle
from ..chains.ends import NAMED_ENDS, End, reservoir
from ..chains.own_ends import HeatEnd, RuleEnd
from ..config import limits
from ..config.states import read_states, states_of
from ..config.values import (
    BadValue,
    choice,
    count_of,
    each_once,
    flag,
    inside,
    known_keys,
    number,
    one_or_many,
    refuse_too_many,
    shown,
    suggestion,
    whole_number,
)
from ..user_code.rule import Rule

# Gives the rule that a text of the input names.
ReadRule = Callable[[str], Rule]

# Stands for the right end that is whatever the left one is.
SAME = End("same", -1)
_CYCLE_KEYS = ("cycle", "every", "once")
_EXAMPLE = "{cycle: [{beta: 0.1, m: -1}, wall], every: 50}"


def _entries(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _has_key(entry: Any, *keys: str) -> bool:
    return isinstance(entry, dict) and any(key.lower() in keys for key in entry)


def _is_cycle(entry: Any) -> bool:
    return _has_key(entry, *_CYCLE_KEYS)


def _beta_of_heat(key: str, value: Any) -> float:
    given = number(value)
    beta = given if key == "beta" else 1 / given if given else -1.0
    if not 0 <= beta <= limits.LARGEST_POTENTIAL:
        raise BadValue(
            f"{key} = {given:g} is not allowed. Give beta from 0 to {limits.LARGEST_POTENTIAL:g}, "
            "or its inverse T."
        )
    return beta


def _heat_ends(entry: Any) -> list[End]:
    if _has_key(entry, "m", "mu", "a", "h", "h_tilde", "cutoff"):
        raise BadValue(
            "an end that exchanges only heat has a temperature and nothing else. Write "
            "{beta: 0.4, exchanges: heat}, or give T."
        )
    given = known_keys(entry, ("beta", "T", "exchanges"))
    inside("exchanges", choice("heat"), given.pop("exchanges"))
    if len(given) != 1:
        raise BadValue("give either `beta` or `T`, as in {beta: 0.4, exchanges: heat}.")
    ((key, value),) = given.items()
    betas = inside(key, partial(one_or_many, read=partial(_beta_of_heat, key)), value)
    return [HeatEnd.at_beta(beta) for beta in betas]


def _rule_ends(entry: Any, read_rule: ReadRule) -> list[End]:
    def read(text: Any) -> End:
        if not isinstance(text, str):
            raise BadValue(f"{shown(text)} is not a function. Write my_functions.py:leak.")
        return RuleEnd.of(read_rule(text))

    return list(
        inside("rule", partial(one_or_many, read=read), known_keys(entry, ["rule"])["rule"])
    )


def _own_ends(entry: Any, read_rule: ReadRule) -> list[End]:
    """Read an entry that gives ends which pass only heat, or ends that follow a user's rule.

    Any other entry gives an empty list.
    """
    if _has_key(entry, "exchanges"):
        return _heat_ends(entry)
    return _rule_ends(entry, read_rule) if _has_key(entry, "rule") else []


def _named_end(word: Any, named: dict[str, End]) -> End:
    if (name := str(word).lower()) not in named:
        raise BadValue(
            f"{shown(word)} is not an end. Give a state such as {{beta: 0.1, m: -1}}, a cycle such "
            f"as {_EXAMPLE}, a function as {{rule: ...}}, or a word. {suggestion(name, named)}"
        )
    return named[name]


def _turns(read_rule: ReadRule, entry: Any) -> list[End]:
    """Read the ends that one entry in a `cycle` stands for. A state may occur more than once."""
    if _is_cycle(entry):
        raise BadValue("a cycle cannot hold another. List all the turns in one.")
    if not isinstance(entry, dict):
        return [_named_end(entry, NAMED_ENDS)]
    if own := _own_ends(entry, read_rule):
        return own
    return [reservoir(state) for state in states_of(entry, closed=False, may_cut_off=True)]


def _cycles(entry: Any, read_rule: ReadRule) -> list[End]:
    """Read an entry {cycle, every, once}, and make one cycle for each value of `every`."""
    given = known_keys(entry, _CYCLE_KEYS)
    for key in (key for key in ("cycle", "every") if key not in given):
        raise BadValue(f"a cycle needs `{key}`, as in {_EXAMPLE}.")
    if given["cycle"] in (None, "", []):
        raise BadValue("the cycle is empty. Give the ends that take turns.", "cycle")
    refuse_too_many(count_of(given["cycle"]), "turns")

    def read_turns(value: Any) -> list[End]:
        read = partial(_turns, read_rule)
        return [end for k, one in enumerate(_entries(value)) for end in inside(k, read, one)]

    read_lengths = partial(one_or_many, read=whole_number(1, limits.SWEEPS), whole=True)
    ends = inside("cycle", read_turns, given["cycle"])
    rules = {end.rule for end in ends if isinstance(end, RuleEnd)}
    if len({rule.name for rule in rules}) < len(rules):
        raise BadValue("two of its rules have the same name. Rename one function.", "cycle")
    lengths = inside("every", read_lengths, given["every"])
    if len(set(lengths)) < len(lengths):
        raise BadValue("a length is listed twice. Keep one, and raise `seeds` instead.", "every")
    once = inside("once", flag, given.get("once", False))
    return [Cycle.of(ends, every, once) for every in lengths]


def read_ends(value: Any, read_rule: ReadRule, may_be_same: bool = False) -> list[End]:
    named = NAMED_ENDS | ({SAME.name: SAME} if may_be_same else {})

    def read(entry: Any) -> list[End]:
        if _is_cycle(entry):
            return _cycles(entry, read_rule)
        if isinstance(entry, str):
            return [_named_end(entry, named)]
        if own := _own_ends(entry, read_rule):
            if len({end.fingerprint for end in own}) < len(own):
                raise BadValue("an end is listed twice. Keep one, and raise `seeds` instead.")
            return own
        return [reservoir(state) for state in read_states(entry, may_cut_off=True)]

    ends = each_once(value, read)
    rules = [end.rule for end in ends if isinstance(end, RuleEnd) and end.rule.record]
    if len({tuple(rule.record["sums"]) for rule in rules}) < len(rules):
        raise BadValue(
            "two of these rules give the same answers on every probe. If a loop made them, bind "
            "its variable, as in `def leak(c, u, share=share)`. Else keep one."
        )
    if SAME in ends and len(ends) > 1:
        raise BadValue("`same` stands alone. Give the other ends a study of their own.")
    return ends


LeftEnds = Annotated[
    list[End], PlainValidator(lambda value, info: read_ends(value, info.context.rule))
]
RightEnds = Annotated[
    list[End],
    PlainValidator(lambda value, info: read_ends(value, info.context.rule, may_be_same=True)),
]


def pairs_of_ends(lefts: list[End], rights: list[End]) -> list[tuple[End, End]]:
    return [(left, left if right == SAME else right) for left, right in product(lefts, rights)]
