"""Turn what a point's warnings lack, such as ten times the data, into keys of the input.

All warnings about the amount of data get the same remedy, which is enough for each of them.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from ..analysis.doubts import EVERYTHING, Doubt, rounded_up
from ..chains.setup import Setup
from ..config import limits

# More seeds keep the saved work. Beyond this many, fewer and larger ones cost less.
_MOST_SEEDS = 2048
ANEW = "That needs a new name for the study, or a new output folder."
_OUT_OF_REACH = "No run within the limits would be long enough."
_UNFINISHED = "Let the run finish."

Keys = dict[str, Any]


class SteadyRun(NamedTuple):
    """The facts about a steady run that are needed to suggest a longer one."""

    N: int
    # The sweeps that a seed has measured, and those that its slowest time calls for.
    sweeps: int
    enough: float
    cap: int
    is_auto: bool
    has_fixed_warmup: bool


class _Advice(NamedTuple):
    """What to do about some warnings. `is_hopeless` says that no feasible run would clear them."""

    words: str
    remedy: Keys | None = None
    cheaper_remedy: Keys | None = None
    is_hopeless: bool = False

    def given_to(self, doubt: Doubt) -> Doubt:
        return replace(
            doubt,
            remedy=self.remedy or {},
            cheaper_remedy=self.cheaper_remedy or {},
            advice=f"{self.words} {doubt.advice}".strip(),
        )


def auto_keys(n_sites: int, sweeps: float) -> Keys:
    """The input keys for `sweeps: auto`, with `max_sweeps` if `sweeps` exceeds the usual limit."""
    cap = {"max_sweeps": rounded_up(sweeps)} if sweeps > limits.usual_cap(n_sites) else {}
    return {"sweeps": "auto"} | cap


def _more_sweeps(run: SteadyRun, doubts: list[Doubt]) -> _Advice:
    """Advise a length of the run that clears all `doubts`, and also covers its slowest time."""
    growth = max(doubt.growth for doubt in doubts)
    if math.isinf(growth):
        return _Advice("No number of sweeps is known to be enough.", is_hopeless=True)
    needed = max(run.enough, growth * run.sweeps)
    if needed > limits.SWEEPS:
        return _Advice(_OUT_OF_REACH, is_hopeless=True)
    needs_warmup = run.has_fixed_warmup and any(doubt.needs_warmup for doubt in doubts)
    words, warmup = (ANEW, {"warmup": "auto"}) if needs_warmup else ("", {})
    if needed <= run.cap:
        return _Advice(words or _UNFINISHED, warmup)
    if run.is_auto:
        return _Advice(words, warmup | {"max_sweeps": rounded_up(needed)})
    fixed = {"sweeps": rounded_up(needed)}
    return _Advice(words, warmup | fixed, warmup | auto_keys(run.N, needed))


def _more_seeds(
    setup: Setup, planned_seeds: int, finished_seeds: int, doubts: list[Doubt]
) -> _Advice:
    growth = max(doubt.growth for doubt in doubts)
    if math.isinf(growth):
        return _Advice("No number of chains is known to be enough.", is_hopeless=True)
    named = (doubt.remedy.get("seeds", 0) for doubt in doubts)
    seeds, chains = max(rounded_up(growth * finished_seeds), *named), setup.chains
    if seeds <= planned_seeds:
        return _Advice(_UNFINISHED)
    most_chains = min(limits.CHAINS, limits.MASSES_PER_TASK // setup.N)
    if seeds <= _MOST_SEEDS or any(doubt.needs_seeds for doubt in doubts) or chains == most_chains:
        remedy, words = {"seeds": seeds}, ""
    else:
        remedy = {"seeds": rounded_up(max(seeds * chains / most_chains, 64)), "chains": most_chains}
        words = ANEW
    if remedy["seeds"] > limits.TASKS:
        return _Advice(_OUT_OF_REACH, is_hopeless=True)
    return _Advice(words, remedy)


def _with_one_advice(
    doubts: list[Doubt], lacks_data: Callable[[Doubt], bool], advise: Callable[..., _Advice]
) -> list[Doubt]:
    """Attach the same advice to all warnings in `doubts` that more data would clear.

    `lacks_data` selects those warnings, and `advise` makes the advice. If a warning concerns only
    some datasets and no feasible run would clear it, it gets separate advice, so that the other
    warnings still get a useful one.
    """
    advice: dict[int, _Advice] = {}
    lacking = {k: doubt for k, doubt in enumerate(doubts) if lacks_data(doubt)}
    for k, doubt in lacking.items():
        if doubt.about != EVERYTHING and (alone := advise([doubt])).is_hopeless:
            advice[k] = alone
    if others := [k for k in lacking if k not in advice]:
        advice |= dict.fromkeys(others, advise([doubts[k] for k in others]))
    return [advice[k].given_to(one) if k in advice else one for k, one in enumerate(doubts)]


def with_more_sweeps(doubts: list[Doubt], run: SteadyRun) -> list[Doubt]:
    """Give the warnings about the length of a steady run their common remedy."""
    return _with_one_advice(doubts, lambda one: one.is_about_length, partial(_more_sweeps, run))


def with_more_seeds(doubts: list[Doubt], setup: Setup, seeds: int, finished: int) -> list[Doubt]:
    """Give the warnings about too few seeds or chains their common remedy.

    `seeds` is the number of seeds in the input, and `finished` the number that have results.
    """
    more_seeds = partial(_more_seeds, setup, seeds, finished)
    return _with_one_advice(
        doubts, lambda one: one.growth > 0 or one.remedy.keys() == {"seeds"}, more_seeds
    )
