"""How a pinned chain of N sites departs from hydrodynamics, as measured by inputs/finite_size.yaml.

There are two parts, both 2 x 2 matrices in the local basis. Each end adds a resistance. And the
bulk conducts better by a term in 1/N, because a finite chain cuts off the slow tail of the
currents' correlations. Each entry is the fraction of triplets with three arcs times a polynomial in
h / a^2, so that both vanish in the cold.
"""

from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files

import numpy as np
from numpy.polynomial import chebyshev

from .basis import congruence
from .equation_of_state import symmetric_matrix
from .onsager import COLDEST, chebyshev_variable, quick_susceptibility, three_arc_fraction

# The slow modes reach a little into both reservoirs.
EXTRA_SITES = 6
# The calibration's own runs scatter about it by this share of their largest bias.
MISFIT = 0.3

Series = tuple[tuple[float, ...], ...]


def _evaluate(series: Series, h_tilde: np.ndarray) -> np.ndarray:
    h_tilde = np.clip(h_tilde, COLDEST, 2)
    values = chebyshev.chebval(chebyshev_variable(h_tilde), np.transpose(series))
    return np.asarray(values * three_arc_fraction(h_tilde))


@dataclass(frozen=True)
class FiniteSize:
    """Chebyshev coefficients: of the entries aa, ah, ha, hh, and of aa, ah, hh."""

    bulk: Series
    layer: Series

    def bulk_excess(self, h_tilde: np.ndarray) -> np.ndarray:
        """E in j = (1 + E / (N + EXTRA_SITES)) j(infinite chain)."""
        return np.moveaxis(_evaluate(self.bulk, h_tilde), 0, -1).reshape(*np.shape(h_tilde), 2, 2)

    def layer_excess(self, h_tilde: np.ndarray) -> np.ndarray:
        """What one end adds to the whole chain's resistance, beyond an unpinned end's layer.

        Against differences of the potentials it is symmetric, by reciprocity.
        """
        chi = quick_susceptibility(h_tilde)
        return np.asarray(chi @ symmetric_matrix(*_evaluate(self.layer, h_tilde)))

    def without_bulk(self) -> "FiniteSize":
        return replace(self, bulk=((0.0,),) * 4)


@cache
def measured_finite_size() -> FiniteSize:
    text = files("c2c_hpc.theory").joinpath("finite_size.csv").read_text(encoding="utf-8")
    rows = [line.split(",") for line in text.splitlines()[1:]]

    def series(part: str) -> Series:
        entries = dict.fromkeys(row[1] for row in rows if row[0] == part)
        return tuple(
            tuple(float(row[3]) for row in rows if row[:2] == [part, key]) for key in entries
        )

    return FiniteSize(series("bulk"), series("layer"))


def misfit(bias: np.ndarray, local: np.ndarray, basis: np.ndarray) -> np.ndarray:
    """How well each entry of a `bias` of L is known. Both are in the local basis."""
    largest = np.abs(congruence(basis, bias) / congruence(basis, local)).max()
    return np.asarray(MISFIT * largest * np.sqrt(np.outer(np.diag(local), np.diag(local))))
