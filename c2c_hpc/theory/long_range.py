"""The predicted covariance between different sites of a finite chain, and how far it may be off.

The theory is the leading order in 1/N. At the next order the covariance drives an extra current,
which changes the path. The other terms of that order are not known, so we average the covariances
found with and without this current. The extra resistance that pinning causes near the ends is left
out: it was fitted to the profiles, and as a source of correlations it has the wrong sign.
"""

from dataclasses import dataclass, replace

import numpy as np

from .basis import from_local, local_susceptibility
from .covariance import cell_covariance
from .finite_chain import best_medium
from .hydrodynamics import Medium, between_reservoirs, next_order, path_through
from .noise import site_positions
from .onsager import known_h_tilde, three_arc_fraction
from .state import State
from .uncertainty import BAND_ERRORS

_MOST_CELLS = 128
_ROWS_AT_ONCE = 256
# The sizes of what the theory leaves out, as one standard error each. They were set on eight pairs
# of reservoirs, and _CONTACT_SHIFT on the paper's pair at N = 50. docs/validation.md tests them.
_PINNED_BULK, _ANY_BULK = 0.2, 0.7
_PINNED_CONTACT, _ANY_CONTACT, _CONTACT_SITES = 2.5, 0.3, 6.0
# The sites by which a contact's own correlations move the zero of S, if it is fully pinned.
_CONTACT_SHIFT = 1.0
# The band of the energies' covariance is wider by this factor than the sizes above give.
_ENERGIES_WIDENING = 2

Place = tuple[int, int]


def _interpolated(nodes: np.ndarray, matrix: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Interpolate a symmetric `matrix` from pairs of `nodes` to pairs of increasing positions `y`.

    The kink along its diagonal is kept sharp.
    """
    cell = np.clip(np.searchsorted(nodes, y) - 1, 0, len(nodes) - 2)
    share = (y - nodes[cell]) / np.diff(nodes)[cell]
    rows = matrix[cell] * (1 - share)[:, None] + matrix[cell + 1] * share[:, None]
    diagonal, slopes = np.diagonal(matrix), np.diff(rows, axis=1)
    ridge = diagonal[:-1] + diagonal[1:] - 2 * np.diagonal(matrix, 1)
    result = np.empty((len(y), len(y)))
    for first in range(0, len(y), _ROWS_AT_ONCE):
        some = slice(first, first + _ROWS_AT_ONCE)
        result[some] = rows[some][:, cell] + slopes[some][:, cell] * share
    for number in np.unique(cell):
        inside = slice(*np.searchsorted(cell, [number, number + 1]))
        tent = np.minimum.outer(share[inside], share[inside]) - np.outer(*[share[inside]] * 2)
        result[inside, inside] += ridge[number] * tent
    return result


@dataclass(frozen=True)
class LongRange:
    """The predicted long-range covariance of a chain that is cut into cells.

    `S` is [cell, (a, h), cell, (a, h)]. The cells lie at `y`, which is 0 on site 1 and 1 on site N.
    """

    n_sites: int
    y: np.ndarray
    S: np.ndarray
    # The densities [cell, (a, h)], and the currents.
    states: np.ndarray
    currents: np.ndarray

    def at(self, y: np.ndarray, place: Place = (0, 0)) -> np.ndarray:
        """The covariance between all pairs of increasing positions `y`.

        `place` chooses the two quantities: 0 is the mass and 1 the energy. A site's own variance is
        not included.
        """
        block = self.S[:, place[0], :, place[1]]
        found = _interpolated(self.y, (block + block.T) / 2, y)
        if place[0] == place[1]:
            return found
        # The part that is odd under an exchange of the sites jumps across the diagonal.
        upper = np.triu(block - block.T) / 2
        beside = np.pad(np.diagonal(upper, 1), 1, "edge")
        odd = _interpolated(self.y, upper + upper.T + np.diag(beside[1:] + beside[:-1]) / 2, y)
        return np.asarray(found + np.triu(odd, 1) - np.tril(odd, -1))

    def band(self, y: np.ndarray, place: Place = (0, 0)) -> np.ndarray:
        """How far the covariance that `at` predicts may be off, as half the width of a band.

        A band in proportion to the predicted value would vanish wherever that value crosses zero.
        So the width follows the combined size of the covariances of mass and energy, each in units
        of the sites' own fluctuations.
        """
        h_tilde, sites = known_h_tilde(self.states), y * (self.n_sites - 1)
        root = from_local(self.states[:, 0], h_tilde) @ np.linalg.cholesky(
            local_susceptibility(h_tilde)
        )
        whitening, pinning = np.linalg.inv(root), three_arc_fraction(h_tilde).clip(0)
        white = np.einsum("iab,ibjc,jdc->iajd", whitening, self.S, whitening, optimize=True)
        length, x = between_reservoirs(self.n_sites), site_positions(self.n_sites, self.y)
        share = _PINNED_BULK * next_order(self.n_sites) * np.sqrt(np.outer(pinning, pinning))
        share += _ANY_BULK / length
        # S grows with the distance of the nearer site from a reservoir, however far the other is.
        for end, distance in ((0, x * length), (-1, (1 - x) * length)):
            nearer = np.minimum.outer(distance, distance)
            share = np.hypot(share, _CONTACT_SHIFT * pinning[end] / nearer)
        if place == (0, 0):  # the heat's covariance with itself does not reach the masses
            white[:, 1, :, 1] = 0
        variance = _interpolated(self.y, share * np.sqrt((white**2).sum(axis=(1, 3))), y) ** 2
        for end, depth in ((0, sites), (-1, self.n_sites - 1 - sites)):
            drive = np.linalg.norm(whitening[end] @ self.currents)
            source = _PINNED_CONTACT * pinning[end] * drive + _ANY_CONTACT * drive**2
            variance += source**2 / (1 + np.add.outer(depth, depth) / _CONTACT_SITES) ** 6
        if place == (1, 1):
            variance *= _ENERGIES_WIDENING**2
        spreads = (np.interp(y, self.y, np.linalg.norm(root[:, field], axis=1)) for field in place)
        return np.asarray(BAND_ERRORS * np.outer(*spreads) * np.sqrt(variance))


def _along(left: State, right: State, medium: Medium, n_sites: int) -> LongRange:
    """The long-range covariance along the steady path in `medium`, on at most 128 cells."""
    cells = min(n_sites, _MOST_CELLS)
    width = n_sites / cells
    y = ((np.arange(cells) + 0.5) * width - 0.5) / (n_sites - 1)
    path = path_through(left, right, medium)

    def resistance(links: np.ndarray) -> np.ndarray:
        found = medium.stretches(links, np.r_[0, y, 1])
        found[[0, -1]] += medium.contact(links[[0, -1]])
        return found

    states = np.vstack([[left.a, left.h], path.bulk_at(y).T, [right.a, right.h]])
    S = cell_covariance(states, width, resistance)
    return LongRange(n_sites, y, S, states[1:-1], np.array([path.j_a, path.j_h]))


def long_range_covariance(left: State, right: State, model: str, n_sites: int) -> LongRange:
    """Predict the covariance between the sites of a steady chain that does not condense."""
    plain = _along(left, right, Medium(model, n_sites), n_sites)
    feedback = best_medium(left, right, model, n_sites).feedback
    if feedback is None:
        return plain
    fed_back = _along(left, right, Medium(model, n_sites, None, feedback), n_sites)
    return replace(plain, S=(plain.S + fed_back.S) / 2)
