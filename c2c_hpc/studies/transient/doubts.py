"""Where the errors of a transient rest on too little, and what its start leaves in doubt."""

import math

import numpy as np

from ...analysis.doubts import Doubt
from ...analysis.findings import Findings
from ...chains.setup import Setup
from ...wording import places_text

# A mean of fewer independent events is far from normal.
_ENOUGH_EVENTS = 10
# The chains of a seed share its picks. Worth fewer than this, they are as good as copies.
_ENOUGH_PICKS = 48
# Errors of the fourth moment square it again, and doubles end near 1e-308.
_SMALLEST_MASS = 1e-35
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


def _when(times: np.ndarray) -> str:
    return f"at {places_text('time', times.tolist())}"


def _sites(result: Findings, doubtful: np.ndarray) -> str:
    """In words, when and where doubtful[time, site] is true."""
    where = places_text("site", (np.flatnonzero(doubtful.any(axis=0)) + 1).tolist())
    return f"{_when(result.datasets['time'][doubtful.any(axis=1)])}, on {where}"


def _growth(needed: np.ndarray, present: np.ndarray, doubtful: np.ndarray) -> float:
    """How many times more seeds would do. Few seeds show the worst site poorly, so it is ample."""
    with np.errstate(all="ignore"):
        return float(_ALLOWANCE * np.clip(needed / present, 1, _ALLOWANCE)[doubtful].max())


def profile_doubts(result: Findings, setup: Setup) -> list[Doubt]:
    """Warn where too few picks, or too few chains with a peak, make up the errors of the sites.

    The picks alone decide whether a sink's site is empty. That counts if only one seed's is not. A
    peak that is rare on each site of a closed chain is still in every chain, so it spoils no total.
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
    rare = moving & (h**2 < _ENOUGH_EVENTS * h_error**2)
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
        growth = _growth(_ENOUGH_EVENTS * h_error**2, h**2, rare)
        about = _BY_SITE if setup.is_closed else _BY_SITE + _OF_THE_CHAIN
        doubts.append(Doubt(problem, about, growth=growth))
    mean = result.datasets["mean_a"]
    if (drained := (mean > 0) & (mean < _SMALLEST_MASS)).any():
        problem = (
            f"the masses are below {_SMALLEST_MASS:g} {_when(result.datasets['time'][drained])}, "
            "where their powers and errors underflow."
        )
        doubts.append(Doubt(problem, advice="Rescale them, or stop earlier."))
    return doubts


def peak_notes(result: Findings, chains: int, threshold: float, mean_mass: float) -> list[str]:
    """Notes on a threshold that does not fit the masses, and on times with too few peaks.

    `chains` counts those of all seeds, and `mean_mass` is that of the hottest state or start.
    """
    notes, counted = [], result.datasets["peak_count"] * chains
    if threshold < 3 * mean_mass:
        notes.append(
            f"`peak_threshold` is {threshold:g}, so ordinary masses near {mean_mass:.3g} count as "
            f"peaks. It is a mass, and does not scale with a: try {10 * mean_mass:.3g}."
        )
    elif threshold > 1000 * mean_mass > 0 and not counted.any():
        notes.append(
            f"no mass reaches the `peak_threshold` of {threshold:g}. It is a mass, and does not "
            f"scale with a: try {10 * mean_mass:.3g}."
        )
    if (few := counted < _ENOUGH_EVENTS).any():
        notes.append(
            f"fewer than {_ENOUGH_EVENTS} peaks were seen in all {chains:_} chains "
            f"{_when(result.datasets['time'][few])}. The peaks' count, spacing and height have no "
            f"reliable error there, and a count of 0 means below about {3 / chains:.1g}."
        )
    return notes


def escape_notes(result: Findings, chains: int) -> list[str]:
    counted = result.datasets["escaped"] * chains
    few = (np.minimum(counted, chains - counted) < _ENOUGH_EVENTS) & (result.datasets["time"] > 0)
    if not few.any():
        return []
    return [
        f"fewer than {_ENOUGH_EVENTS} chains are above `escape_mass`, or below it, "
        f"{_when(result.datasets['time'][few])}. The shares that have escaped have no reliable "
        "error there."
    ]
