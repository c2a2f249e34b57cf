"""Warn of escapes that `kind: escape` can miss, as it follows gradual growth from one state."""

import numpy as np

from ..analysis.doubts import Doubt
from ..chains.cycles import lasting
from ..chains.setup import Setup
from ..chains.site_rates import bond_rates
from ..theory.state import State

_ENOUGH_DRAWS, _NODES, _WIDTHS = 25, 4001, 50


def _chance_above(state: State, mass: float) -> float:
    """The probability that a reservoir in `state` draws a mass above `mass`."""
    spread = np.sqrt(state.h - state.a**2)
    top = getattr(state, "cutoff", max(mass, state.a) + _WIDTHS * spread)
    if top <= mass:
        return 0.0
    parts = np.linspace([0, mass], [mass, top], _NODES)
    exponents = (state.m - state.beta * parts) * parts
    below, above = np.exp(exponents - exponents.max()).mean(axis=0) * [mass, top - mass]
    return float(above / (below + above))


def jump_doubts(setup: Setup, lifetime: float, error: float, chain_sweeps: float) -> list[Doubt]:
    """Warn if a reservoir can cause an escape in one draw, too rarely for the run to sample it.

    There is no warning if such draws would change `lifetime` by well under its `error`.
    `chain_sweeps` is the measured sweeps times the effective number of chains.
    """
    assert setup.escape_mass
    picks = setup.rates_of_all_sites[[0, -1]]
    rate = sum(
        share * _chance_above(state, setup.escape_mass) / len(end.turns)
        for end, share in zip(map(lasting, setup.ends), picks, strict=True)
        for state in end.states
    )
    if rate * chain_sweeps > _ENOUGH_DRAWS or not 2 * rate * lifetime > min(error / lifetime, 1):
        return []
    problem = (
        f"unseen jumps: once in {1 / rate:.2g} sweeps a reservoir hands over a mass above "
        "`escape_mass` in one draw. Splitting cannot make that more frequent, so `lifetime` may be "
        "too long."
    )
    return [Doubt(problem, advice="A `cutoff` below `escape_mass` rules such draws out.")]


def sector_doubts(setup: Setup) -> list[Doubt]:
    """Warn if the chains, or pieces of them, conserve a mass that may differ between starts.

    Each start then has a lifetime of its own.
    """
    rates = setup.rates_of_all_sites
    ends = tuple(map(lasting, setup.ends))
    is_open = any(
        rate and any(end.mass_flow) for end, rate in zip(ends, rates[[0, -1]], strict=True)
    )
    if is_open and bond_rates(rates, False).all():
        return []
    if (masses := setup.start.masses) and masses.rows == 1 and ends == setup.ends:
        return []
    problem = (
        "many basins: the chains, or pieces of them, keep the mass that they start with, so each "
        "start has a lifetime of its own, and some may never escape. `lifetime` may show only the "
        "fastest."
    )
    return [Doubt(problem, advice="Start all chains from one row of masses.")]
