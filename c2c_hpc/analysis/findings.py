"""The results of a point in memory, from its analysis until they are written to results.h5."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ..dimensions import MATRIX, RESAMPLES, Dimensions
from .convergence import Trend
from .doubts import Doubt
from .estimate import Estimate
from .propagation import difference
from .resampling import Arrays, Bins, Resampled, Resamples, Statistic, with_errors

Over = tuple[str, ...]
DimensionsByName = Mapping[str, Over]
_NO_OTHERS: DimensionsByName = {}


class Floor(NamedTuple):
    """Why a part of an error would not shrink in a longer run, and what would shrink it."""

    cause: str = ""
    advice: str = ""


@dataclass
class Findings:
    """The datasets, attributes and warnings of one point or fit, which form a group of results.h5.

    `carry` holds resampled values that are not stored, but kept for fits across the study's points.
    """

    datasets: dict[str, np.ndarray] = field(default_factory=dict)
    dimensions: Dimensions = field(default_factory=Dimensions)
    attributes: dict[str, Any] = field(default_factory=dict)
    doubts: list[Doubt] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    carry: Resampled | None = None
    # Each dataset's deviations[resample, ...]. A row is the same resample in all datasets.
    deviations: Arrays = field(default_factory=dict)
    # The estimated biases, by their source. Like `carry`, they are kept for fits across points.
    biases: Arrays = field(default_factory=dict)
    # How each observable changed during the run. The point decides what to conclude from it.
    trends: dict[str, Trend] = field(default_factory=dict)
    # The datasets that a `target_error` is about if it names none.
    judged: tuple[str, ...] = ()
    # The datasets whose true value is 0, so that they can meet no target.
    vanishing: tuple[str, ...] = ()
    # The parts of the datasets' errors that no length of run would shrink.
    error_floors: Arrays = field(default_factory=dict)
    cause_of_floors: Floor = field(default_factory=Floor)
    # Whether its data let the point stop before its cap.
    may_stop: bool = False

    @property
    def measured(self) -> list[str]:
        """The names of the datasets that have errors."""
        return [name for name in self.dimensions.of if f"{name}_err" in self.dimensions.of]

    @property
    def warnings(self) -> list[str]:
        measured = self.measured
        return [doubt.text(measured) for doubt in self.doubts]

    def warning_attributes(self) -> dict[str, list[Any]]:
        """For results.h5: the text of each warning, the datasets that it names, and its remedy."""
        measured = self.measured
        return {
            "warnings": self.warnings,
            "warned": [doubt.datasets(measured) for doubt in self.doubts],
            "remedies": [dict(doubt.remedy) for doubt in self.doubts],
        }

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

    def remove(self, name: str) -> None:
        """Remove a measured dataset, with its error and its resamples."""
        for key in (name, f"{name}_err"):
            del self.datasets[key], self.dimensions.of[key]
        self.deviations.pop(name, None)

    def include(self, other: "Findings") -> None:
        if other is self:
            return
        self.datasets |= other.datasets
        self.dimensions.of |= other.dimensions.of
        self.dimensions.axes |= other.dimensions.axes
        self.attributes |= other.attributes
        self.doubts += other.doubts
        self.notes += other.notes
        self.deviations |= other.deviations
        self._even_out_resamples()

    def _even_out_resamples(self) -> None:
        """Pad the datasets' jackknife deviations with zeros, so that all have equally many rows.

        A systematic error is stored as one more row of deviations. A dataset that this error does
        not affect needs a row of zeros there.
        """
        most = max(map(len, self.deviations.values()), default=0)
        for name, rows in self.deviations.items():
            if len(rows) < most:
                self.deviations[name] = np.concatenate(
                    [rows, np.zeros((most - len(rows), *rows.shape[1:]))]
                )

    def derive(self, name: str, function: Callable[..., np.ndarray], *inputs: str) -> None:
        """Add a dataset with its error, as a function of the measured datasets named `inputs`.

        The function gets each dataset as [resample, ...]. Its answer keeps that first axis, and any
        further axes are the first ones of the first input.
        """
        values = [self.datasets[one][None] for one in inputs]
        resampled = [
            value + self.deviations[one] for value, one in zip(values, inputs, strict=True)
        ]
        with np.errstate(all="ignore"):
            value = {name: function(*values)[0]}
            rows = {name: difference(function(*resampled), value[name])}
        self.add_resampled((with_errors(value, [rows]), rows), self.dimensions.of[inputs[0]])

    def stored_resamples(self) -> Arrays:
        """How far each jackknife resample moves each dataset, in units of that dataset's error.

        results.h5 stores this form, for which single precision is ample whatever the unit of mass.
        """
        stored = {}
        for name, rows in self.deviations.items():
            error = self.datasets[f"{name}_err"]
            with np.errstate(all="ignore"):
                stored[RESAMPLES + name] = np.where(rows == 0, 0, rows / error).astype(np.float32)
        return stored

    def widen_errors(self, alternatives: dict[str, dict[str, np.ndarray]]) -> None:
        """Add systematic errors, in quadrature: how far the values move in alternative analyses.

        `alternatives` maps each source of error to the values that the datasets would then have.
        Each source also becomes one more resample, so that it carries through `derive`. For L, the
        parts of the error are kept under error_budget/, where a source such as `size/0` counts as
        `size`.
        """
        if "L" in self.datasets:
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
