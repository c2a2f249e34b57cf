"""The predicted noise of the currents, by fluctuating hydrodynamics, and how far it may be off.

A chain is a row of resistances, its contacts among them, and each has its own thermal noise. The
total noise is 2 G + E. The conductance G turns the reservoirs' differences in m and beta into the
predicted currents. The excess E is a sum of squares that vanishes in equilibrium. So the noise
obeys the thermodynamic uncertainty relation, and near equilibrium it is twice the conductance.
"""

from typing import NamedTuple

import numpy as np

from .basis import congruence, from_local, local_susceptibility
from .feedback import near_equilibrium_share
from .finite_chain import best_medium, condensed_span
from .hydrodynamics import NODES, Medium, SteadyPath, between_reservoirs, next_order, path_through
from .noise import halfway_states
from .onsager import known_h_tilde, three_arc_fraction
from .state import State
from .uncertainty import BAND_ERRORS, Response

# Under a steep drive the state changes much across a contact, so it is cut into pieces.
_CONTACT_PIECES = 16
# Forces below this share of h over the variance may be the rounding of two equal states.
_ROUNDING = 1e-12
# The sizes of what the theory leaves out, as one standard error each. They were set on ten pairs
# of reservoirs at N = 6 to 40. docs/validation.md tests them on others.
_TABLE, _PINNED_CONTACT, _WARM_EXCESS = 1e-3, 1.0, 0.7


class PredictedNoise(NamedTuple):
    """The predicted noise of the currents, and half the width of its band of uncertainty.

    `value` is the covariance matrix of the carried mass and energy, divided by the time. `band` is
    None where the theory is only a guide.
    """

    value: np.ndarray
    band: np.ndarray | None


def _symmetric(matrices: np.ndarray) -> np.ndarray:
    return np.asarray((matrices + matrices.swapaxes(-1, -2)) / 2)


class _Pieces:
    """A steady chain, contacts included, cut into short pieces that each have one state."""

    def __init__(self, left: State, right: State, path: SteadyPath) -> None:
        states = np.vstack([[left.a, left.h], np.transpose([path.a, path.h]), [right.a, right.h]])
        nodes = np.transpose([states[:, 0], known_h_tilde(states)])
        entering = np.linspace(nodes[0], nodes[1], _CONTACT_PIECES, endpoint=False)
        leaving = np.linspace(nodes[-1], nodes[-2], _CONTACT_PIECES, endpoint=False)[::-1]
        a, h_tilde = np.vstack([entering, nodes[1:-1], leaving]).T
        self.states, self.h_tilde = halfway_states(a, h_tilde)
        self.in_bulk = np.s_[_CONTACT_PIECES:-_CONTACT_PIECES]
        self.basis = from_local(self.states[:, 0], self.h_tilde)
        # Only in the local basis is the susceptibility well conditioned.
        local, to_local = local_susceptibility(self.h_tilde), np.linalg.inv(self.basis)
        self.chi = congruence(self.basis, local)
        self._stiffness = congruence(to_local.swapaxes(1, 2), np.linalg.inv(local))

    def resistances(self, medium: Medium) -> np.ndarray:
        """Each piece's resistance: the drop in (m, -beta) across it for a unit of each current.

        The matrices are made symmetric, as reciprocity demands.
        """
        drops = medium.contact(self.states) / _CONTACT_PIECES
        drops[self.in_bulk] = medium.stretches(self.states[self.in_bulk], NODES)
        if medium.feedback and medium.n_sites:
            middle = float(self.h_tilde[len(self.h_tilde) // 2])
            share = near_equilibrium_share(middle, medium.model, medium.n_sites)
            spared = drops @ self.basis @ share @ np.linalg.inv(self.basis)
            drops[self.in_bulk] -= spared[self.in_bulk]
        return _symmetric(self._stiffness @ drops)


def _excess(pieces: _Pieces, path: SteadyPath, model: str, n_sites: int) -> np.ndarray:
    """The part of the currents' noise that exceeds twice the chain's conductance.

    It vanishes in equilibrium. Under a drive it arises because the currents respond differently to
    the noise of each short piece of the chain.
    """
    plain = Medium(model, n_sites)
    conductances = Response(path, plain, n_sites).conductances()
    more = _CONTACT_PIECES - 1
    responses = np.pad(conductances, ((more, more), (0, 0), (0, 0)), "edge") @ pieces.chi
    resistances = pieces.resistances(plain)
    beyond_mean = responses - np.linalg.inv(resistances.sum(axis=0))
    return _symmetric(congruence(beyond_mean, 2 * resistances).sum(axis=0))


def _conductance(resistance: np.ndarray, left: State, right: State, path: SteadyPath) -> np.ndarray:
    """The chain's conductance: a symmetric, positive G with G @ forces = the predicted currents.

    The forces are the differences in (m, -beta) between the reservoirs. The inverse of `resistance`
    would miss the currents slightly, because the corrections for pinning are neither quite
    symmetric nor linear. So the currents of `path` set G in the direction of the forces, and
    `resistance` sets the rest of G.
    """
    G, currents = _symmetric(np.linalg.inv(resistance)), np.array([path.j_a, path.j_h])
    forces = np.array([left.m - right.m, right.beta - left.beta])
    drive = forces @ [left.a - right.a, left.h - right.h]
    rounding = _ROUNDING / (known_h_tilde(np.array([left.a, left.h])) - 1)
    if drive < rounding**2 or (entropy := forces @ currents) <= 0:
        return G
    driven = G @ forces
    across = G - np.outer(driven, driven) / (forces @ driven)
    return np.asarray(across + np.outer(currents, currents) / entropy)


def _band(noise: np.ndarray, excess: np.ndarray, h_tilde: np.ndarray, medium: Medium) -> np.ndarray:
    """How far the predicted `noise` may be off, as half the width of a band.

    The width for entry (i, j) scales as sqrt(M_ii M_jj), where M is `noise` or its part `excess`
    that the drive causes. So the band stays open where an entry happens to be zero.
    """
    assert medium.n_sites
    length = between_reservoirs(medium.n_sites)
    of_noise = [1 / medium.n_sites**2]  # on a very short chain the two contacts overlap
    if medium.model == "pinned":
        pinning = three_arc_fraction(h_tilde[[0, -1]])
        of_noise += [_TABLE, *(_PINNED_CONTACT * pinning / length)]
    warmth = np.sqrt(h_tilde.max() - 1)
    of_excess = _WARM_EXCESS * warmth * next_order(medium.n_sites) + 1 / length
    noise_size, excess_size = (np.sqrt(np.abs(np.diagonal(one))) for one in (noise, excess))
    error = np.hypot(
        np.linalg.norm(of_noise) * np.outer(noise_size, noise_size),
        of_excess * np.outer(excess_size, excess_size),
    )
    return np.asarray(BAND_ERRORS * error)


def predicted_noise(left: State, right: State, model: str, n_sites: int) -> PredictedNoise | None:
    """Predict the noise between two reservoirs, or give None if a pinned path condenses."""
    condenses = condensed_span(left, right, model, n_sites)
    if condenses and model == "pinned":
        return None
    medium = best_medium(left, right, model, n_sites)
    path = path_through(left, right, medium)
    pieces = _Pieces(left, right, path)
    excess = _excess(pieces, path, model, n_sites)
    noise = 2 * _conductance(pieces.resistances(medium).sum(axis=0), left, right, path) + excess
    is_guide = medium.feedback is None if model == "pinned" else condenses
    return PredictedNoise(noise, None if is_guide else _band(noise, excess, pieces.h_tilde, medium))
