"""The exact means under cycles, beside a plain loop over the picks."""

import numpy as np
import pytest

from c2c_hpc.theory.state import State
from c2c_hpc.theory.unpinned_cycles import TurningChain

THIN, DENSE = State.from_densities(0.5, 1.8), State.from_densities(2, 1.2)
CYCLES = {
    "reservoirs": [(3, THIN, DENSE), (2, DENSE, DENSE)],
    "all kinds": [(1, DENSE, "wall"), (4, "wall", "wall"), (2, "sink", THIN), (1, "wall", "sink")],
}


def mean_pick(means, left, right):
    """The means after one pick, and what it carries rightward at both ends."""
    outcomes, carried = np.tile(means, (len(means), 1, 1)), np.zeros((2, 2))
    for site in range(1, len(means) - 1):
        outcomes[site, site - 1 : site + 2] = means[site - 1 : site + 2].mean(axis=0)
    for site, end, sign in ((0, left, 1), (-1, right, -1)):
        if end != "wall":
            outcomes[site, site] = 0 if end == "sink" else (end.a, end.h)
            carried[site] = sign * (outcomes[site, site] - means[site]) / len(means)
    return outcomes.mean(axis=0), carried


def one_period(means, turns):
    before_sweeps, phases, currents = [], [], []
    for sweeps, left, right in turns:
        total = np.zeros((2, 2))
        for pick in range(sweeps * len(means)):
            before_sweeps += [means] * (pick % len(means) == 0)
            means, carried = mean_pick(means, left, right)
            total += carried
        phases.append(means)
        currents.append(total / sweeps)
    return np.mean(before_sweeps, axis=0), np.array(phases), np.array(currents)


@pytest.mark.parametrize("n_sites", [3, 6])
@pytest.mark.parametrize("turns", CYCLES.values(), ids=CYCLES)
def test_the_periodic_state_comes_back_after_the_picks_of_a_period(turns, n_sites):
    state = TurningChain(n_sites).periodic_state(turns)
    for exact, looped in zip(state, one_period(state.phases[-1], turns), strict=True):
        assert exact == pytest.approx(looped, abs=1e-12)
    assert one_period(state.phases[0], turns)[1] != pytest.approx(state.phases, abs=1e-3)


@pytest.mark.parametrize("turns", CYCLES.values(), ids=CYCLES)
def test_any_start_follows_the_picks(turns):
    start = np.random.default_rng(0).random((5, 2))
    assert TurningChain(5).after(start, turns) == pytest.approx(one_period(start, turns)[1][-1])
