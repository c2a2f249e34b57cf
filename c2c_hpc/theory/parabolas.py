"""The paper's description of paths near beta = 0, in terms of the curvature g."""

import math

import numpy as np

from .onsager import onsager_matrix
from .state import State
from .transport import tangent_curvature


def curvature(dynamics: str) -> float:
    return float(tangent_curvature(onsager_matrix(1.0, 2.0, dynamics)))


def tangent_points(start: State, g: float) -> tuple[float, float]:
    """(m_-, m_+), where the two limiting parabolas through `start` touch beta = 0."""
    reach = math.sqrt(start.beta / g)
    return start.m - reach, start.m + reach


def limiting_parabola(m: np.ndarray, m_tangent: float, g: float) -> np.ndarray:
    return g * (m - m_tangent) ** 2


def tangent_path(a: np.ndarray, a_tangent: float, g: float) -> np.ndarray:
    """h(a) on the path that touches h = 2 a^2 at `a_tangent`, to second order."""
    step = a - a_tangent
    return 2 * a_tangent**2 + 4 * a_tangent * step + (2 - 4 * g) * step**2


def region(start: State, end: State, g: float) -> str:
    """Where `end` lies among the limiting parabolas through `start`.

    R_c is the pocket under `start`. R_b lies under a parabola beyond its tangent point: only paths
    that end there enter the condensed phase. R_a is the rest.
    """
    low, high = tangent_points(start, g)
    under = [end.beta < g * (end.m - tangent) ** 2 for tangent in (low, high)]
    if (end.m < low and under[0]) or (end.m > high and under[1]):
        return "R_b"
    return "R_c" if all(under) else "R_a"
