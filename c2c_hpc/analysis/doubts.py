"""A warning about results: what is wrong, with which datasets, and what to change in the input."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Any

from ..wording import listed

EVERYTHING = ("*",)
_MOST_NAMED = 10


@dataclass(frozen=True)
class Doubt:
    """One warning. `about` holds the names of datasets, in which a * stands for any text."""

    problem: str
    about: tuple[str, ...] = EVERYTHING
    # What else the user can do, in whole sentences.
    advice: str = ""
    # How many times more data would clear it: 0 if more would not help, and inf if nobody knows.
    # `diagnostics/remedies.py` turns this into a number of sweeps or of seeds.
    growth: float = 0.0
    # Whether the start may still show in the results, so that `warmup: auto` would help.
    needs_warmup: bool = False
    # Whether only more seeds would help a transient, because a seed's chains share their picks.
    needs_seeds: bool = False
    # The keys of the input to change, with their new values.
    remedy: Mapping[str, Any] = field(default_factory=dict)
    # Keys that mostly clear it at a lower cost. The text names them first.
    cheaper_remedy: Mapping[str, Any] = field(default_factory=dict)

    @property
    def is_about_length(self) -> bool:
        return self.growth > 0 or self.needs_warmup

    def datasets(self, measured: Iterable[str]) -> list[str]:
        """The names among the `measured` datasets that this warning is about."""
        return [name for name in measured if any(fnmatchcase(name, one) for one in self.about)]

    def text(self, measured: Sequence[str] = ()) -> str:
        remedies = remedy_text(self.cheaper_remedy, self.remedy)
        sentences = [self.problem, self._scope(measured), remedies, self.advice]
        return " ".join(filter(None, sentences))

    def _scope(self, measured: Sequence[str]) -> str:
        if not (names := self.datasets(measured)):
            return ""
        if self.about == EVERYTHING:
            return "This concerns all results."
        shown = [f"`{name}`" for name in names[:_MOST_NAMED]]
        if len(names) > _MOST_NAMED:
            shown.append(f"{len(names) - _MOST_NAMED} more")
        return f"This concerns {listed(shown)}."


def title_of(warning: str) -> str:
    """The first words of a warning, which say what kind it is."""
    return re.split(r"[:,]|\. ", warning, maxsplit=1)[0]


def _change_text(key: str, value: Any) -> str:
    if key == "times":
        return f"the time {value[-1]:_} at the end of `times`"
    return f"`{key}: {value:_}`" if isinstance(value, int) else f"`{key}: {value}`"


def remedy_text(*remedies: Mapping[str, Any]) -> str:
    """A sentence that offers `remedies`, each a set of input keys and values, as alternatives."""
    texts = [listed([_change_text(*change) for change in one.items()]) for one in remedies if one]
    return f"Use {', or else '.join(texts)}." if texts else ""


def rounded_up(number: float) -> int:
    """Round `number` up to a whole number with at most two significant digits."""
    unit = 10 ** max(0, math.floor(math.log10(max(number, 1))) - 1)
    return int(math.ceil(number / unit) * unit)
