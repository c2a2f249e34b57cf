"""Estimate how a finite drive and a finite size bias an L that is measured on driven chains.

The biases widen the errors of L, and are not subtracted from it.
"""

from collections.abc import Callable, Sequence

import numpy as np

from ..analysis.doubts import EVERYTHING
from ..analysis.findings import Findings, Floor
from ..analysis.resampling import Arrays, combine
from ..diagnostics.fitted_points import WARNED_SIZES
from ..dimensions import MATRIX
from ..theory.basis import congruence, from_local
from ..theory.finite_chain import best_medium
from ..theory.hydrodynamics import Medium, next_order
from ..theory.onsager import local_onsager
from ..theory.state import State
from .driven_chain import DrivenChain

Biases = dict[str, np.ndarray]

L_HEADLINES = ("L_aa", "L_ah", "L_ha", "L_hh", "rho", "g")
_RECIPROCITY = "L_ah_minus_L_ha"
_FLOOR = Floor(
    "the finite size and the drive alone leave",
    "Give several N to extrapolate, or use `method: green_kubo`.",
)
# The theory gives the largest bias well, but near the critical line it misses, at leading order,
# which entries have it. So any component of L may be off by this share of the largest bias.
_MISPLACED = 0.5
_COMPONENTS = {
    "first": np.array([[1, 0], [0, 0]]),
    "second": np.array([[0, 0], [0, 1]]),
    "mixed": np.array([[0, 1], [1, 0]]),
    "reciprocity": np.array([[0, 1], [-1, 0]]),
}


def biases(
    chains: Sequence[DrivenChain], target: State, estimator: Callable[[np.ndarray], np.ndarray]
) -> Biases:
    """Estimate the biases of L at `target`, by fitting theory's paths as if they were data.

    The L of those paths is known, so what `estimator` returns beyond it is a bias. The entry
    `drive` is the bias from the finite difference between the reservoirs, `size` is what the finite
    N adds, and the entries `size/...` are the uncertainties of `size`. All matrices are for the
    variables x = (c - a) / sigma and x^2, as in `theory/basis.py`.
    """

    def estimate(medium_of: Callable[[DrivenChain], Medium]) -> np.ndarray:
        with np.errstate(all="ignore"):
            return estimator(
                np.stack([one.noiseless_moments(target, medium_of(one)) for one in chains])
            )

    n_sites, dynamics = chains[0].setup.N, chains[0].setup.dynamics
    driven = estimate(lambda _chain: Medium(dynamics, n_sites))
    both = estimate(lambda chain: best_medium(*chain.reservoirs, dynamics, n_sites))
    known = local_onsager(target.h_tilde, dynamics)
    size, basis = both - driven, from_local(target.a, target.h_tilde)
    largest = np.abs(congruence(basis, size) / congruence(basis, known)).max()
    scale = largest * np.sqrt(np.outer(np.diag(known), np.diag(known)))
    doubt = next_order(n_sites) * scale
    parts = {f"size/{k}": doubt * entry.reshape(2, 2) for k, entry in enumerate(np.eye(4))}
    parts |= {f"size/{name}": _MISPLACED * scale * way for name, way in _COMPONENTS.items()}
    return {"drive": driven - known, "size": size} | parts


def widen(
    result: Findings, name: str, found: Biases, quantities: Callable[[np.ndarray], Arrays]
) -> None:
    """Widen the errors in `result`, to allow for the biases `found` in the matrix L.

    `name` is the dataset that holds the matrix. The function `quantities` computes results such as
    S and ZT from it, and the error of each grows by the shift that the biases would cause.
    """
    result.biases, result.attributes["headlines"] = found, list(L_HEADLINES)
    result.cause_of_floors = _FLOOR
    statistical = {one: result.estimate(one).error for one in result.measured}
    with np.errstate(all="ignore"):
        result.widen_errors(
            {source: quantities(result.datasets[name] - bias) for source, bias in found.items()}
        )
        result.error_floors = {
            one: np.sqrt(result.estimate(one).error ** 2 - error**2)
            for one, error in statistical.items()
        }
    if result.error_floors[_RECIPROCITY] > statistical[_RECIPROCITY]:
        result.notes.append(
            f"the error of `{_RECIPROCITY}` is mostly an allowance for the finite size and the "
            "drive, which do break that symmetry in this estimate. So its agreement with zero is "
            "no test of reciprocity."
        )


def extrapolate(
    sizes: Sequence[Findings], name: str, quantities: Callable[[np.ndarray], Arrays]
) -> Findings:
    """Extrapolate the dataset `name` to infinite N, by a straight line in 1/N through `sizes`.

    Each size is weighted by its measured sweeps over N. The biases are extrapolated in the same
    way, and what remains of them widens the errors.
    """
    inverse = np.array([1 / size.attributes["N"] for size in sizes])
    root_weight = np.sqrt(inverse * [size.attributes["measured_sweeps"] for size in sizes])
    intercept = np.linalg.pinv(np.vander(inverse, 2) * root_weight[:, None])[1] * root_weight

    def limit(values: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("n,...nuv->...uv", intercept, values))

    result, carried = Findings(), [size.carry for size in sizes if size.carry]
    result.add_resampled(combine(carried, lambda values: quantities(limit(values))), MATRIX)
    found = {key: limit(np.array([size.biases[key] for size in sizes])) for key in sizes[0].biases}
    widen(result, name, found, quantities)
    if any(doubt.about == EVERYTHING for size in sizes for doubt in size.doubts):
        result.doubts.append(WARNED_SIZES)
    return result
