"""The covariances between sites: of the masses alone, or of the masses and the energies."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.blocks import ENOUGH_BINS
from ..analysis.covariance import (
    CELL_DIMENSIONS,
    RESCALED_NAMES,
    blocks_from_local,
    covariance,
    rescaling,
    with_cell_averages,
)
from ..analysis.doubts import Doubt
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import BINS, Samples
from ..analysis.skewness import watched_entries
from ..chains.chain_set import ChainSet
from ..chains.keeper import Shapes
from ..chains.ring_start import WithTotals
from ..chains.starts import ChosenStart
from ..config import limits
from ..diagnostics.few_bins import covariance_of_one_seed
from ..diagnostics.heavy_tails import Watch, Watches
from ..diagnostics.lost_variance import lost_variance_doubts
from ..dimensions import SITES
from ..kernels.pair_layout import COLUMNS, pair_positions, pair_sums_width, upper_positions
from .base import Observable, Sums, shape_memory, summarise

# Each block holds half a matrix, so there are few.
_BLOCKS = 8
_BIN_BYTES = 400 << 20
# A mass may lie this many units from the reference before its fourth power leaves single precision.
_MOST_UNITS = 1e6
# Single precision serves while each variance is above this share of the variable's mean square.
_SINGLE_SHARE = 1e-4
# Fewer values than this may lie close together by chance.
_FEWEST_VALUES = 8


def best_stride(variables: int) -> int:
    """The sweeps between two samples of a covariance matrix with this number of `variables`.

    The stride grows as the root of a sample's cost. docs/performance.md has the trade-off.
    """
    return max(4, variables // 32)


def _add_in_doubles(values: np.ndarray, sums: np.ndarray) -> None:
    """Add values[chain, variable] and the products of their pairs to `sums`, in double precision.

    Only products on and above the diagonal are added.
    """
    count = values.shape[1]
    sums[0] += len(values)
    sums[1 : 1 + count] += values.sum(axis=0)
    products, tiles = np.triu(values.T @ values), sums[1 + count :]
    for first in range(0, count, COLUMNS):
        panel = products[: first + COLUMNS, first : first + COLUMNS]
        rows = tiles[upper_positions(np.array(0), np.array(first)) :][: len(panel) * COLUMNS]
        rows.reshape(-1, COLUMNS)[:, : panel.shape[1]] += panel


def _without_negative_variances(blocks: Arrays) -> Arrays:
    """Set to 0 the variances in `blocks` that rounding has left just below 0."""
    for name in blocks.keys() & {"C", "C_hh"}:
        variances = np.einsum("...ii->...i", blocks[name])
        variances[variances < 0] = 0
    return blocks


@dataclass(frozen=True, kw_only=True)
class Pairs(Observable):
    """Measures the covariance C of the masses between all pairs of sites.

    The sums hold a count, each site's deviation from a reference profile, and the products of those
    deviations. The products are taken in single precision, unless a site lies so far from the
    reference that this would lose its variance. A transient always takes doubles.
    """

    cost = 1.2

    def __post_init__(self) -> None:
        object.__setattr__(self, "stride", best_stride(self._variables))

    @property
    def _variables(self) -> int:
        return self.setup.N

    @property
    def has_matrix(self) -> bool:
        return True

    def chain_axes(self) -> dict[str, int]:
        return {}

    def sums(self) -> Sums:
        width = pair_sums_width(self._variables)
        most = max(ENOUGH_BINS, min(BINS // 2, _BIN_BYTES // (8 * width)))
        return Sums(width, _BLOCKS, bins=(most, _BLOCKS // 2))

    @cached_property
    def _reference(self) -> np.ndarray:
        """A rough mean profile, which is subtracted so that a small covariance keeps its digits."""
        setup = self.setup
        ends = [end.mean_densities[0] for end in setup.ends if end.has_densities]
        if not ends and isinstance(setup.start, ChosenStart):
            return np.full(setup.N, setup.start.means(setup)[:, 0].mean())
        if (totals := setup.start.totals(setup, None)) is not None:
            return np.full(setup.N, totals[0].item() / setup.N)
        return np.linspace(ends[0], ends[-1], setup.N)

    @cached_property
    def _kernel(self) -> tuple[Callable[..., None], np.ndarray]:
        """The kernel that adds a sample, and its work space."""
        from ..kernels.pairs import add_pairs, pair_buffer

        return add_pairs, pair_buffer(self.setup.N)

    @cached_property
    def _mirrored(self) -> int:
        """The index of an entry of the sums that reveals whether single precision was ever used.

        The entry lies below the matrix's diagonal. Only the single-precision kernel adds to it, in
        every release, so it is 0 otherwise.
        """
        return 1 + self._variables + COLUMNS

    def _values(self, chains: ChainSet) -> np.ndarray:
        """The variables of one sample, as [chain, variable]."""
        return np.asarray(chains.masses - self._reference)

    def _moments(self, sums: np.ndarray) -> np.ndarray:
        """The totals of each variable and of its square, as [power, variable]."""
        numbers = np.arange(self._variables)
        return sums[1 + np.array([numbers, self._variables + upper_positions(numbers, numbers)])]

    def _needs_doubles(self, values: np.ndarray, sums: np.ndarray) -> bool:
        """Whether single precision would lose a variance, judged by `sums` and the new `values`."""
        if (count := sums[0] + len(values)) < _FEWEST_VALUES:
            start = self.setup.start
            has_condensate = isinstance(start, WithTotals) and start.at.h_tilde > 2
            return has_condensate or isinstance(start, ChosenStart)
        added = np.array([values.sum(axis=0), (values**2).sum(axis=0)])
        mean, square = (self._moments(sums) + added) / count
        return bool((square - mean**2 < _SINGLE_SHARE * square).any())

    def _add_in_singles(self, c: np.ndarray, chains: int, sums: np.ndarray) -> None:
        add_pairs, buffer = self._kernel
        add_pairs(c, chains, sums, self._reference, buffer)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        if not self.sampling.is_stationary:
            _add_in_doubles(self._values(chains), sums)
        # Once a time block has varied enough for single precision, it stays with that.
        elif sums[self._mirrored] or not self._needs_doubles(values := self._values(chains), sums):
            self._add_in_singles(chains.c, self.setup.chains, sums)
        else:
            _add_in_doubles(values, sums)
            # This adds nothing, but lets a rehearsal compile the kernel whichever way it goes.
            self._add_in_singles(chains.c[:0], 0, sums)

    def _rounding_doubts(self, means: np.ndarray) -> list[Doubt]:
        """Warn if rounding hides the variance of a mass, in the pooled means of the sums."""
        sums = np.r_[1, means]
        mean, square = self._moments(sums)[:, :: self._variables // self.setup.N]
        return lost_variance_doubts(mean, square, is_single=bool(sums[self._mirrored]))

    def _blocks(self, of_variables: np.ndarray) -> Arrays:
        return {"C": of_variables}

    def _add_rescaled(self, result: Findings, names: list[str]) -> None:
        """Add the covariances `names` times N / (beta_left - beta_right) to `result`.

        Only their values and errors are stored. Their jackknife resamples are not, since `derive`
        can scale those of the unscaled covariances.
        """
        left, right = (end.state for end in self.setup.ends)
        if left is None or right is None:
            return
        if (factor := rescaling(self.setup.N, left.beta, right.beta)) is None:
            result.notes.append(
                "C_rescaled is left out, because the reservoirs have the same beta."
            )
            return
        for name in names:
            value, error = result.estimate(name)
            scaled = Estimate(factor * value, abs(factor) * error)
            result.add({RESCALED_NAMES[name]: scaled}, SITES, CELL_DIMENSIONS)

    def add_results(self, result: Findings, samples: Samples) -> None:
        bins, positions = samples.bins(self.name), pair_positions(self._variables)

        def statistic(means: Arrays) -> Arrays:
            blocks = self._blocks(covariance(means[self.name], positions))
            return with_cell_averages(_without_negative_variances(blocks))

        # One seed has too few of these blocks to share its bins with the other results.
        is_alone = len(samples.lengths) == 1 and self.sampling.has_time_blocks
        is_small = self.setup.N <= limits.SITES_WITH_RESAMPLED_PAIRS
        kept = [name for name in RESCALED_NAMES if is_small or name in CELL_DIMENSIONS]
        estimates, deviations = bins.resamples(statistic, [] if is_alone else kept)
        result.add_resampled((estimates, deviations), SITES, CELL_DIMENSIONS)
        self._add_rescaled(result, list(estimates))
        result.doubts += self._rounding_doubts(bins.values(lambda means: means)[self.name])
        if self.sampling.period > 1:
            result.notes.append(
                "C is taken about the mean profile of the whole period. So wherever the masses "
                "oscillate, it also holds the products of their oscillations."
            )
        if is_alone:
            result.doubts.append(covariance_of_one_seed(len(bins)))


@dataclass(frozen=True, kw_only=True)
class AllPairs(Pairs):
    """Measures the covariances of both masses and energies, for `correlations: all`.

    The sums are those of `Pairs`, for the 2N variables x = (c - reference) / unit and x^2.
    """

    cost = 1.5

    @property
    def _variables(self) -> int:
        return 2 * self.setup.N

    def sums(self) -> Sums:
        return super().sums()._replace(since_format=4)

    def memory(self) -> Shapes:
        return {} if self.sampling.has_time_blocks else shape_memory(self)

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """Check the energies' variances for heavy tails.

        As means of c^4 they are the most skewed entries.
        """
        squares = 2 * watched_entries(self.setup.N) + 1
        columns = self._variables + upper_positions(squares, squares)
        return {self.name: [Watch(("C_hh", "C_hh_rescaled"), columns)]}

    @cached_property
    def _unit(self) -> float:
        """A power of two near the spread of the masses, so that dividing by it rounds nothing."""
        setup = self.setup
        spreads = [math.sqrt(h - a**2) for a, h in (end.mean_densities for end in setup.ends)]
        spreads.append(float(np.ptp(self._reference)))
        if isinstance(setup.start, ChosenStart):
            spreads.append(math.sqrt(setup.start.means(setup)[:, 1].max()) / _MOST_UNITS)
        elif (totals := setup.start.totals(setup, None)) is not None:
            mass, energy = (total.item() / setup.N for total in totals)
            spreads.append(math.sqrt(energy - mass**2))
        return 2.0 ** math.frexp(max(spreads))[1]

    @cached_property
    def _kernel(self) -> tuple[Callable[..., None], np.ndarray]:
        from ..kernels.pairs import add_all_pairs, pair_buffer

        return add_all_pairs, pair_buffer(self._variables)

    def _values(self, chains: ChainSet) -> np.ndarray:
        x = super()._values(chains) / self._unit
        return np.stack([x, x * x], axis=-1).reshape(len(x), -1)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        if not self.sampling.has_time_blocks:
            summarise(self._values(chains)[:, 2 * watched_entries(self.setup.N)] ** 4, memory)
        super().add(chains, sums, memory)

    def _add_in_singles(self, c: np.ndarray, chains: int, sums: np.ndarray) -> None:
        add_all_pairs, buffer = self._kernel
        scale = np.array([1 / self._unit])
        add_all_pairs(c, chains, sums, self._reference, scale, buffer)

    def _blocks(self, of_variables: np.ndarray) -> Arrays:
        return blocks_from_local(of_variables, self._reference, self._unit)
