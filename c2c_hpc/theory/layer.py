"""The end layer: the resistance that pinning adds next to each end of a chain.

It was measured by inputs/finite_size.yaml, and has three parts. Two lie on the first bond: one is
constant, and one is in proportion to h / a^2 - 1. The third dies out over the next few bonds.

Each part is a 2 x 2 matrix for the variables x = (c - a) / sigma and x^2, with sigma^2 = h - a^2,
in units of a bulk bond's resistance. It is multiplied by the fraction of triplets with three arcs,
so all parts vanish in a cold chain.
"""

from dataclasses import dataclass
from functools import cache
from importlib.resources import files

import numpy as np

from .basis import from_local
from .onsager import known_h_tilde, three_arc_fraction

PARTS = ("first_bond", "first_bond_slope", "tail")
_DECAY = 0.7


def passed_shares(distance: np.ndarray) -> np.ndarray:
    """How much of the extra resistance at an end lies within `distance` bonds of that end.

    The result is [..., part], with a share from 0 to 1 for each of the resistance's three parts.
    The first two parts lie wholly on the first bond, and the third dies out over a few bonds.
    """
    first_bond = np.minimum(distance, 1)
    return np.stack([first_bond, first_bond, 1 - _DECAY**distance], axis=-1)


@dataclass(frozen=True)
class Layer:
    """The extra resistance that pinning causes next to an end.

    `entries` holds three 2 x 2 matrices, each as aa, ah, ha and hh: a constant resistance on the
    first bond, one there that grows as h / a^2 - 1, and one that dies out over a few bonds. They
    were fitted to simulations, which scatter around the fit as if the first bond's resistance were
    off by `misfit`.
    """

    entries: tuple[float, ...]
    misfit: float = 0.0

    def extra_bonds(self, states: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The resistance that pinning near an end adds to each stretch, as [stretch, 2, 2].

        The unit is the resistance of one bond in the bulk. The extra resistance has three parts,
        and shares[stretch, part] says how much of each part lies in each stretch.
        """
        h_tilde = known_h_tilde(states)
        weights = shares * three_arc_fraction(h_tilde)[:, None]
        weights[:, 1] *= h_tilde - 1
        basis = from_local(states[:, 0], h_tilde)
        local = np.tensordot(weights, np.reshape(self.entries, (-1, 2, 2)), 1)
        return np.asarray(basis @ local @ np.linalg.inv(basis))


@cache
def measured_layer() -> Layer:
    text = files("c2c_hpc.theory").joinpath("layer.csv").read_text(encoding="utf-8")
    *entries, misfit = (float(line.split(",")[2]) for line in text.splitlines()[1:])
    return Layer(tuple(entries), misfit)
