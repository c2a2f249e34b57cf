"""Correlations in time of a user's functions of the masses."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..analysis.skewness import watched_entries
from ..chains.keeper import Shapes
from ..diagnostics.few_samples import lag_doubts
from ..diagnostics.heavy_tails import Watch, Watches
from ..dimensions import CORRELATION
from ..kernels.lags import SLOTS, lags_up_to, level_count
from ..user_code.measurement import BUILT_IN, Measurement
from .base import Sums
from .users import UsersFunctions


def is_fourier_modes(one: Measurement) -> bool:
    return one.signature.get(BUILT_IN) == "fourier_modes"


def _rows_and_fields(one: Measurement) -> tuple[int, int]:
    """View one chain's answer to the user's function as a table, and return (rows, columns).

    The columns, called fields, are the answer's last axis, and the rows are all other axes. Only
    entries of the same row are correlated with each other.
    """
    return math.prod(one.shape[:-1]), math.prod(one.shape[-1:])


def _width(one: Measurement) -> int:
    """The number of sums that the user's function `one` needs for each time lag.

    They are a count, the totals of its later and of its earlier values, and their products.
    """
    rows, fields = _rows_and_fields(one)
    return 1 + rows * fields * (2 + fields)


@dataclass(frozen=True, kw_only=True)
class Correlated(UsersFunctions):
    longest_lag: int

    key, prefix, cost = "correlate", CORRELATION, 1.1

    @cached_property
    def lags(self) -> np.ndarray:
        """The time lags at which the correlations are measured, in sweeps."""
        return self.stride * lags_up_to(self.longest_lag // self.stride)

    @cached_property
    def _places(self) -> list[slice]:
        """Where each function's sums lie among the totals."""
        ends = np.cumsum([0, *(len(self.lags) * _width(one) for one in self.measurements)]).tolist()
        return list(map(slice, ends, ends[1:]))

    def sums(self) -> Sums:
        return Sums(1 + self._places[-1].stop, since_format=4)

    def memory(self) -> Shapes:
        ring = (level_count(self.longest_lag // self.stride), SLOTS, self.setup.chains)
        pasts = {f"past_{one.name}": (*ring, *_rows_and_fields(one)) for one in self.measurements}
        return super().memory() | pasts

    def chain_axes(self) -> dict[str, int]:
        return super().chain_axes() | {f"past_{one.name}": 2 for one in self.measurements}

    @property
    def compares_times(self) -> bool:
        return True

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """Check the squares at lag 0 for heavy tails, as they are the most skewed products."""
        watches = []
        for one, place in zip(self.measurements, self._places, strict=True):
            rows, fields = _rows_and_fields(one)
            entries = watched_entries(rows * fields)
            squares = place.start + 1 + 2 * rows * fields + entries * fields + entries % fields
            watches.append(Watch((self.prefix + one.name,), squares))
        return {self.name: watches}

    @cached_property
    def _kernel(self) -> Callable[..., None]:
        from ..kernels.correlator import add_sample

        return add_sample

    def _ask(
        self, masses: np.ndarray, carried: np.ndarray | None, memory: Arrays
    ) -> list[np.ndarray]:
        return [one.all_answers(masses, carried) for one in self.measurements]

    def _record(self, answers: list[np.ndarray], sums: np.ndarray, memory: Arrays) -> None:
        sums[0] += self.setup.chains
        for one, values, place in zip(self.measurements, answers, self._places, strict=True):
            by_row = values.reshape(len(values), *_rows_and_fields(one))
            totals = sums[1:][place].reshape(len(self.lags), -1)
            self._kernel(by_row, int(memory["samples"]), memory[f"past_{one.name}"], totals)

    def _statistic(self, means: Arrays) -> Arrays:
        """Each function's correlation at each lag: the mean product minus the product of the means.

        The means are those of the same samples as that lag's products, pooled over the seeds.
        """
        found = {}
        for one, place in zip(self.measurements, self._places, strict=True):
            (rows, fields), totals = _rows_and_fields(one), means[self.name][:, place]
            totals = totals.reshape(len(totals), len(self.lags), -1)
            parts = np.split(
                totals[..., 1:] / totals[..., :1], [rows * fields, 2 * rows * fields], -1
            )
            late, early, products = (
                part.reshape(*part.shape[:2], rows, fields, -1) for part in parts
            )
            correlation = products - late * early.swapaxes(-1, -2)
            shape = (*totals.shape[:2], *one.shape, *one.shape[-1:])
            found[self.prefix + one.name] = correlation.reshape(shape)
        return found

    def _dimensions(self, one: Measurement) -> tuple[str, ...]:
        own = one.dimensions(self.setup.N, f"{one.name}_correlated")
        if is_fourier_modes(one):
            own = ("wave", "phase", "field")
        last = [f"other_{name}" if f"other_{name}" not in own else f"{name}_2" for name in own[-1:]]
        return ("lag", *own, *last)

    def add_results(self, result: Findings, samples: Samples) -> None:
        bins = samples.bins(self.name)
        result.add_axis("lag", "lag", self.lags)
        over = {self.prefix + one.name: self._dimensions(one) for one in self.measurements}
        result.measure(bins, self._statistic, (), over)
        totals = bins.count * bins.values(lambda means: means)[self.name][self._places[0]]
        pairs = np.nan_to_num(totals.reshape(len(self.lags), -1)[:, 0])
        chains = self.setup.chains * len(samples.lengths)
        run = (self.stride, chains, max(samples.lengths))
        result.doubts += lag_doubts(self.lags, pairs, *run)
