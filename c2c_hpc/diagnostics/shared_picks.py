"""Warn where the random picks, which a seed's chains share, leave too few samples.

Wherever the picks alone decide a mass, all the chains of a seed count as one sample.
"""

import math

import numpy as np

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..chains.setup import Setup
from ..chains.site_rates import bond_rates
from ..dimensions import PHASE
from ..wording import at_times, counted, places_text
from .peak_counts import ENOUGH_EVENTS

# Each end is picked once a sweep, so a steady run needs this many sweeps over all its seeds.
_ENOUGH_SWEEPS = 100
# After this many sweeps of a turn, its reservoir has all but surely redrawn the end site.
_SURELY_PICKED = 10
# A seed's chains share their picks, so they count as fewer samples. At least this many must remain.
_ENOUGH_PICKS = 48
_ROUNDING = 1e-12
_ALLOWANCE = 8
# The datasets that have an entry for each site, and those that are taken over the whole chain.
_BY_SITE = ("a", "h", "background/*", "peak_density", "C", "C_*", "own/*")
_OF_THE_CHAIN = (
    "mean_a",
    "mean_h",
    "largest_peak",
    "Y2",
    "excess_fourth*",
    "j_*",
    "absorbed_power",
)


def few_sweeps_doubts(sweeps: int) -> list[Doubt]:
    """Warn if `sweeps`, the total that all seeds of a steady run have measured, is too small."""
    if sweeps >= _ENOUGH_SWEEPS:
        return []
    problem = (
        f"too few sequences of picks: all seeds together measured {sweeps} sweeps, whose "
        "picks the chains of a seed share."
    )
    return [Doubt(problem, growth=2 * _ENOUGH_SWEEPS / sweeps)]


def _rarest_passage(setup: Setup) -> float:
    """How often in a sweep a pick acts on the slowest bond or open end, capped at 1.

    Bonds and ends with a rate of 0 are left out.
    """
    if (rates := setup.pick_rates) is None:
        return 1.0
    are_open = [not end.is_closed for end in setup.ends]
    found = np.r_[bond_rates(rates, setup.is_ring), rates[[0, -1]][are_open]]
    return float(found[found > 0].min(initial=1.0))


def weak_link_doubts(setup: Setup, seeds: int, times: np.ndarray) -> list[Doubt]:
    """Warn of the `times` by which too few picks have acted on a bond that `site_rates` slows."""
    picks = _rarest_passage(setup) * seeds * setup.groups * times
    if not setup.site_rates or not (few := (times > 0) & (picks < ENOUGH_EVENTS)).any():
        return []
    problem = (
        f"too few sequences of picks {at_times(times[few])}: a seed's chains share theirs, and "
        f"all seeds together have made only about {picks[few].min():.2g} through the weakest link."
    )
    growth = 2 * ENOUGH_EVENTS / picks[few].min()
    return [Doubt(problem, _BY_SITE + _OF_THE_CHAIN, growth=growth, needs_seeds=True)]


def few_periods_doubts(setup: Setup, periods: int, shortest_turn: int) -> list[Doubt]:
    """Warn if an end's cycle has run too few `periods` for reliable results on each turn.

    A turn is the time that the end spends in one state. The chains of a seed share their picks, so
    they count as one sample where the picks decide an end site's mass. That happens with a sink,
    with a user's rule, or if a turn is so short that the site may not be picked at all.
    """
    has_sink = any(one.is_drain for end in setup.ends for one in end.turns)
    is_redrawn = shortest_turn * _rarest_passage(setup) >= _SURELY_PICKED
    if periods >= _ENOUGH_SWEEPS or (is_redrawn and not has_sink and not setup.rules):
        return []
    problem = (
        f"too few sequences of picks: all seeds together measured {counted(periods, 'period')}, "
        "whose picks the chains of a seed share."
    )
    return [Doubt(problem, (f"{PHASE}*",), growth=2 * _ENOUGH_SWEEPS / periods)]


def _sites(result: Findings, doubtful: np.ndarray) -> str:
    """In words, when and where doubtful[time, site] is true."""
    where = places_text("site", (np.flatnonzero(doubtful.any(axis=0)) + 1).tolist())
    return f"{at_times(result.datasets['time'][doubtful.any(axis=1)])}, on {where}"


def _growth(needed: np.ndarray, present: np.ndarray, doubtful: np.ndarray) -> float:
    """The factor by which to raise the number of seeds, to clear a warning about the profiles.

    `present` grows in proportion to the seeds, and must reach `needed` at all times and sites where
    `doubtful` is true. The factor is generous, because few seeds show the worst site poorly.
    """
    with np.errstate(all="ignore"):
        return float(_ALLOWANCE * np.clip(needed / present, 1, _ALLOWANCE)[doubtful].max())


def profile_doubts(result: Findings, setup: Setup) -> list[Doubt]:
    """Warn where a transient's profiles rest on too few picks, or on a few chains with a peak.

    There are two exceptions. At a sink, the picks alone always decide whether the end site is
    empty, so that site is warned of only if its error exceeds its mean. In a closed chain, a peak
    may be rare on any one site although every chain has one, so the warning about peaks then spares
    the results for the whole chain.
    """
    ends = zip((0, -1), setup.ends, strict=True)
    sinks = [site for site, end in ends if any(one.is_drain for one in end.turns)]
    (a, a_error), (h, h_error) = map(result.estimate, ("a", "h"))
    spread = np.sqrt(np.maximum(h - a * a, 0))
    # If all masses are equal no move changes any. But chains that a sink has emptied are only
    # the likely ones, and the mean rests on others.
    moving = (np.ptp(a, axis=1) + spread.max(axis=1) > _ROUNDING * a.max(axis=1))[:, None]
    moving = (moving | bool(sinks)) & (result.datasets["time"] > 0)[:, None]
    unmoved = moving & (a_error <= _ROUNDING * a)
    shared = moving & (spread**2 < _ENOUGH_PICKS * a_error**2)
    rare = moving & (h**2 < ENOUGH_EVENTS * h_error**2)
    rare[:, sinks], shared[:, sinks] = False, (moving & (a_error > a))[:, sinks]
    doubts = []
    if (unmoved | shared).any():
        problem = (
            f"too few sequences of picks {_sites(result, unmoved | shared)}: the chains of a seed "
            "share theirs, and so the errors there and nearby may be too small."
        )
        # Only the picks can reach a site that no seed has moved, and nobody knows when.
        growth = (
            math.inf if unmoved.any() else _growth(_ENOUGH_PICKS * a_error**2, spread**2, shared)
        )
        advice = "More `seeds` help, with fewer `chains` if need be." if unmoved.any() else ""
        doubts.append(Doubt(problem, _BY_SITE + _OF_THE_CHAIN, advice, growth, needs_seeds=True))
    elif rare.any():
        problem = (
            f"too few events {_sites(result, rare)}: a few chains hold most of the energy there, "
            "so the errors may be too small."
        )
        growth = _growth(ENOUGH_EVENTS * h_error**2, h**2, rare)
        about = _BY_SITE if setup.is_closed else _BY_SITE + _OF_THE_CHAIN
        doubts.append(Doubt(problem, about, growth=growth))
    return doubts
