"""How far the predicted profiles and currents may be off, because of errors in the theory.

The errors lie in the table of L, in the fitted resistance near the ends, and in the terms beyond
order 1/N. Each changes the drops of (a, h) along the chain a little, and the path responds
linearly.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .basis import from_local
from .covariance import state_derivative
from .equation_of_state import symmetric_matrix
from .hydrodynamics import NODES, Medium, SteadyPath, next_order, on_stretches
from .layer import Layer, passed_shares
from .onsager import known_h_tilde, local_onsager, quick_susceptibility, three_arc_fraction
from .table import read_table

BAND_ERRORS = 2
# For each quantity, its shifts as [source of error, site], or [source of error] for a current.
Shifts = dict[str, np.ndarray]


def _apply(matrices: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return np.asarray((matrices @ vectors[..., None])[..., 0])


@dataclass(frozen=True)
class Response:
    """The linear response of a chain's predicted profiles and currents to errors in the theory."""

    path: SteadyPath
    medium: Medium
    n_sites: int

    @cached_property
    def _states(self) -> np.ndarray:
        return on_stretches(np.transpose([self.path.a, self.path.h]))

    @cached_property
    def _basis(self) -> np.ndarray:
        return from_local(self._states[:, 0], known_h_tilde(self._states))

    @cached_property
    def _resistances(self) -> np.ndarray:
        return self.medium.resistances(self._states)

    @cached_property
    def _driven(self) -> np.ndarray:
        """The currents that the gradients drive on each stretch of the chain.

        They are the total currents, minus the part that the long-range covariance drives.
        """
        return np.asarray(np.array([self.path.j_a, self.path.j_h]) - self.medium.carried())

    def _solve(self, drops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """How the profiles and the currents change if (a, h) drops a little more on each stretch.

        The extra `drops` are [source of error, stretch, (a, h)]. Returns the changes of (a, h) at
        the grid points, and those of the currents. Both have the source as their last axis.
        """
        slope = state_derivative(self.medium.resistances, self._states, self._driven)
        # A stretch's state is the mean of its two nodes, but a contact has only one.
        share = np.r_[1, np.full(len(slope) - 2, 0.5), 0][:, None, None]
        implicit = np.linalg.inv(np.eye(2) + share * slope)
        onward = implicit @ (np.eye(2) - (1 - share) * slope)
        # The first two columns are for a unit change of each current.
        nodes = -implicit @ np.concatenate([self._resistances, drops.transpose(1, 2, 0)], axis=2)
        for k in range(1, len(nodes)):
            nodes[k] += onward[k] @ nodes[k - 1]
        currents = -np.linalg.solve(nodes[-1, :, :2], nodes[-1, :, 2:])
        return nodes[:-1, :, 2:] + nodes[:-1, :, :2] @ currents, currents

    def conductances(self) -> np.ndarray:
        """How the chain's currents respond to a unit step in a or h imposed on one stretch.

        The result is [stretch, (j_a, j_h), (a, h)].
        """
        count = len(self._states)
        _, currents = self._solve(-np.eye(2 * count).reshape(-1, count, 2))
        return currents.reshape(2, count, 2).swapaxes(0, 1)

    def _changes(self, drops: np.ndarray) -> list[SteadyPath]:
        """How the path changes if (a, h) falls by the extra drops[source, stretch, (a, h)].

        Returns one change for each source of error.
        """
        changes, currents = self._solve(drops)
        return [
            replace(self.path, a=a, h=h, j_a=j[0], j_h=j[1], end_sites=np.array([-j, j]))
            for (a, h), j in zip(changes.T, currents.T, strict=True)
        ]

    def _shifts(self, drops: np.ndarray) -> Shifts:
        changes, sites = self._changes(drops), self.path.on_sites(self.n_sites).T
        moved = np.array([change.on_sites(self.n_sites).T for change in changes])
        to_local = np.linalg.inv(from_local(sites[:, 0], known_h_tilde(sites)))
        # d(a, h) = chi d(m, -beta), and chi is well conditioned only in the local basis.
        stiffness = to_local.swapaxes(1, 2) @ np.linalg.inv(
            quick_susceptibility(known_h_tilde(sites))
        )
        m, minus_beta = np.moveaxis(_apply(stiffness, _apply(to_local, moved)), -1, 0)
        (a, h), (mass, energy) = np.moveaxis(moved, -1, 0), sites.T
        return {
            "a": a,
            "h": h,
            "h_tilde": (h - 2 * energy / mass * a) / mass**2,
            "beta": -minus_beta,
            "m": m,
            "j_a": np.array([change.j_a for change in changes]),
            "j_h": np.array([change.j_h for change in changes]),
        }

    def _either_way(self, currents: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Make errors in the currents, with the size of `weights` times `currents`.

        Each row of `weights` gives two errors: one in the current of x = (c - a) / sigma, and one
        in that of x^2, where sigma is the spread of the masses. Unlike a single error, these cannot
        all cancel by chance. The result is [source of error, stretch, (a, h)].
        """
        size = np.linalg.norm(_apply(np.linalg.inv(self._basis), currents), axis=1)
        found = (weights * size)[:, None, :, None] * self._basis.transpose(2, 0, 1)
        return found.reshape(-1, *currents.shape)

    def to_layers(self, layers: Sequence[Layer]) -> Shifts:
        """The shifts of the profiles and currents from each extra end resistance in `layers`."""
        bare = replace(self.medium, layer=None).resistances(self._states)
        added = [replace(self.medium, layer=one).resistances(self._states) - bare for one in layers]
        return self._shifts(_apply(np.array(added), self._driven))

    def to_table(self) -> Shifts:
        """The shifts of the profiles and currents if an entry of L were off by the table's error.

        The entry is off in the same direction all along the path.
        """
        table, h_tilde = read_table(), known_h_tilde(self._states)
        errors = [np.interp(h_tilde, table.h_tilde, row, left=0) for row in table.local_error]
        change = self._basis @ symmetric_matrix(*np.eye(3)[..., None] * errors)
        relative = change @ np.linalg.inv(self._basis @ local_onsager(h_tilde, "pinned"))
        return self._shifts(_apply(self._resistances @ relative, self._driven))

    def to_first_bonds(self, misfit: float) -> Shifts:
        """The shifts of the profiles and currents if an end's first bond were off by `misfit`."""
        ends = np.pad(np.diff(passed_shares(NODES * (self.n_sites - 1))[:, 0]), 1)
        weights = np.array([ends, ends[::-1]]) * three_arc_fraction(known_h_tilde(self._states))
        currents = self._either_way(self._driven, misfit * weights)
        return self._shifts(_apply(self.medium.bond(self._states), currents))

    def to_next_order(self) -> Shifts:
        """The shifts of the profiles and currents from the unknown terms beyond order 1/N.

        We model these terms as errors in the current that the long-range covariance drives,
        weighted toward one end or the other. The errors are scaled so that their band is about 1 /
        sqrt(N) of that current.
        """
        angle = np.pi / 2 * on_stretches(NODES)
        share = next_order(self.n_sites) / BAND_ERRORS
        weights = share * np.array([np.cos(angle), np.sin(angle)])
        currents = self._either_way(self.medium.carried(), weights)
        return self._shifts(_apply(self._resistances, currents))


def variances(*sources: Shifts) -> dict[str, np.ndarray]:
    return {
        name: (np.concatenate([one[name] for one in sources]) ** 2).sum(axis=0)
        for name in sources[0]
    }


def band(path: SteadyPath, medium: Medium) -> dict[str, np.ndarray]:
    """How far the predicted profiles and currents may be off, as half a band's width for each.

    `medium` must include both corrections for a finite pinned chain: the extra resistance near the
    ends (`layer`), and the current that the long-range covariance drives (`feedback`).
    """
    assert medium.layer
    assert medium.n_sites
    response = Response(path, medium, medium.n_sites)
    sources = (
        response.to_table(),
        response.to_first_bonds(medium.layer.misfit),
        response.to_next_order(),
    )
    return {name: BAND_ERRORS * np.sqrt(value) for name, value in variances(*sources).items()}
