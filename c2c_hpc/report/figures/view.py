"""Choose the range of a panel's axes from its data, and count the points that it cannot show."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .series import Plotted


def _between(line: np.ndarray, low: float, high: float) -> np.ndarray:
    """The part of `line`, an array of (x, y) rows, that lies between x = `low` and x = `high`.

    The points at which the line crosses those two limits are interpolated and appended.
    """
    x, y = line.T
    found = [line[(low <= x) & (x <= high)]]
    for edge in (low, high):
        k = np.flatnonzero((x[:-1] - edge) * (x[1:] - edge) < 0)
        crossings = y[k] + (y[k + 1] - y[k]) * (edge - x[k]) / (x[k + 1] - x[k])
        found.append(np.column_stack([np.full(len(k), edge), crossings]))
    return np.concatenate(found)


def _finite(x: Any, y: Any) -> np.ndarray:
    pairs = np.column_stack([np.ravel(x), np.ravel(y)]).astype(float)
    return np.asarray(pairs[np.isfinite(pairs).all(axis=1)])


@dataclass
class View:
    """Collects what a panel draws, in order to fit the range of its axes.

    Points, their error bars, curves and horizontal lines (`levels`) count. The shaded uncertainty
    of a theory does not.
    """

    axes: Any
    points: list[np.ndarray] = field(default_factory=list)
    bar_ends: list[np.ndarray] = field(default_factory=list)
    lines: list[np.ndarray] = field(default_factory=list)
    levels: list[float] = field(default_factory=list)
    undefined: int = 0

    def add_points(self, x: Plotted, y: Plotted) -> None:
        self.points.append(_finite(x.value, y.value))
        self.undefined += np.size(y.value) - len(self.points[-1])
        with np.errstate(invalid="ignore"):
            for side in (-1, 1):
                self.bar_ends.append(_finite(x.value + side * x.error, y.value + side * y.error))

    def add_line(self, x: Any, y: Any) -> None:
        self.lines.append(_finite(x, y))

    def fit(self) -> None:
        """Fit the axes to the points with their bars, and to the lines where there are points.

        If the points all have one x, the whole lines count. Limits that were set by hand stay.
        """
        data, lines = np.concatenate([np.empty((0, 2)), *self.points, *self.bar_ends]), self.lines
        if len(data) and np.ptp(data[:, 0]) > 0:
            lines = [_between(line, data[:, 0].min(), data[:, 0].max()) for line in lines]
        if len(shown := np.concatenate([data, *lines])):
            self.axes.ignore_existing_data_limits = True
            self.axes.update_datalim([*shown, *((shown[0, 0], y) for y in self.levels)])
            self.axes.autoscale_view()

    def outside(self) -> int:
        """Count the points beyond the axes, such as a zero on a logarithmic one."""
        low, high = np.sort([self.axes.get_xlim(), self.axes.get_ylim()]).T
        return sum(int(((one < low) | (one > high)).any(axis=1).sum()) for one in self.points)
