"""How far a prediction may be off: from the table, the end layers and the next order in 1/N.

Each source changes the drops along the chain a little, and the path responds linearly.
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
        """The currents that the gradients drive on each stretch: the total, less the feedback."""
        return np.asarray(np.array([self.path.j_a, self.path.j_h]) - self.medium.carried())

    def _solve(self, drops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The changes of (a, h) at the nodes, and of the currents, that extra `drops` cause.

        `drops` is [source of error, stretch, (a, h)]. Both results have the source as their last
        axis.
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
        """The currents that a unit drop of each density drives on a stretch, as [stretch, 2, 2]."""
        count = len(self._states)
        _, currents = self._solve(-np.eye(2 * count).reshape(-1, count, 2))
        return currents.reshape(2, count, 2).swapaxes(0, 1)

    def _changes(self, drops: np.ndarray) -> list[SteadyPath]:
        """The change of the path, for each set of extra drops[source, stretch, (a, h)]."""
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
        """Errors as large as `currents`, as [source of error, stretch, (a, h)].

        There is one source for each row of `weights` and each variable of the local basis. Unlike a
        single error, these cannot all cancel by chance.
        """
        size = np.linalg.norm(_apply(np.linalg.inv(self._basis), currents), axis=1)
        found = (weights * size)[:, None, :, None] * self._basis.transpose(2, 0, 1)
        return found.reshape(-1, *currents.shape)

    def to_layers(self, layers: Sequence[Layer]) -> Shifts:
        """The shifts of the profiles and currents if each of `layers` were added at the ends."""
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
        """The shifts of the profiles and currents from the unknown next order in 1/N.

        The feedback is changed toward either end, by an amount that makes the band as wide as that
        order.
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

    `medium` must have a layer and a feedback.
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
