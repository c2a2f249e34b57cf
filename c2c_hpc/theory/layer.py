"""The end layer: the resistance that pinning adds next to each end of a chain.

It was measured by inputs/finite_size.yaml. The first bond has a constant part and one in proportion
to h / a^2 - 1, and a third part dies out over the next few bonds. Each is a 2 x 2 matrix in the
local basis, in units of a bulk bond, times the fraction of triplets with three arcs. So all vanish
in the cold.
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
    """The share of each of the `PARTS` within `distance` bonds of the end, as [..., part]."""
    first_bond = np.minimum(distance, 1)
    return np.stack([first_bond, first_bond, 1 - _DECAY**distance], axis=-1)


@dataclass(frozen=True)
class Layer:
    """The extra resistance that pinning causes next to an end.

    `entries` holds aa, ah, ha and hh for each of the `PARTS`. The runs that they were fitted to
    scatter as if the first bond were off by `misfit`.
    """

    entries: tuple[float, ...]
    misfit: float = 0.0

    def extra_bonds(self, states: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """The resistance that the layer adds to each stretch, in bulk bonds, as [stretch, 2, 2].

        shares[stretch, part] says how much of each part of the layer lies in each stretch.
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
