"""The figure of the Onsager matrix L against 1/N, with its extrapolation to infinite chains.

Each L at a finite N comes from `method: gradient`, or from a fit to many steady states.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...results.records import Record, StudyResults
from ...theory.onsager import onsager_matrix
from .chart import COLOURS, Figure
from .onsager import COEFFICIENTS
from .panel import Panel
from .selection import attribute, points_behind, spread, with_dynamics
from .series import part, stacked

STATISTICAL = "error_budget/statistical"
# The results of several states stand side by side, this many points apart.
_APART = 5


def beside_others(panel: Panel, number: int, count: int) -> dict[str, Any]:
    """A style that shifts series `number` of `count` sideways, to keep the error bars apart."""
    from matplotlib.transforms import offset_copy

    shift = _APART * (number - (count - 1) / 2)
    return {"transform": offset_copy(panel.axes.transData, panel.axes.figure, shift, 0, "points")}


def _sizes_of(limit: Record, study: StudyResults) -> list[Record]:
    """The results at finite N, points or fits of paths, that were extrapolated to `limit`."""
    if "points" in limit:
        return [study[index] for index in limit["points"].value]
    fits = study.fits.values()
    return [one for one in fits if "X" in one and one.attrs["dynamics"] == limit.attrs["dynamics"]]


def _slope(sizes: list[Record], limit: Record) -> np.ndarray:
    """The slope of L against 1/N, as `points.biases.extrapolate` fitted it for `limit`."""
    inverse = 1 / attribute(sizes, "N")
    weights = inverse * attribute(sizes, "measured_sweeps")
    # A fitted line passes through the weighted mean of its points.
    rise = np.average(stacked(sizes, "L").value, 0, weights) - limit["L"].value
    return np.asarray(rise / np.average(inverse, 0, weights))


def _draw(study: StudyResults, limits: list[Record], panels: Sequence[Panel]) -> None:
    for number, (limit, colour) in enumerate(zip(limits, COLOURS, strict=False)):
        sizes, a, h_tilde = _sizes_of(limit, study), limit.attrs["a"], limit.attrs["h_tilde"]
        name = with_dynamics(rf"$a$ = {a:.3g}, $\tilde h$ = {h_tilde:.3g}", limit, limits)
        inverse, slope = 1 / attribute(sizes, "N"), _slope(sizes, limit)
        ends, theory = (
            np.array([0, inverse.max()]),
            onsager_matrix(a, h_tilde, limit.attrs["dynamics"]),
        )
        for panel, at in zip(panels, COEFFICIENTS.values(), strict=True):
            style = {"color": colour, **beside_others(panel, number, len(limits))}
            for series, x, records, look in (
                (limit.path, inverse, sizes, {"label": name}),
                (f"{limit.path} limit", [0.0], [limit], {"marker": "s"}),
            ):
                L, statistical = (
                    part(stacked(records, key), (..., *at), 1 / theory[at])
                    for key in ("L", STATISTICAL)
                )
                panel.budgeted(series, x, L, statistical.value, **style, **look)
            line = (limit["L"].value[at] + slope[at] * ends) / theory[at]
            panel.line(f"{limit.path} fit", ends, line, linestyle="--", linewidth=1, **style)
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        panel.level(1)
        panel.titles("$1/N$", f"$L_{{{pair}}}$ / theory for $N = \\infty$")
        panel.axes.margins(x=0.03 + 0.02 * len(limits))
        panel.key("fit in $1/N$", linestyle="--", linewidth=1)
        panel.key("extrapolated", marker="s", markersize=4.5, linestyle="none")


def figures(study: StudyResults) -> Iterator[Figure]:
    all_limits = [fit for name, fit in study.fits.items() if "infinite_size" in name]
    if limits := spread(all_limits, len(COLOURS)):
        sizes = [size for limit in limits for size in _sizes_of(limit, study)]
        apart = " Symbols are moved sideways a little, to part them." * (len(limits) > 1)
        yield Figure(
            f"{study.name}_sizes",
            f"The extrapolation of L in 1/N ({study.name})",
            "L from driven chains over the shipped table, or over 2χ without pinning. The "
            f"systematic errors allow for the drive and the finite size.{apart}",
            (1, 3),
            partial(_draw, study, limits),
            points_behind(sizes, study),
        )
