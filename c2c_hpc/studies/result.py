"""What the analysis of a point hands to storage."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analysis.estimate import Estimate
from ..analysis.resampling import Resampled


@dataclass
class Result:
    """One group of results.h5. `carry` is kept for fits across the points of a study."""

    datasets: dict[str, np.ndarray] = field(default_factory=dict)
    attributes: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    carry: Resampled | None = None
    # What `target_error` is compared with.
    relative_error: float = np.nan

    def add(self, estimates: dict[str, Estimate]) -> None:
        for name, (value, error) in estimates.items():
            self.datasets[name], self.datasets[f"{name}_err"] = np.asarray(value), np.asarray(error)

    def widen_errors(self, alternatives: dict[str, dict[str, np.ndarray]]) -> None:
        """Add systematic errors: how far the values move under each alternative analysis.

        The parts of the error of L are kept, by source, under error_budget/.
        """
        self.datasets["error_budget/statistical"] = self.datasets["L_err"]
        for source, values in alternatives.items():
            for name, value in values.items():
                with np.errstate(invalid="ignore"):
                    shift = np.nan_to_num(np.abs(value - self.datasets[name]))
                self.datasets[f"{name}_err"] = np.asarray(
                    np.hypot(self.datasets[f"{name}_err"], shift)
                )
                if name == "L":
                    self.datasets[f"error_budget/{source}"] = shift

    def estimate(self, name: str) -> Estimate:
        return Estimate(self.datasets[name], self.datasets[f"{name}_err"])

    def judge_by(self, *names: str) -> None:
        """Take the largest relative error in these datasets as the result's precision."""
        with np.errstate(all="ignore"):
            ratios = [np.abs(error / value).max() for value, error in map(self.estimate, names)]
        self.relative_error = float(np.max(ratios))
