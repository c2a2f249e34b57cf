"""The state that a long pinned chain reaches at long times, if it condenses.

The chain then has three stretches. The middle one holds the peaks, which act as reservoirs at beta
= 0. The background between the peaks lies on the critical line, and its mass density changes
linearly along the chain. The two outer stretches follow the steady paths that touch that line.
"""

from dataclasses import dataclass

import numpy as np

from .condensing_boundary import mass_on_branch, tangent_branch, tangent_distance
from .onsager import onsager_matrix
from .state import State


@dataclass(frozen=True)
class CondensedLimit:
    """The profiles and currents that a condensing chain reaches at long times.

    `a` and `h` are those of the background on sites 1 to N, without the peaks. The peaks lie
    between the two `sites`, and absorb `absorbed_power` = j_h_left - j_h_right in each sweep.
    """

    a: np.ndarray
    h: np.ndarray
    j_a: float
    j_h_left: float
    j_h_right: float
    absorbed_power: float
    sites: tuple[int, int]


def _outer_stretch(end: State, direction: int) -> np.ndarray:
    """The path from the critical line to the reservoir `end`, as rows (distance, a, h / a^2).

    The unit of distance makes |da/di| = 1 on the critical line.
    """
    a, h_tilde = tangent_branch("pinned", direction)
    last = mass_on_branch(end.h_tilde, "pinned", direction)
    log_a = np.linspace(0, abs(np.log(last)), len(a))
    distance, heat = (
        np.interp(log_a, np.abs(np.log(a)), values)
        for values in (tangent_distance(direction), h_tilde)
    )
    return np.array([distance * end.a / last, np.exp(direction * log_a) * end.a / last, heat])


def condensed_limit(left: State, right: State, n_sites: int) -> CondensedLimit | None:
    """Predict the late state of a condensing chain.

    None if the infinite chain does not condense.
    """
    for direction in (1, -1):
        first, last = _outer_stretch(left, -direction), _outer_stretch(right, direction)
        if (rise := direction * (last[1, 0] - first[1, 0])) > 1e-9 * left.a:
            break
    else:
        return None
    start, stop = first[0, -1], first[0, -1] + rise
    length = stop + last[0, -1]
    places = np.r_[start - first[0, ::-1], stop + last[0]]
    a, h_tilde = (
        np.interp(np.linspace(0, length, n_sites), places, np.r_[first[k, ::-1], last[k]])
        for k in (1, 2)
    )
    j_a, j_h = -direction * length / n_sites * onsager_matrix(1.0, 2.0)[:, 0]
    j_h_left, j_h_right = float(j_h * first[1, 0]), float(j_h * last[1, 0])
    sites = (round(1 + (n_sites - 1) * start / length), round(1 + (n_sites - 1) * stop / length))
    return CondensedLimit(
        a, h_tilde * a * a, float(j_a), j_h_left, j_h_right, j_h_left - j_h_right, sites
    )
