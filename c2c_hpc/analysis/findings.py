"""What the analysis of a point hands to storage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..dimensions import MATRIX, RESAMPLES, Dimensions
from .convergence import Trend
from .estimate import Estimate
from .resampling import Arrays, Bins, Resampled, Resamples, Statistic

Over = tuple[str, ...]
DimensionsByName = Mapping[str, Over]
_NO_OTHERS: DimensionsByName = {}


@dataclass
class Findings:
    """One group of results.h5. `carry` is kept for fits across the points of a study."""

    datasets: dict[str, np.ndarray] = field(default_factory=dict)
    dimensions: Dimensions = field(default_factory=Dimensions)
    attributes: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    carry: Resampled | None = None
    # Each dataset's deviations[resample, ...]. A row is the same resample in all datasets.
    deviations: Arrays = field(default_factory=dict)
    # The estimated biases, by their source. Like `carry`, they are kept for fits across points.
    biases: Arrays = field(default_factory=dict)
    # How each observable changed during the run. The point decides what to conclude from it.
    trends: dict[str, Trend] = field(default_factory=dict)
    # The relative error that is compared with `target_error`.
    relative_error: float = np.nan
    # The part of the relative error that no length of run would shrink.
    error_floor: float = 0.0

    def add(
        self,
        found: Mapping[str, Any],
        over: Over = (),
        others: DimensionsByName = _NO_OTHERS,
        prefix: str = "",
    ) -> None:
        """Add estimates or exact arrays as datasets. An estimate's error goes into `<name>_err`.

        `over` names the dimensions, and an array with fewer axes takes the first of them. `others`
        gives the dimensions of the datasets that differ from this.
        """
        for name, item in found.items():
            parts = (
                {"": item.value, "_err": item.error} if isinstance(item, Estimate) else {"": item}
            )
            for suffix, part in parts.items():
                self.datasets[prefix + name + suffix] = array = np.asarray(part)
                if len(dimensions := others.get(name, over)[: array.ndim]) < array.ndim:
                    raise ValueError(f"{name} has {array.ndim} axes, but runs over {dimensions}")
                self.dimensions.of[prefix + name + suffix] = dimensions

    def add_axis(self, name: str, dimension: str, coordinates: ArrayLike) -> None:
        self.add({name: coordinates}, (dimension,))
        self.dimensions.axes[dimension] = name

    def add_resampled(
        self, resamples: Resamples, over: Over = (), others: DimensionsByName = _NO_OTHERS
    ) -> None:
        self.add(resamples[0], over, others)
        self.deviations |= resamples[1]

    def measure(
        self,
        bins: Bins,
        statistic: Statistic,
        over: Over = (),
        others: DimensionsByName = _NO_OTHERS,
        keep: Sequence[str] | None = None,
    ) -> None:
        """Add the values of a statistic, with their jackknife errors.

        The resamples, which `derive` needs, are kept for the names in `keep`, or else for all.
        """
        self.add_resampled(bins.resamples(statistic, keep), over, others)

    def include(self, other: "Findings") -> None:
        self.datasets |= other.datasets
        self.dimensions.of |= other.dimensions.of
        self.dimensions.axes |= other.dimensions.axes
        self.attributes |= other.attributes
        self.warnings += other.warnings
        self.notes += other.notes
        self.deviations |= other.deviations
        if np.isnan(self.relative_error):
            self.relative_error = other.relative_error

    def stored_resamples(self) -> Arrays:
        """The deviations of the resamples as results.h5 stores them: divided by the error.

        Single precision is then ample, whatever the unit of mass.
        """
        stored = {}
        for name, rows in self.deviations.items():
            error = self.datasets[f"{name}_err"]
            with np.errstate(all="ignore"):
                stored[RESAMPLES + name] = np.where(rows == 0, 0, rows / error).astype(np.float32)
        return stored

    def widen_errors(self, alternatives: dict[str, dict[str, np.ndarray]]) -> None:
        """Add systematic errors: how far the values move under each alternative analysis.

        The parts of the error of L are kept, by source, under error_budget/; `size/0` counts
        as `size`. Each alternative is also one more resample, so that it carries through `derive`.
        """
        self.add({"error_budget/statistical": self.datasets["L_err"]}, MATRIX)
        for source, values in alternatives.items():
            with np.errstate(invalid="ignore"):
                shifts = {
                    name: np.nan_to_num(values[name] - self.datasets[name]) for name in values
                }
            for name, rows in self.deviations.items():
                self.deviations[name] = np.concatenate(
                    [rows, [shifts.get(name, np.zeros_like(rows[0]))]]
                )
            for name in values:
                shift = np.abs(shifts[name])
                self.datasets[f"{name}_err"] = np.asarray(
                    np.hypot(self.datasets[f"{name}_err"], shift)
                )
                if name == "L":
                    key = f"error_budget/{source.partition('/')[0]}"
                    self.add({key: np.hypot(self.datasets.get(key, 0.0), shift)}, MATRIX)

    def estimate(self, name: str) -> Estimate:
        return Estimate(self.datasets[name], self.datasets[f"{name}_err"])

    def judge_by(self, *names: str) -> None:
        """Take the largest relative error in these datasets as the result's precision."""
        with np.errstate(all="ignore"):
            ratios = [np.abs(error / value).max() for value, error in map(self.estimate, names)]
        self.relative_error = float(np.max(ratios))
