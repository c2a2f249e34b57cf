"""The covariance matrix C_ij of the masses."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.blocks import ENOUGH_BINS
from ..analysis.covariance import CELL_DIMENSIONS, covariance_statistic, rescaling
from ..analysis.doubts import Doubt
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import BINS, Samples
from ..chains.chain_set import ChainSet
from ..chains.starts import ChosenStart
from ..dimensions import SITES
from ..kernels.pair_layout import pair_positions, pair_sums_width
from .base import Observable, Sums

# Each block holds half an N x N matrix, so there are few.
_BLOCKS = 8
_BIN_BYTES = 400 << 20


def best_stride(n_sites: int) -> int:
    """A sample costs about N / 170 sweeps; docs/performance.md has the trade-off."""
    return max(4, n_sites // 32)


@dataclass(frozen=True, kw_only=True)
class Pairs(Observable):
    """The sums hold a count, each site's deviation from a reference, and the products of those."""

    cost = 1.2

    def __post_init__(self) -> None:
        object.__setattr__(self, "stride", best_stride(self.setup.N))

    def sums(self) -> Sums:
        width = pair_sums_width(self.setup.N)
        most = max(8, min(BINS // 2, _BIN_BYTES // (8 * width)))
        return Sums(width, _BLOCKS, bins=(most, _BLOCKS // 2))

    @cached_property
    def _reference(self) -> np.ndarray:
        """A profile near the mean one. Deviations from it keep the digits of a small covariance."""
        setup = self.setup
        if setup.is_closed and isinstance(setup.start, ChosenStart):
            return np.full(setup.N, setup.start.means(setup)[:, 0].mean())
        if (totals := setup.start.totals(setup, None)) is not None:
            return np.full(setup.N, totals[0].item() / setup.N)
        ends = [end.state.a if end.state else 0.0 for end in setup.ends if not end.is_closed]
        return np.linspace(ends[0], ends[-1], setup.N)

    def _add_in_doubles(self, chains: ChainSet, sums: np.ndarray) -> None:
        deviations, n_sites = chains.masses - self._reference, self.setup.N
        upper = np.triu_indices(n_sites)
        sums[0] += len(deviations)
        sums[1 : 1 + n_sites] += deviations.sum(axis=0)
        sums[1 + n_sites + pair_positions(n_sites)[upper]] += (deviations.T @ deviations)[upper]

    @cached_property
    def _kernel(self) -> tuple[Callable[..., None], np.ndarray]:
        """The kernel that adds a sample, and its work space."""
        from ..kernels.pairs import add_pairs, pair_buffer

        return add_pairs, pair_buffer(self.setup.N)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        if self.is_timed:  # a transient strays far from any one profile, and has few samples
            self._add_in_doubles(chains, sums)
            return
        add_pairs, buffer = self._kernel
        add_pairs(chains.c, self.setup.chains, sums, self._reference, buffer)

    def add_results(self, result: Findings, samples: Samples) -> None:
        bins, (left, right) = samples.bins("pairs"), (end.state for end in self.setup.ends)
        estimates = bins.estimates(covariance_statistic(pair_positions(self.setup.N)))
        result.add(estimates, SITES, CELL_DIMENSIONS)
        if len(samples.lengths) == 1 and not self.is_timed:
            problem = f"too short for its errors: those of C rest on only {len(bins)} time blocks."
            result.doubts.append(Doubt(problem, ("C", "C_*"), remedy={"seeds": ENOUGH_BINS}))
        if left is None or right is None:
            return
        if (factor := rescaling(self.setup.N, left.beta, right.beta)) is None:
            result.notes.append(
                "C_rescaled is left out, because the reservoirs have the same beta."
            )
            return
        for name, (value, error) in estimates.items():
            rescaled = Estimate(factor * value, abs(factor) * error)
            result.add({name.replace("C", "C_rescaled"): rescaled}, SITES, CELL_DIMENSIONS)
