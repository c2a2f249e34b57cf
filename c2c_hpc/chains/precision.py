"""Decide whether the masses may be kept in single precision, and record when they were."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ..kernels import LANES
from ..wording import counted
from .accuracy import are_most_below
from .ends import End

SINGLE, DOUBLE = "single", "double"
# What keeps chains in doubles although the input asks for floats. Checkpoints hold these words.
OBSTACLES = {
    "ends": "it needs a reservoir at each end, which restores the totals that rounding changes",
    "few chains": "it needs more than 32 chains",
    "site rates": "`site_rates` may keep the reservoirs from restoring what rounding changes",
    "cold": "the masses vary too little for a float's digits, with h / a^2 - 1 under (N / 10^4)^2",
    "peak": "a peak is over 40 times as high as most masses",
    "extreme": "some masses are extremely high, tiny or tied",
}
# Rounding adds a noise of 1e-7 of a mass in each move, which the chain keeps for about N^2 sweeps.
_LEAST_SPREAD_A_SITE = 1e-4
# Beside a higher peak, rounding shifts the energy by over about 1e-7 a^2 in each sweep.
_HIGHEST_PEAK = 40

# The times at which chains changed their precision, each with SINGLE, DOUBLE or an obstacle.
# Before the first they were in doubles.
Changes = tuple[tuple[int, str], ...]


def _least_variance(n_sites: int) -> float:
    """The smallest var(c) / a^2 at which single precision is good enough on `n_sites` sites."""
    return (_LEAST_SPREAD_A_SITE * n_sites) ** 2


def obstacle_in_input(
    n_sites: int, lanes: int, ends: Iterable[End], has_site_rates: bool
) -> str | None:
    """The key in `OBSTACLES` of a setting that rules out single precision, or else None."""
    states = [turn.state for end in ends for turn in end.turns]
    if not all(states):
        return "ends"
    if lanes < LANES:
        return "few chains"
    if has_site_rates:
        return "site rates"
    is_cold = any(state and state.h_tilde - 1 < _least_variance(n_sites) for state in states)
    return "cold" if is_cold else None


def obstacle_in_masses(c: np.ndarray) -> str | None:
    """The key in `OBSTACLES` of what rules out single precision for the masses `c`, or None."""
    if are_most_below(c, c.max() / _HIGHEST_PEAK):
        return "peak"
    variance = np.mean(np.diff(c, axis=1) ** 2) / 2
    # Half the limit, so that chains whose reservoirs just pass do not fail here by chance.
    return "cold" if variance < _least_variance(c.shape[1]) * c.mean() ** 2 / 2 else None


class UsedPrecision(NamedTuple):
    """How many of one task's `sweeps` were made in single precision.

    `obstacles` lists what kept the task in doubles, each with the time at which it arose.
    """

    sweeps: int
    in_singles: int
    obstacles: list[tuple[int, str]]


def used_precision(by_chain_set: Sequence[Changes], time: int) -> UsedPrecision:
    in_singles = sum(
        stop - start
        for changes in by_chain_set
        for (start, word), (stop, _) in pairwise([*changes, (time, DOUBLE)])
        if word == SINGLE
    )
    obstacles = [change for changes in by_chain_set for change in changes if change[1] in OBSTACLES]
    return UsedPrecision(time * max(1, len(by_chain_set)), in_singles, obstacles)


def precision_attributes(tasks: Collection[UsedPrecision]) -> dict[str, str | float]:
    """What the results record: the precision that was used, and the share of sweeps in floats."""
    share = sum(one.in_singles for one in tasks) / max(1, sum(one.sweeps for one in tasks))
    return {"precision": {0.0: DOUBLE, 1.0: SINGLE}.get(share, "mixed"), "single_share": share}


def precision_notes(tasks: Collection[UsedPrecision]) -> list[str]:
    """The notes that tell the user why `tasks` ran in doubles despite `precision: single`."""
    notes = []
    for obstacle, reason in OBSTACLES.items():
        times = [[time for time, word in one.obstacles if word == obstacle] for one in tasks]
        if firsts := [min(one) for one in times if one]:
            who = "all seeds" if len(firsts) == len(tasks) else counted(len(firsts), "seed")
            when = f", the first from sweep {min(firsts):_} on" if max(firsts) else ""
            notes.append(f"`precision: single` gave way to doubles in {who}{when}: {reason}.")
    return notes
