"""Which pairs of reservoirs make a chain condense, from the paths that touch the critical line.

Up to the unit of mass, only one steady path just touches that line. We follow this path from (a, h)
= (1, 2) down to the cold limit, once toward smaller and once toward larger masses.
"""

from functools import cache

import numpy as np
import scipy  # its submodules load on first use

from .onsager import diffusion_matrix, onsager_matrix
from .state import State

_COLD_END = 1.001


@cache
def tangent_branch(dynamics: str, direction: int) -> tuple[np.ndarray, np.ndarray]:
    """(a, h / a^2) along the steady path that touches the critical line at a = 1.

    The path starts there, and goes to smaller masses for `direction` -1 and to larger ones for +1.
    """
    currents = onsager_matrix(1.0, 2.0, dynamics)[:, 0]

    def slope(log_a: float, h_tilde: np.ndarray) -> np.ndarray:
        a = np.exp(log_a)
        da, dh = np.linalg.solve(diffusion_matrix(a, h_tilde[0] * a * a, dynamics), currents)
        return np.asarray(dh / (a * da) - 2 * h_tilde)

    def cold(_log_a: float, h_tilde: np.ndarray) -> float:
        return float(h_tilde[0] - _COLD_END)

    cold.terminal = True  # type: ignore[attr-defined]
    path = scipy.integrate.solve_ivp(
        slope, (0, 5 * direction), [2.0], events=cold, dense_output=True, rtol=1e-7
    )
    log_a = np.linspace(0, path.t[-1], 400)
    return np.exp(log_a), np.minimum(path.sol(log_a)[0], 2.0)


@cache
def tangent_distance(direction: int) -> np.ndarray:
    """The distance in sites from the critical line to each point of the pinned `tangent_branch`.

    The gradient is taken to be |da/di| = 1 where the path touches the line.
    """
    a, h_tilde = tangent_branch("pinned", direction)
    currents = onsager_matrix(1.0, 2.0)[:, :1]
    slope = np.linalg.solve(diffusion_matrix(a, h_tilde * a * a, "pinned"), currents)[:, 0, 0]
    return np.abs(scipy.integrate.cumulative_trapezoid(1 / slope, a, initial=0))


def mass_on_branch(h_tilde: float, dynamics: str, direction: int) -> float:
    a, branch = tangent_branch(dynamics, direction)
    return float(np.interp(np.sqrt(max(0, 2 - h_tilde)), np.sqrt(2 - branch), a))


def boundary(start: State, dynamics: str, direction: int) -> tuple[np.ndarray, np.ndarray]:
    """With one reservoir at `start`, find the states of the other at which condensation begins.

    Returns a curve (a, h / a^2), toward smaller masses for `direction` -1 and larger ones for +1.
    For a reservoir on this curve, the steady path just touches the critical line. The chain
    condenses if that reservoir lies farther from `start`, in a, than the curve.
    """
    a_tangent = start.a / mass_on_branch(start.h_tilde, dynamics, -direction)
    a, h_tilde = tangent_branch(dynamics, direction)
    return a_tangent * a, h_tilde


def region(start: State, end: State, dynamics: str, condenses: bool) -> str:
    """The paper's name for the region in which the second reservoir, `end`, lies.

    R_b holds exactly the ends whose path `condenses`. R_c is the pocket between the critical line
    and the two paths from `start` that just touch it. R_a is the rest. The paper draws these paths
    as parabolas, which they are only very near beta = 0.
    """
    if condenses:
        return "R_b"
    if end.h_tilde <= start.h_tilde:
        return "R_a"
    # A path toward larger masses comes in on the branch of the smaller ones, and the reverse.
    side = -1 if end.a > start.a else 1
    first, last = (mass_on_branch(one.h_tilde, dynamics, side) for one in (start, end))
    return "R_c" if abs(np.log(end.a / start.a)) < abs(np.log(last / first)) else "R_a"
