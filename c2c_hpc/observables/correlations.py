"""The covariance matrix C_ij of an open chain."""

from dataclasses import dataclass

import numpy as np

from ..analysis.covariance import CELL_DIMENSIONS, covariance_statistic, rescaling
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import UNITS, Samples
from ..dimensions import SITES
from ..kernels.pair_layout import pair_positions, pair_sums_width
from ..theory.state import State
from .base import Adder, Observable, Sums

# Each block holds half an N x N matrix, so there are few.
_BLOCKS = 8
_UNIT_BYTES = 400 << 20


def best_stride(n_sites: int) -> int:
    """A sample costs about N / 170 sweeps; docs/performance.md has the trade-off."""
    return max(4, n_sites // 32)


@dataclass(frozen=True, kw_only=True)
class Pairs(Observable):
    """`left` and `right` are the states at the two ends."""

    N: int
    left: State
    right: State

    cost = 1.2

    def sums(self, n_sites: int) -> Sums:
        width = pair_sums_width(n_sites)
        most = max(8, min(UNITS // 2, _UNIT_BYTES // (8 * width)))
        return Sums(width, _BLOCKS, units=(most, _BLOCKS // 2))

    def adder(self, c: np.ndarray, chains: int, memory: Arrays) -> Adder:
        from ..kernels.pairs import add_pairs, pair_buffer

        reference, panels = np.linspace(self.left.a, self.right.a, self.N), pair_buffer(self.N)
        return lambda sums: add_pairs(c, chains, sums, reference, panels)

    def add_results(self, result: Findings, samples: Samples) -> None:
        units = samples.units("pairs")
        estimates = units.estimates(covariance_statistic(pair_positions(self.N)))
        result.add(estimates, SITES, CELL_DIMENSIONS)
        if len(samples.lengths) == 1:
            result.warnings.append(
                f"too short for its errors: those of C rest on only {len(units)} "
                "time blocks. Use more seeds."
            )
        if (factor := rescaling(self.N, self.left.beta, self.right.beta)) is None:
            result.notes.append(
                "C_rescaled is left out, because the reservoirs have the same beta."
            )
            return
        for name, (value, error) in estimates.items():
            rescaled = Estimate(factor * value, abs(factor) * error)
            result.add({name.replace("C", "C_rescaled"): rescaled}, SITES, CELL_DIMENSIONS)
