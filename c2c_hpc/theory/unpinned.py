"""The exact steady state of the unpinned chain and its approach, at any size and any drive.

On average a move gives each of its three sites a third of the mass and of the energy, and each
pair a third of the three pair products. First and second moments so obey closed linear systems.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use, and a pinned run never needs scipy.sparse

from .state import State


@dataclass(frozen=True)
class UnpinnedSolution:
    """Profiles a and h (N), currents per sweep, and the covariance C (N x N) if asked for."""

    a: np.ndarray
    h: np.ndarray
    j_a: float
    j_h: float
    C: np.ndarray | None


def relaxation_matrix(
    n_sites: int, redrawn: tuple[int, ...] = (0, -1), ring: bool = False
) -> scipy.sparse.csr_array:
    """G in d<c>/dt = -G <c> + (the reservoirs' means on the `redrawn` sites)."""
    sites = (np.arange(n_sites if ring else n_sites - 2)[:, None] + np.arange(3)) % n_sites
    triplets = scipy.sparse.csr_array(
        (np.ones(sites.size), sites.ravel(), np.arange(len(sites) + 1) * 3)
    )
    rates = triplets.sum(axis=0)
    rates[list(redrawn)] += 1
    return scipy.sparse.csr_array(scipy.sparse.diags_array(rates) - triplets.T @ triplets / 3)


def _covariance(a: np.ndarray, h: np.ndarray, relaxation: scipy.sparse.csr_array) -> np.ndarray:
    """Solve for C_ij, i < j. Two sites relax one at a time, unless one triplet holds both."""
    n = len(a)
    identity = scipy.sparse.eye_array(n)
    operator = scipy.sparse.kron(relaxation, identity) + scipy.sparse.kron(identity, relaxation)

    # For such a triplet, swap the two single-site terms for the joint one.
    sites = np.arange(n - 2)[:, None] + np.arange(3)
    pairs = (sites[:, :, None] * n + sites[:, None, :]).reshape(-1, 9)
    single, distinct = np.eye(3) - 1 / 3, 1 - np.eye(3).ravel()
    swap = np.eye(9) - distinct / 6 - np.kron(single, np.eye(3)) - np.kron(np.eye(3), single)
    positions = (np.repeat(pairs, 9, axis=1).ravel(), np.tile(pairs, 9).ravel())
    joint = scipy.sparse.coo_array((np.tile(swap.ravel(), n - 2), positions), shape=(n * n, n * n))
    operator = scipy.sparse.csr_array(operator + joint)

    variance = np.diag(h - a * a)
    source = -(operator @ variance.ravel() + joint @ np.outer(a, a).ravel())
    i, j = np.triu_indices(n, 1)
    rows = operator[i * n + j]
    # The system is positive definite, and a direct solver would need far more memory.
    upper, unconverged = scipy.sparse.linalg.cg(
        rows[:, i * n + j] + rows[:, j * n + i], source[i * n + j], rtol=1e-12
    )
    if unconverged:
        raise ArithmeticError("the equations for C did not converge")
    variance[i, j] = variance[j, i] = upper
    return variance


def open_ends(
    n_sites: int, left: State | str, right: State | str
) -> tuple[tuple[int, ...], np.ndarray]:
    """The sites that the ends redraw, and the means inflow[site, (a, h)] that they put there."""
    ends, inflow = {0: left, -1: right}, np.zeros((n_sites, 2))
    for site, end in ends.items():
        inflow[site] = (end.a, end.h) if isinstance(end, State) else 0
    return tuple(site for site, end in ends.items() if end not in ("wall", "ring")), inflow


def solve_unpinned(
    n_sites: int, left: State | str, right: State | str, correlations: bool
) -> UnpinnedSolution:
    """One end may be "wall" or "sink"."""
    redrawn, inflow = open_ends(n_sites, left, right)
    relaxation = relaxation_matrix(n_sites, redrawn)
    a, h = scipy.sparse.linalg.spsolve(relaxation, inflow).T
    covariance = _covariance(a, h, relaxation) if correlations else None
    j_a, j_h = inflow[0] - (a[0], h[0]) if len(redrawn) == 2 else (0.0, 0.0)
    return UnpinnedSolution(a, h, float(j_a), float(j_h), covariance)


def evolve_unpinned(
    start: np.ndarray, left: State | str, right: State | str, times: np.ndarray
) -> np.ndarray:
    """[(a, h), time, site] from start[site, (a, h)]. An end may be "wall", "sink" or "ring".

    Each of the N picks of a sweep applies 1 - G / N, so the modes of G decay one by one.
    """
    n_sites = len(start)
    redrawn, inflow = open_ends(n_sites, left, right)
    rates, modes = np.linalg.eigh(relaxation_matrix(n_sites, redrawn, left == "ring").toarray())
    steady = np.zeros((n_sites, 2))
    if redrawn:
        steady = modes @ (modes.T @ inflow / rates[:, None])
    else:
        rates[0] = 0.0  # the conserved totals, which rounding would let drift
    decay = (1 - rates / n_sites) ** (n_sites * np.asarray(times, float)[:, None])
    amplitudes = (modes.T @ (start - steady)).T[:, None] * decay
    return np.asarray(amplitudes @ modes.T + steady.T[:, None])
