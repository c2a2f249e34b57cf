"""Time what site rates, an end that exchanges only heat, and a user's rule add to a task."""

from typing import Any

import numpy as np

from ..pipeline.load import sweep_of_dict
from .one_core import OneCore
from .speed import ratio_text, task_timer

_SITES = 160
_PLAIN = {
    "kind": "ness",
    "N": _SITES,
    "left": {"beta": 0.1, "m": -1},
    "right": {"beta": 0, "m": -1},
}


def _leak(c: np.ndarray, u: np.ndarray) -> None:
    c[0] *= 0.9


_CHANGES: dict[str, dict[str, Any]] = {
    "site rates, with nearly every pick acting": {"site_rates": {"site": 1, "rate": 0.5}},
    "a heat end": {"right": {"beta": 0.3, "exchanges": "heat"}},
    "a leak as a rule": {"right": {"rule": _leak}},
}


def against_plain_chain(bench: OneCore) -> None:
    changes: dict[str, dict[str, Any]] = {"plain": {}, **_CHANGES}
    points = {
        name: sweep_of_dict({"studies": {"bench": _PLAIN | change}}).points[0]
        for name, change in changes.items()
    }
    times = bench.race(**{name: task_timer(one, bench.store) for name, one in points.items()})
    for name in _CHANGES:
        ratio = ratio_text(times[name], times["plain"])
        print(f"cost of {name}, at N = {_SITES}: {ratio} times the run without")
