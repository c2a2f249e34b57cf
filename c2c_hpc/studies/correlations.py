"""The covariance matrix C_ij of a driven chain."""

import math

import numpy as np

from ..analysis.blocks import divide, pool
from ..analysis.covariance import covariance_statistic
from ..analysis.estimate import Estimate
from ..kernels.pair_layout import pair_positions, pair_sums_width
from .base import Observable, Sums
from .driven_chain import DrivenChain
from .result import Result
from .samples import UNITS, Samples

COST = 1.35
# Each block holds half an N x N matrix, so there are few.
_BLOCKS = 8
_UNIT_BYTES = 400 << 20


def sums(n_sites: int) -> dict[str, Sums]:
    return {"pairs": Sums(pair_sums_width(n_sites), _BLOCKS)}


def stride(n_sites: int) -> int:
    """A sample costs about N / 100 sweeps; docs/performance.md has the trade-off."""
    return max(4, n_sites // 32)


def observable(c: np.ndarray, chain: DrivenChain) -> Observable:
    from ..kernels.pairs import add_pairs, pair_buffer

    reference, panels = np.linspace(chain.left.a, chain.right.a, chain.N), pair_buffer(chain.N)

    def add(pair_sums: np.ndarray) -> None:
        add_pairs(c, chain.chains, pair_sums, reference, panels)

    return Observable("pairs", stride(chain.N), add)


def add_results(result: Result, samples: Samples, chain: DrivenChain) -> None:
    most = max(8, min(UNITS // 2, _UNIT_BYTES // (8 * pair_sums_width(chain.N))))
    division = divide(samples.lengths, chain.correlation_time(), most, _BLOCKS // 2)
    units = pool(samples.read(), ["pairs"], division.parts, most)
    estimates = units.estimates(covariance_statistic(pair_positions(chain.N)))
    result.add(estimates)
    if len(samples.lengths) == 1:
        result.warnings.append(
            f"too short for its errors: those of C rest on only {len(units)} "
            "time blocks. Use more seeds."
        )
    if math.isclose(chain.left.beta, chain.right.beta, rel_tol=1e-12):
        result.notes.append("C_rescaled is left out, because the reservoirs have the same beta.")
        return
    factor = chain.N / (chain.left.beta - chain.right.beta)
    for name, (value, error) in estimates.items():
        result.add({name.replace("C", "C_rescaled"): Estimate(factor * value, abs(factor) * error)})
