"""Given one reservoir, the figure of the states of the other that make the chain condense.

It compares the true boundary of those states with the paper's approximation by parabolas.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.estimate import Estimate
from ...prediction import Prediction
from ...results.records import Record, StudyResults
from ...theory.equation_of_state import potentials
from ...theory.parabolas import curvature, limiting_parabola, tangent_points
from ...theory.state import State
from .chart import COLOURS, Figure
from .panel import Panel
from .paths import BETA, MOST_PATHS, M, draw_path, shade_condensed
from .selection import grouped, having, reservoir, shared_reservoir, spread

# For a colder reservoir the parabolas mean nothing.
_COLDEST_START = 1.5
_INCHES = (8.5, 5)


def _draw_boundaries(panel: Panel, start: State, ends: list[State], dynamics: str) -> None:
    from ...theory.condensing_boundary import boundary

    g = curvature(dynamics)
    low, high = tangent_points(start, g)
    reach = max((high - low) / 2, 0.1 * abs(start.m))
    all_m = [low - 1.5 * reach, high + 1.5 * reach, *(end.m for end in ends)]
    m_low, m_high = min(all_m) - 0.5 * reach, max(all_m) + 0.5 * reach
    top = 1.5 * max(g * reach**2, *(end.beta for end in ends))
    for direction, tangent, edge in ((-1, low, m_low), (1, high, m_high)):
        m = np.linspace(start.m, edge, 200)
        panel.line(
            f"parabola {direction:+}",
            m,
            limiting_parabola(m, tangent, g),
            color="black",
            linestyle="--",
        )
        a, h_tilde = boundary(start, dynamics, direction)
        beta, m = potentials(a, h_tilde * a * a)
        panel.line(f"true boundary {direction:+}", m, beta, color=COLOURS[2], linewidth=2)
        panel.axes.text(
            edge - direction * 0.25 * reach, 0.04 * top, "$R_b$", ha="center", fontsize="large"
        )
    panel.axes.text(start.m, 0.85 * top, "$R_a$", ha="center", fontsize="large")
    if start.beta > 0:
        panel.axes.text(start.m, 0.08 * start.beta, "  $R_c$", fontsize="large")
    panel.points("first reservoir", start.m, start.beta, color="black", markersize=7, zorder=5)
    panel.key("limiting parabolas", color="black", linestyle="--")
    panel.key("true boundary of $R_b$", color=COLOURS[2], linewidth=2)
    bottom = min(-0.15 * top, panel.axes.dataLim.y0 * 1.1)
    panel.titles(M, BETA, xlim=(m_low, m_high), ylim=(max(bottom, -top), top))
    shade_condensed(panel, 0, False)


def _draw_simulated(start: State, records: list[Record], panels: Sequence[Panel]) -> None:
    (panel,) = panels
    ends = [reservoir(record, side) for record in records for side in ("left", "right")]
    for record in records:
        condensed = record.attrs["condensed"]
        draw_path(
            panel,
            record,
            "m",
            "beta",
            color=COLOURS[condensed],
            marker="o^"[condensed],
            markersize=3,
        )
    far = [end for end in ends if end != start]
    crosses = {"marker": "x", "markersize": 7, "color": "black"}
    panel.points(
        "second reservoirs",
        [end.m for end in far],
        [end.beta for end in far],
        label="second reservoirs",
        **crosses,
    )
    panel.key(
        "simulated, no condensation seen", color=COLOURS[0], marker="o", markersize=3, linewidth=0.8
    )
    panel.key("simulated, condensed", color=COLOURS[1], marker="^", markersize=3, linewidth=0.8)
    _draw_boundaries(panel, start, ends, records[0].attrs["dynamics"])


def prediction_figure(
    name: str, left: State, right: State, dynamics: str, prediction: Prediction
) -> Figure:
    def draw(panels: Sequence[Panel]) -> None:
        m, beta = (
            Estimate(values, prediction.band[name]) if prediction.band else values
            for name, values in (("m", prediction.m), ("beta", prediction.beta))
        )
        panels[0].line("predicted path", m, beta, color=COLOURS[0], label="predicted path")
        if limit := prediction.limit:
            beta, m = potentials(limit.a, limit.h)
            panels[0].line("long-time limit", m, beta, color=COLOURS[1], label="long-time limit")
        panels[0].points("second reservoir", right.m, right.beta, color=COLOURS[0], markersize=7)
        _draw_boundaries(panels[0], left, [left, right], dynamics)

    return Figure(name, "Predicted path", "", (1, 1), draw, inches=_INCHES)


def _figure(name: str, title: str, predicted: list[Record]) -> Iterator[Figure]:
    records = spread(predicted, MOST_PATHS)
    start = shared_reservoir(records)
    if start is None or start.beta == 0:
        return
    pairs = {(reservoir(record, "left"), reservoir(record, "right")) for record in records}
    is_hot_fan = len(pairs) > 1 and start.h_tilde >= _COLDEST_START
    if is_hot_fan or any(record.attrs["predicted_condensed"] for record in records):
        yield Figure(
            name,
            f"The three regions ({title})",
            "Paths from the black point condense if they end in Rb. The "
            "parabolas hold near β = 0; "
            "the true boundary follows from the Onsager table. Thin lines are "
            "predicted paths. Strongly condensed ones leave the frame.",
            (1, 1),
            partial(_draw_simulated, start, records),
            records,
            inches=_INCHES,
        )


def figures(study: StudyResults) -> Iterator[Figure]:
    """Yield the figure of the regions that condense, one for each dynamics of the study."""
    by_dynamics = grouped(having(study, "predicted/a"), lambda record: record.attrs["dynamics"])
    for dynamics, records in by_dynamics.items():
        if len(by_dynamics) == 1:
            yield from _figure(f"{study.name}_regions", study.name, records)
        else:
            name = f"{study.name}_regions_{dynamics}"
            yield from _figure(name, f"{study.name}, {dynamics}", records)
