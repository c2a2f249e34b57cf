"""Add the exact means of an unpinned chain to its results."""

import itertools
from collections.abc import Iterator

import numpy as np

from ..analysis.findings import Findings
from ..chains.cycles import common_period, has_cycle, turns_between
from ..chains.ends import End
from ..chains.setup import Setup
from ..dimensions import END_CURRENTS, PHASE, SITES
from ..expectations.which_theory import Theory
from ..theory.state import State

_LARGEST_WITH_COVARIANCE, _LARGEST_WITH_MODES = 320, 2048
# The most multiplications, some seconds' worth, to spend on following a transient through its
# turns, and the fewest that one turn counts for.
_MOST_PRODUCTS, _PRODUCTS_OF_A_TURN = 4e9, 50_000


def _exact(end: End) -> State | str:
    return end.state or end.name


def _exact_turns(
    setup: Setup, first: int, last: int
) -> Iterator[tuple[int, State | str, State | str]]:
    for turn in turns_between(*setup.ends, first, last):
        yield turn.sweeps, _exact(turn.left), _exact(turn.right)


def add_exact_steady_state(setup: Setup, result: Findings) -> None:
    if not Theory(setup).has_exact_means:
        return
    from ..theory.unpinned import solve_unpinned

    with_C = "C" in result.datasets and setup.N <= _LARGEST_WITH_COVARIANCE
    exact = vars(
        solve_unpinned(setup.N, _exact(setup.left), _exact(setup.right), with_C, setup.pick_rates)
    )
    result.add({k: v for k, v in exact.items() if v is not None}, SITES, prefix="exact/")


def add_exact_periodic_state(setup: Setup, result: Findings) -> None:
    if not Theory(setup).has_exact_means:
        return
    if setup.N > _LARGEST_WITH_MODES:
        result.notes.append(f"a cycle has exact values only up to N = {_LARGEST_WITH_MODES}.")
        return
    from ..theory.unpinned_cycles import TurningChain

    turns = list(_exact_turns(setup, 0, common_period(*setup.ends)))
    profile, phases, currents = TurningChain(setup.N, setup.pick_rates).periodic_state(turns)
    j_a, j_h = np.average(currents, axis=0, weights=[turn[0] for turn in turns]).mean(axis=0)
    means = {"a": profile[:, 0], "h": profile[:, 1], "j_a": j_a, "j_h": j_h}
    by_turn = {"a": phases[..., 0], "h": phases[..., 1]}
    by_turn |= zip(END_CURRENTS, currents.reshape(-1, 4).T, strict=True)
    result.add(means, SITES, prefix="exact/")
    result.add(by_turn, ("turn", "site"), prefix=f"exact/{PHASE}")


def _through_turns(setup: Setup, result: Findings, start: np.ndarray) -> np.ndarray:
    """The exact means [(a, h), time, site] of a transient whose ends cycle through states.

    Every switch of an end costs a step of the computation. The means are NaN at times that would
    need too many steps.
    """
    from ..theory.unpinned_cycles import TurningChain

    times, chain = result.datasets["time"].tolist(), TurningChain(setup.N, setup.pick_rates)
    most_turns = int(_MOST_PRODUCTS / max(setup.N**2, _PRODUCTS_OF_A_TURN))
    found, means = np.full((len(times), setup.N, 2), np.nan), start
    for row, (before, now) in enumerate(itertools.pairwise([0, *times])):
        turns = list(itertools.islice(_exact_turns(setup, before, now), most_turns + 1))
        if (most_turns := most_turns - len(turns)) < 0:
            result.notes.append(f"`exact/` stops before the time {now:_}, after too many turns.")
            break
        found[row] = means = chain.after(means, turns)
    return np.moveaxis(found, -1, 0)


def add_exact_evolution(setup: Setup, result: Findings, start: np.ndarray) -> None:
    """Add a transient's exact mean profiles, if it has any, from its means start[site, (a, h)]."""
    if not Theory(setup).has_exact_means or setup.N > _LARGEST_WITH_MODES:
        return
    from ..theory.unpinned import evolve_unpinned

    if has_cycle(setup.ends):
        a, h = _through_turns(setup, result, start)
    else:
        times = result.datasets["time"]
        a, h = evolve_unpinned(
            start, _exact(setup.left), _exact(setup.right), times, setup.pick_rates
        )
    result.add({"exact/a": a, "exact/h": h}, ("time", "site"))
