"""Time what it costs to change running chains: by hand on `Chains`, and with a `cycle`."""

import time
from collections.abc import Callable
from itertools import count, product

import numpy as np

from ..stepping import Chains
from .one_core import OneCore
from .speed import Timer, ratio_text, running_timer

_SITES, _REPEATS, _LONG_CALL = 160, 200, 100
_HOT = {"beta": 0, "m": -1}


def _timer(chains: Chains, change: Callable[[], None], sweeps: int = 1) -> Timer:
    """Make a timer that returns the seconds for one `change` and `sweeps` sweeps after it.

    The sweeps are included because a change makes the next one set up its loop anew.
    """
    repeats = max(1, _REPEATS // sweeps)

    def timer() -> float:
        began = time.thread_time()
        for _ in range(repeats):
            change()
            chains.advance(sweeps)
        return (time.thread_time() - began) / repeats

    timer()
    return timer


def by_hand(bench: OneCore) -> None:
    chains = Chains(N=_SITES, left=_HOT, right=_HOT, start=_HOT)
    masses, calls = [chains.masses], count()
    chains.advance(1)
    masses.append(chains.masses)
    seeds = np.arange(len(masses[0])) // 64
    parents = 64 * seeds + np.random.default_rng(0).integers(64, size=len(seeds))

    def new_end(fixed: dict[str, float], key: str) -> Callable[[], None]:
        """Make a function that sets the left end to `fixed`, with a new value of `key` each time.

        No state is repeated, so the timing cannot profit from a cached one.
        """
        return lambda: setattr(chains, "left", fixed | {key: 1 + 1e-6 * next(calls)})

    changes = {
        "take": lambda: chains.take(parents),
        "a new end by beta and m": new_end({"m": -1}, "beta"),
        "a new end by a and h_tilde": new_end({"h_tilde": 1.5}, "a"),
        "assigning masses": lambda: setattr(chains, "masses", masses[next(calls) % 2]),
    }
    times = bench.race(
        long_call=_timer(chains, lambda: None, _LONG_CALL),
        no_change=_timer(chains, lambda: None),
        **{name: _timer(chains, change) for name, change in changes.items()},
    )
    sweep = times["long_call"] / _LONG_CALL
    print(f"Chains at N = {_SITES}, in sweeps of {np.median(sweep) * 1e6:.0f} microseconds:")
    print(f"  advance(1): {ratio_text(times['no_change'], sweep)}")
    for name in changes:
        print(f"  {name}: {ratio_text(times[name] - times['no_change'], sweep)}")


def cycles(bench: OneCore) -> None:
    kinds = {"ness": "warmup: 0, sweeps: 1e12", "transient": "start: {a: 1, h: 2}, times: 1e12"}
    for (kind, keys), every in product(kinds.items(), (8, 1)):
        study = f"kind: {kind}, {keys}, N: {_SITES}, right: {_HOT}, left: "
        turns = "[{beta: 0.1, m: -1}, {beta: 0.12, m: -1}]"
        times = bench.race(
            cycled=running_timer(f"{study}{{cycle: {turns}, every: {every}}}"),
            plain=running_timer(f"{study}{{beta: 0.11, m: -1}}"),
        )
        print(
            f"a {kind} at N = {_SITES} with a cycle, every: {every}: "
            f"{ratio_text(times['cycled'], times['plain'])} times the run without"
        )
