"""The paper's description of steady paths near beta = 0, as parabolas beta = g (m - m0)^2."""

import math

import numpy as np

from .onsager import onsager_matrix
from .state import State
from .transport import tangent_curvature


def curvature(dynamics: str) -> float:
    return float(tangent_curvature(onsager_matrix(1.0, 2.0, dynamics)))


def tangent_points(start: State, g: float) -> tuple[float, float]:
    """The two values of m0 for which the parabola beta = g (m - m0)^2 passes through `start`.

    Each of these parabolas is a steady path that just touches the critical line, at m = m0.
    """
    reach = math.sqrt(start.beta / g)
    return start.m - reach, start.m + reach


def limiting_parabola(m: np.ndarray, m_tangent: float, g: float) -> np.ndarray:
    return g * (m - m_tangent) ** 2


def tangent_path(a: np.ndarray, a_tangent: float, g: float) -> np.ndarray:
    """h(a) on the path that touches h = 2 a^2 at `a_tangent`, to second order."""
    step = a - a_tangent
    return 2 * a_tangent**2 + 4 * a_tangent * step + (2 - 4 * g) * step**2
