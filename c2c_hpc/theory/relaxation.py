"""Homogeneous chains in time: the decay of a ring's waves, and the diffusion of a profile."""

import numpy as np
import scipy  # its submodules load on first use

from .basis import congruence, from_local, local_susceptibility
from .hydrodynamics import Medium
from .onsager import diffusion_matrix, known_h_tilde, local_diffusion
from .state import State

# A chain with more sites than this is cut into this many cells.
_MOST_CELLS = 256
# A profile counts as condensed once h / a^2 is above this. A contact alone may lift it over 2.
CONDENSED_H_TILDE = 2.01
_TOLERANCE = 1e-5


def wave_correlations(
    at: State, model: str, n_sites: int, waves: int, lags: np.ndarray
) -> np.ndarray:
    """Predict the correlations in time of the longest `waves` of mass and energy on a ring.

    They are exp(-k^2 D t) chi, corrected for the ring's fixed totals, as [lag, wave, 2, 2]. Here k
    is the wave number, D the diffusion matrix, and chi the covariance of (c, c^2) on one site.
    """
    rates, modes = np.linalg.eig(local_diffusion(at.h_tilde, model))
    k = 2 * np.pi * np.fft.fftfreq(n_sites)[np.arange(1, waves + 1) % n_sites]
    decay = np.exp(-np.multiply.outer(np.outer(lags, k * k), rates))
    chi = local_susceptibility(at.h_tilde) * n_sites / (n_sites - 1)
    local = ((modes * decay[..., None, :]) @ np.linalg.inv(modes)).real @ chi
    return congruence(from_local(at.a, at.h_tilde), local)


class _Cells:
    """The diffusion equation d rho / dt = div(D grad rho) for rho = (a, h), on a grid of cells.

    Each of the `ends` is a state, "wall" or "ring".
    """

    def __init__(self, n_sites: int, ends: list[State | str], model: str) -> None:
        self.count, self._ends, self._model = min(n_sites, _MOST_CELLS), ends, model
        self.width = n_sites / self.count

    def _inflow(self, end: State | str, cell: np.ndarray) -> np.ndarray:
        if not isinstance(end, State):
            return np.zeros(2)
        medium, state = Medium(self._model, None), np.array([end.a, end.h])
        resistance = medium.contact(state) + medium.bond(state) * (self.width - 1) / 2
        return np.linalg.solve(resistance, state - cell)

    def change(self, _time: float, flat: np.ndarray) -> np.ndarray:
        rho = np.maximum(flat.reshape(-1, 2), np.finfo(float).tiny ** 0.25)
        following = np.roll(rho, -1, axis=0)
        a = (rho[:, 0] + following[:, 0]) / 2
        h_tilde = (known_h_tilde(rho) + known_h_tilde(following)) / 2
        D = diffusion_matrix(a, h_tilde * a * a, self._model)
        outflow = (D @ (rho - following)[..., None])[..., 0] / self.width
        inflow = np.roll(outflow, 1, axis=0)
        if self._ends[0] != "ring":
            inflow[0] = self._inflow(self._ends[0], rho[0])
            outflow[-1] = -self._inflow(self._ends[1], rho[-1])
        return np.ravel(inflow - outflow) / self.width

    def coupling(self) -> np.ndarray:
        """The sparsity pattern of the Jacobian of `change`: a cell feels only its neighbours."""
        apart = np.abs(np.subtract.outer(*[np.arange(2 * self.count) // 2] * 2))
        return np.asarray((apart <= 1) | (apart == self.count - 1))


def _beyond_critical_line(_time: float, flat: np.ndarray) -> float:
    a, h = flat.reshape(-1, 2).T
    return float(np.max(h - CONDENSED_H_TILDE * a * a))


_beyond_critical_line.terminal = True  # type: ignore[attr-defined]


def diffused(
    start: np.ndarray, ends: list[State | str], model: str, times: np.ndarray
) -> np.ndarray:
    """Let the profiles start[site, (a, h)] diffuse, and return them as [(a, h), time, site].

    The result is NaN from the time at which a pinned profile condenses.

    A solver that fails for any other reason raises ArithmeticError.
    """
    # The solver needs masses and energies of a like size, so it works in a unit near the masses.
    largest = max([start[:, 0].max(), *(end.a for end in ends if isinstance(end, State))])
    units = np.ldexp(1.0, np.frexp(largest)[1]) ** np.array([1, 2])
    scaled_ends = [
        State.from_densities(end.a / units[0], end.h_tilde) if isinstance(end, State) else end
        for end in ends
    ]
    try:
        with np.errstate(all="ignore"):
            return _solved(start / units, scaled_ends, model, times) * units[:, None, None]
    except (RuntimeError, ValueError) as error:  # how scipy and numpy report a singular matrix
        raise ArithmeticError(str(error)) from error


def _solved(
    start: np.ndarray, ends: list[State | str], model: str, times: np.ndarray
) -> np.ndarray:
    n_sites, cells = len(start), _Cells(len(start), ends, model)
    edges, sites = np.arange(cells.count + 1) * cells.width, np.arange(n_sites + 1)
    totals = np.cumsum(np.pad(start, ((1, 0), (0, 0))), axis=0)
    first = np.diff([np.interp(edges, sites, total) for total in totals.T]).T.ravel() / cells.width
    found = np.full((len(times), cells.count, 2), np.nan)
    stop = _beyond_critical_line if model == "pinned" else None
    if stop and stop(0, first) > 0:
        return np.full((2, len(times), n_sites), np.nan)
    scale = np.tile(start.max(axis=0), cells.count)
    if not times[-1] or np.all(np.abs(cells.change(0, first)) <= 1e-12 * scale):
        found[...] = first.reshape(-1, 2)
    else:
        options = {"rtol": _TOLERANCE, "atol": _TOLERANCE * scale, "jac_sparsity": cells.coupling()}
        solved = scipy.integrate.solve_ivp(
            cells.change, (0, times[-1]), first, "BDF", times, events=stop, **options
        )
        if not solved.success:
            raise ArithmeticError(solved.message)
        found[: len(solved.t)] = np.transpose(solved.y).reshape(-1, cells.count, 2)
    centres = (edges[1:] + edges[:-1]) / 2
    profiles = np.array(
        [
            [np.interp(sites[1:] - 0.5, centres, row) for row in field]
            for field in np.moveaxis(found, -1, 0)
        ]
    )
    profiles[:, times == 0] = start.T[:, None]
    return profiles
