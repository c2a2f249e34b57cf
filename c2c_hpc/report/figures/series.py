"""The numbers that a figure draws, with their errors and warnings, and their rows in its CSV."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.estimate import Estimate
from ...results.numbers import TableRow
from ...results.records import Record


class Plotted(NamedTuple):
    """Values with their errors. `is_warned` says for each whether a warning concerns it."""

    value: np.ndarray
    error: np.ndarray
    is_warned: np.ndarray


Measured = Estimate | Plotted
Values = Measured | ArrayLike


def plotted(values: Values) -> Plotted:
    """Convert `values` to `Plotted`. Plain numbers get no error and no warning."""
    if isinstance(values, Plotted):
        return values
    if not isinstance(values, Estimate):
        values = Estimate(np.asarray(values, float), np.zeros(np.shape(values)))
    is_warned = np.full(np.shape(values.value), bool(values.warnings))
    return Plotted(np.asarray(values.value), np.asarray(values.error), is_warned)


def part(values: Values, index: Any, factor: ArrayLike = 1.0) -> Plotted:
    """Pick some entries and multiply them by a factor. They keep their warnings."""
    value, error, is_warned = plotted(values)
    return Plotted(value[index] * factor, error[index] * np.abs(factor), is_warned[index])


def stacked(records: Iterable[Record], dataset: str) -> Plotted:
    """Join one dataset of several records along a new first axis."""
    return Plotted(*map(np.array, zip(*(plotted(one[dataset]) for one in records), strict=True)))


class Series(NamedTuple):
    """One named set of points, or one line, of a panel."""

    panel: str
    name: str
    coordinates: dict[str, Values]

    def columns(self) -> dict[str, np.ndarray]:
        found = {}
        for key, values in self.coordinates.items():
            found[key], error, _ = plotted(values)
            if isinstance(values, Measured):
                found[f"{key}_err"] = error
        return found

    def rows(self) -> Iterator[TableRow]:
        columns = self.columns()
        for values in zip(*map(np.ravel, columns.values()), strict=True):
            numbers = dict(zip(columns, map(float, values), strict=True))
            yield {"panel": self.panel, "series": self.name, **numbers}
