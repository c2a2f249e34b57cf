"""Decide whether a driven chain has entered the condensed phase, and compare with theory."""

from collections.abc import Callable

import numpy as np

from ...analysis.convergence import Trend, in_sigmas, significant
from ...analysis.covariance import cell_weights
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Bins
from ...diagnostics.condensation import condensation_doubts
from ...expectations.which_theory import Theory
from ...points.driven_chain import DrivenChain
from ...theory.condensing_boundary import region

_CELLS = 16
# A contact is its end site and a layer that resists like one to two more.
_CONTACT_SITES = 3


def _contact_lift(result: Findings, chain: DrivenChain) -> np.ndarray:
    """For each site, how far above 2 the contacts alone may lift h / a^2, without a condensate.

    The densities of an end site differ from its reservoir's by the currents, divided by the rate at
    which that site is picked. This can take the site across the critical line. The returned excess
    falls linearly to 0 with the distance from the end.
    """
    n_sites = chain.setup.N
    taper = _CONTACT_SITES * np.maximum(0, 1 - np.arange(n_sites) / (2 * _CONTACT_SITES))
    lift, rates = np.zeros(n_sites), chain.setup.pick_rates
    for end, side, sign in zip(chain.setup.ends, ("left", "right"), (-1, 1), strict=True):
        if state := end.state:
            coupling = 1.0 if rates is None else rates[0 if side == "left" else -1]
            j_a, j_h = (result.datasets[f"j_{u}_{side}"] / coupling for u in "ah")
            on_end_site = (state.h + sign * j_h) / (state.a + sign * j_a) ** 2
            lift += max(0, on_end_site - 2) * taper[::-sign]
    return lift


def add_results(result: Findings, bins: Bins, chain: DrivenChain, peaks: Trend) -> None:
    h_tilde = result.estimate("h_tilde")
    beyond = (h_tilde.value > 2).astype(np.int8)
    result.add({"condensed": beyond, "condensed_sigma": in_sigmas(h_tilde, 2)}, ("site",))
    add_verdict(result, bins, chain, peaks, lambda means: chain.flow.profile(means)[:, None])


def add_verdict(
    result: Findings,
    bins: Bins,
    chain: DrivenChain,
    peaks: Trend,
    profiles: Callable[[Arrays], np.ndarray],
) -> None:
    """Record in `result` whether a stretch of the chain is condensed, and whether its peaks grow.

    `profiles` is a function that computes the densities [resample, turn, (a, h), site] from the
    measured means. If an end cycles through several states, a turn is the time spent in one of
    them, and a stretch counts only if it is condensed in every turn.
    """
    # Single sites cross h/a^2 = 2 by chance, so the verdict comes from cells.
    member, lift = cell_weights(chain.setup.N, _CELLS), _contact_lift(result, chain)

    def cell_means(means: Arrays) -> Arrays:
        a, h = np.moveaxis(profiles(means), 2, 0)
        return {"": ((h / a**2 - lift) @ member.T / member.sum(axis=1)).min(axis=1)}

    sigmas = in_sigmas(bins.estimates(cell_means)[""], 2)
    condensed = bool(significant(sigmas, len(bins)).any())
    setup, theory = chain.setup, Theory(chain.setup)
    predicted = theory.condenses() or theory.has_end_beyond_critical_line()
    unequal = chain.ends_differ(bins)
    is_filling = unequal.any() and not setup.updaters
    steady = not (setup.pinned and condensed and (peaks.rising.any() or is_filling))
    result.attributes |= {
        "condensed": condensed,
        "condensed_sigma": float(sigmas.max()),
        "peaks_growing": not steady,
        "j_a_unequal": bool(unequal[0]),
        "j_h_unequal": bool(unequal[1]),
    }
    if theory.reservoirs:
        result.attributes |= {
            "predicted_condensed": predicted,
            "region": region(*theory.reservoirs, setup.dynamics, theory.condenses()),
        }
    if setup.pinned:
        result.doubts += condensation_doubts(condensed, predicted, is_growing=not steady)
