"""The generating function and the rate function of a `cloning` study."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

import numpy as np

from ...results.parameters import TILT_KEYS, in_words, varying_keys
from ...results.records import Record, StudyResults
from ...theory.hydrodynamics import between_reservoirs
from .chart import MARKERS, Figure, colours
from .panel import GREY, Panel
from .selection import attribute, drawn_as_text, grouped, having, spread
from .series import part, stacked

_MOST_SERIES, _LINE_POINTS = 12, 101
_ROUNDING = 1e-6
_OF_SIZES = " All values are multiplied by the length N + 5, so that the sizes collapse."
_OF_THEORY = " A line is a spline through the predictions at those tilts."


def _scanned_current(records: list[Record]) -> tuple[str, bool]:
    """The current, "a" or "h", with the most values of its tilt, and whether tilts form a line."""
    tilts = {u: attribute(records, f"tilt_{u}") for u in "ah"}
    current = max(tilts, key=lambda u: (len(set(tilts[u])), tilts[u].any()))
    long, short = np.linalg.svd([np.r_[one - one[0], 0] for one in tilts.values()])[1]
    return current, bool(short <= _ROUNDING * long)


def _draw_theory(
    panels: Sequence[Panel], name: str, members: list[Record], u: str, length: float
) -> None:
    """Draw the predictions for a series, joined by a spline in the tilt."""
    from scipy.interpolate import CubicSpline

    if not (known := having(members, "predicted/scgf")):
        return
    tilt = attribute(known, f"tilt_{u}")
    names = ("scgf", f"j_{u}", "rate_function")
    values = length * np.array([stacked(known, f"predicted/{one}").value for one in names])
    if len(set(tilt)) == len(known) > 1:
        fine = np.linspace(tilt[0], tilt[-1], _LINE_POINTS)
        tilt, values = fine, CubicSpline(tilt, values, axis=1)(fine)
    for panel, x, y in zip(panels, (tilt, values[1]), (values[0], values[2]), strict=True):
        panel.line(f"{name}, predicted", x, y, color=GREY, linewidth=1)
        panel.key("additivity principle", linewidth=1)


def _draw(
    series: dict[str, list[Record]], u: str, is_scaled: bool, panels: Sequence[Panel]
) -> None:
    looks = zip(series.items(), colours(len(series)), cycle(MARKERS), strict=False)
    for (name, members), colour, marker in looks:
        name = name or "simulated"
        length = between_reservoirs(members[0].attrs["N"]) if is_scaled else 1
        scgf, current, rate = (
            part(stacked(members, one), ..., length) for one in ("scgf", f"j_{u}", "rate_function")
        )
        style = {"color": colour, "marker": marker, "label": name}
        panels[0].points(name, attribute(members, f"tilt_{u}"), scgf, **style)
        panels[1].points(name, current, rate, **style)
        _draw_theory(panels, name, members, u, length)
    panels[0].level(0)
    factor = r"(N+5)\," * is_scaled
    panels[0].titles(rf"tilt $\lambda_{u}$", rf"generating function ${factor}\mu$")
    panels[1].titles(f"current ${factor}j_{u}$", f"rate function ${factor}I$")


def figures(study: StudyResults) -> Iterator[Figure]:
    if not (records := having(study, "scgf")):
        return
    u, is_line = _scanned_current(records)
    records.sort(key=lambda record: record.attrs[f"tilt_{u}"])
    along = TILT_KEYS if is_line else (f"tilt_{u}",)
    others = [key for key in varying_keys([one.attrs for one in records]) if key not in along]
    series = grouped(records, lambda record: drawn_as_text(in_words(record.attrs, others)))
    series = dict(spread(list(series.items()), _MOST_SERIES))
    is_scaled = "N" in others
    yield Figure(
        f"{study.name}_large_deviations",
        f"Large deviations of the currents ({study.name})",
        "The rate function is that of both currents, along the simulated tilts."
        + _OF_SIZES * is_scaled
        + _OF_THEORY * bool(having(records, "predicted/scgf")),
        (1, 2),
        partial(_draw, series, u, is_scaled),
        [record for members in series.values() for record in members],
    )
