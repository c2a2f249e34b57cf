"""The exact steady state of the unpinned chain and its approach, at any size and any drive.

On average a move gives each of its three sites a third of the mass and of the energy, and each
pair a third of the three pair products. First and second moments so obey closed linear systems.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import scipy  # its submodules load on first use, and a pinned run never needs scipy.sparse

from .state import State

# The chance that a pick of each site acts, or None if every pick does.
PickRates = np.ndarray | None
_ITERATIONS = 12


def _chances(n_sites: int, picks: PickRates) -> np.ndarray:
    return np.ones(n_sites) if picks is None else picks


@dataclass(frozen=True)
class UnpinnedSolution:
    """The exact steady state of an unpinned chain of N sites.

    It holds the profiles a and h, the currents per sweep, and the N x N covariance C if asked for.
    """

    a: np.ndarray
    h: np.ndarray
    j_a: float
    j_h: float
    C: np.ndarray | None


def relaxation_matrix(
    n_sites: int, redrawn: tuple[int, ...] = (0, -1), ring: bool = False, picks: PickRates = None
) -> scipy.sparse.csr_array:
    """The matrix G by which the mean masses relax: d<c>/dt = -G <c> + inflow.

    The inflow is the reservoirs' means, on the `redrawn` end sites.
    """
    sites = (np.arange(n_sites if ring else n_sites - 2)[:, None] + np.arange(3)) % n_sites
    triplets = scipy.sparse.csr_array(
        (np.ones(sites.size), sites.ravel(), np.arange(len(sites) + 1) * 3)
    )
    chances = _chances(n_sites, picks)
    acting = scipy.sparse.diags_array(chances[sites[:, 1]]) @ triplets
    rates = acting.sum(axis=0)
    rates[list(redrawn)] += chances[list(redrawn)]
    return scipy.sparse.csr_array(scipy.sparse.diags_array(rates) - triplets.T @ acting / 3)


def relaxation_modes(
    n_sites: int, redrawn: tuple[int, ...], ring: bool = False, picks: PickRates = None
) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the `relaxation_matrix`, and its eigenvectors as columns.

    Each piece of the chain that no end reaches keeps its totals, which rounding would let drift. So
    its eigenvalue is set to exactly 0.
    """
    relaxation = relaxation_matrix(n_sites, redrawn, ring, picks)
    rates, modes = np.linalg.eigh(relaxation.toarray())
    count, pieces = scipy.sparse.csgraph.connected_components(relaxation != 0, directed=False)
    reached = {pieces[site] for site in redrawn if _chances(n_sites, picks)[site]}
    rates[: count - len(reached)] = 0.0
    return rates, modes


def slowest_time(
    n_sites: int, redrawn: tuple[int, ...], ring: bool = False, picks: PickRates = None
) -> float:
    """Estimate the slowest decay time of the mean profile, from below, by inverse iteration.

    The chain must be connected: no site rates of 0 may cut it in two.
    """
    relaxation = relaxation_matrix(n_sites, redrawn, ring, picks)
    if not redrawn:  # this picks one of the solutions, which differ by a constant
        relaxation += scipy.sparse.diags_array(np.eye(1, n_sites)[0])
    solve = scipy.sparse.linalg.splu(relaxation.tocsc()).solve
    mode, time = np.random.default_rng(0).random(n_sites), 0.0
    for _ in range(_ITERATIONS):
        mode = mode - (0 if redrawn else mode.mean())
        following = solve(mode := mode / np.linalg.norm(mode))
        mode, time = following, float(mode @ following)
    return time


