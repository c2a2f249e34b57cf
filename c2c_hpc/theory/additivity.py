"""The generating function of the currents, from the additivity principle of Bodineau and Derrida.

With the potentials phi = (m, -beta), on a chain of unit length, it is the maximum over all profiles
of (F R^-1 F - integral of phi' L phi') / 4. Here F = 2 tilt - (phi_right - phi_left), and R is the
integral of 1 / L. The best profile is the one that carries the tilted currents R^-1 F.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .basis import from_local
from .equation_of_state import potentials
from .hydrodynamics import Medium, path_through
from .onsager import COLDEST, local_onsager
from .state import State

# The profiles are steepest at the reservoirs, so the nodes are densest there.
_NODES = (1 - np.cos(np.linspace(0, np.pi, 49))) / 2
_WIDTHS = np.diff(_NODES)
_STEP, _MOST_ITERATIONS = 1e-6, 2000
# A profile is the best one if no slope of the function is above this share of its size.
_FLAT = 1e-3
# A best profile that would need this many times the reservoirs' densities has run away.
_RUNAWAY = 1e3
# Between equal reservoirs and without a tilt, only rounding gives the function a size.
_LEAST_SIZE = 1e-16


class Tilt(NamedTuple):
    """The fields that favour rare currents, by giving a trajectory the weight exp(a Q_a + h Q_h).

    Q_a and Q_h are the mass and the energy that the trajectory has carried to the right.
    """

    a: float
    h: float

    def __str__(self) -> str:
        return f"(a={self.a:.10g}, h={self.h:.10g})"


class BestProfile(NamedTuple):
    """The likeliest profile under a tilt, with its generating function `scgf` and its currents.

    The values are for a chain of unit length. Divide `scgf` and `currents` by the real length.
    """

    scgf: float
    currents: np.ndarray
    x: np.ndarray
    h_tilde: np.ndarray
    # As [node, (a, h)], the part of the tilt that acts to the left of each node.
    tilt_so_far: np.ndarray
    converged: bool

    @property
    def reaches_critical_line(self) -> bool:
        return bool(self.h_tilde[1:-1].max() >= 2)


def _steps_and_onsager(nodes: np.ndarray, model: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """For each interval of a profile's grid, find the change of (m, -beta), L and L's inverse.

    The profile is given at the grid points, as nodes[..., (ln a, ln(h / a^2 - 1)), node].
    """
    a, h_tilde = np.exp(nodes[..., 0, :]), 1 + np.exp(nodes[..., 1, :])
    beta, m = potentials(1.0, h_tilde)
    steps = np.diff(np.stack([m / a, -beta / a**2], axis=-1), axis=-2)
    middle = np.exp((nodes[..., 1:] + nodes[..., :-1]) / 2)
    basis = from_local(middle[..., 0, :], 1 + middle[..., 1, :])
    local, back = local_onsager(1 + middle[..., 1, :], model), np.linalg.inv(basis)
    onsager = basis @ local @ basis.swapaxes(-1, -2)
    return steps, onsager, back.swapaxes(-1, -2) @ np.linalg.inv(local) @ back


def _value_and_slopes(nodes: np.ndarray, force: np.ndarray, model: str) -> tuple[float, np.ndarray]:
    """Evaluate the quantity that the best profile maximises, and its gradient, at a profile.

    The quantity is (F R^-1 F - integral of phi' L phi') / 4, where F is `force`, phi = (m, -beta)
    and R is the integral of 1 / L. `nodes` gives the profile at the points of a grid. The gradient
    is taken at the inner points, by finite differences. A point affects only the two intervals
    beside it, so every second point is varied at once.
    """
    moves = [(field, first) for field in range(2) for first in (1, 2)]
    varied = np.tile(nodes, (1 + 2 * len(moves), 1, 1))
    for row, (field, first) in enumerate(moves, 1):
        varied[[row, -row], field, first:-1:2] += [[_STEP], [-_STEP]]
    steps, onsager, inverse = _steps_and_onsager(varied, model)
    currents = np.linalg.solve(np.tensordot(_WIDTHS, inverse[0], 1), force)
    costs = np.einsum("kcu,kcuv,kcv->kc", steps, onsager, steps) / _WIDTHS
    costs += inverse @ currents @ currents * _WIDTHS
    slopes = np.zeros((2, len(_NODES) - 2))
    for row, (field, first) in enumerate(moves, 1):
        change = (costs[-row] - costs[row]) / 2
        slopes[field, first - 1 :: 2] = (change[:-1] + change[1:])[first - 1 :: 2] / _STEP
    return float(2 * currents @ force - costs[0].sum()) / 4, slopes / 4


def _steady_nodes(left: State, right: State, model: str) -> np.ndarray:
    path = path_through(left, right, Medium(model, None))
    a, h_tilde = (np.interp(_NODES, path.y, one) for one in (path.a, path.h_tilde))
    return np.log([a, np.clip(h_tilde, COLDEST, 2) - 1])


@lru_cache(maxsize=1024)
def best_profile(left: State, right: State, tilt: Tilt, model: str) -> BestProfile:
    """Find the likeliest profile between two reservoirs, when `tilt` favours a rare current.

    This profile gives the currents' generating function as a maximum. The search climbs from the
    steady profile to the nearest maximum, and keeps h / a^2 at most 2.
    """
    from scipy.optimize import minimize

    force = 2 * np.array(tilt) - [right.m - left.m, left.beta - right.beta]
    nodes = _steady_nodes(left, right, model)
    steps, onsager, inverse = _steps_and_onsager(nodes, model)
    # Both parts of the function are positive. Their sum is its size, even where they cancel.
    size = force @ np.linalg.solve(np.tensordot(_WIDTHS, inverse, 1), force)
    size += np.einsum("cu,cuv,cv,c->", steps, onsager, steps, 1 / _WIDTHS) + _LEAST_SIZE
    # In these units every node is about equally stiff.
    units = np.sqrt(size / (1 / _WIDTHS[1:] + 1 / _WIDTHS[:-1]))
    units = np.array([np.sqrt(np.exp(nodes[1, 1:-1])) * units, units])

    def downhill(inner: np.ndarray) -> tuple[float, np.ndarray]:
        nodes[:, 1:-1] = np.minimum(inner.reshape(2, -1) * units, [[np.inf], [0.0]])
        value, slopes = _value_and_slopes(nodes, force, model)
        return -value / size, -(slopes * units).ravel() / size

    reach = np.log(_RUNAWAY)
    lowest = np.array([[nodes[0].min() - reach], [np.log(COLDEST - 1)]]) / units
    highest = np.array([[nodes[0].max() + reach], [0]]) / units
    found = minimize(
        downhill,
        (nodes[:, 1:-1] / units).ravel(),
        jac=True,
        method="L-BFGS-B",
        bounds=np.transpose([lowest.ravel(), highest.ravel()]),
        options={"maxiter": _MOST_ITERATIONS, "ftol": 1e-11, "gtol": _FLAT / 100, "maxcor": 30},
    )
    value, slopes = downhill(found.x)
    steps, _, inverse = _steps_and_onsager(nodes, model)
    currents = np.linalg.solve(np.tensordot(_WIDTHS, inverse, 1), force)
    so_far = np.cumsum(inverse @ currents * _WIDTHS[:, None] + steps, axis=0) / 2
    is_held_back = (found.x == highest.ravel()) & (highest.ravel() == 0)
    return BestProfile(
        -value * size,
        currents,
        _NODES,
        1 + np.exp(nodes[1]),
        np.vstack([[0, 0], so_far]),
        bool(np.abs(slopes[~is_held_back]).max() < _FLAT),
    )