def _covariance(
    a: np.ndarray, h: np.ndarray, relaxation: scipy.sparse.csr_array, picks: PickRates
) -> np.ndarray:
    """Solve for the steady covariance matrix C of the masses, given the profiles `a` and `h`.

    Two sites relax one at a time, unless one triplet holds both.
    """
    n = len(a)
    identity = scipy.sparse.eye_array(n)
    operator = scipy.sparse.kron(relaxation, identity) + scipy.sparse.kron(identity, relaxation)

    # For such a triplet, swap the two single-site terms for the joint one.
    sites = np.arange(n - 2)[:, None] + np.arange(3)
    pairs = (sites[:, :, None] * n + sites[:, None, :]).reshape(-1, 9)
    single, distinct = np.eye(3) - 1 / 3, 1 - np.eye(3).ravel()
    swap = np.eye(9) - distinct / 6 - np.kron(single, np.eye(3)) - np.kron(np.eye(3), single)
    positions = (np.repeat(pairs, 9, axis=1).ravel(), np.tile(pairs, 9).ravel())
    entries = np.outer(_chances(n, picks)[1:-1], swap).ravel()
    joint = scipy.sparse.coo_array((entries, positions), shape=(n * n, n * n))
    operator = scipy.sparse.csr_array(operator + joint)

    variance = np.diag(h - a * a)
    source = -(operator @ variance.ravel() + joint @ np.outer(a, a).ravel())
    i, j = np.triu_indices(n, 1)
    rows = operator[i * n + j]
    system, known = rows[:, i * n + j] + rows[:, j * n + i], source[i * n + j]
    if picks is not None:  # weak links would leave an iteration far from its end
        upper, unconverged = scipy.sparse.linalg.spsolve(system, known), 0
    else:  # the system is positive definite, and a direct solver needs far more memory
        upper, unconverged = scipy.sparse.linalg.cg(system, known, rtol=1e-12)
    if unconverged:
        raise ArithmeticError("the equations for C did not converge")
    variance[i, j] = variance[j, i] = upper
    return variance


def open_ends(
    n_sites: int, left: State | str, right: State | str, picks: PickRates = None
) -> tuple[tuple[int, ...], np.ndarray]:
    """The end sites that a reservoir or sink redraws, and the inflow[site, (a, h)] in a sweep."""
    ends, inflow = {0: left, -1: right}, np.zeros((n_sites, 2))
    for site, end in ends.items():
        inflow[site] = (end.a, end.h) if isinstance(end, State) else 0
    inflow *= _chances(n_sites, picks)[:, None]
    return tuple(site for site, end in ends.items() if end not in ("wall", "ring")), inflow


def solve_unpinned(
    n_sites: int, left: State | str, right: State | str, correlations: bool, picks: PickRates = None
) -> UnpinnedSolution:
    """The exact steady state of an unpinned chain, with its covariance if `correlations` is set.

    Each end is a reservoir's state, but one of them may be "wall" or "sink".
    """
    redrawn, inflow = open_ends(n_sites, left, right, picks)
    relaxation = relaxation_matrix(n_sites, redrawn, picks=picks)
    a, h = scipy.sparse.linalg.spsolve(relaxation, inflow).T
    covariance = _covariance(a, h, relaxation, picks) if correlations else None
    outflow = _chances(n_sites, picks)[0] * np.array([a[0], h[0]])
    j_a, j_h = inflow[0] - outflow if len(redrawn) == 2 else (0.0, 0.0)
    return UnpinnedSolution(a, h, float(j_a), float(j_h), covariance)


def evolve_unpinned(
    start: np.ndarray,
    left: State | str,
    right: State | str,
    times: np.ndarray,
    picks: PickRates = None,
) -> np.ndarray:
    """The exact mean profiles of an unpinned chain at `times`, as [(a, h), time, site].

    `start` is [site, (a, h)]. An end is a reservoir's state, "wall", "sink" or "ring".

    Each of the N picks of a sweep applies 1 - G / N, so the modes of G decay one by one.
    """
    n_sites = len(start)
    redrawn, inflow = open_ends(n_sites, left, right, picks)
    rates, modes = relaxation_modes(n_sites, redrawn, left == "ring", picks)
    steady = modes @ (modes.T @ inflow / np.where(rates, rates, np.inf)[:, None])
    decay = (1 - rates / n_sites) ** (n_sites * np.asarray(times, float)[:, None])
    amplitudes = (modes.T @ (start - steady)).T[:, None] * decay
    return np.asarray(amplitudes @ modes.T + steady.T[:, None])
