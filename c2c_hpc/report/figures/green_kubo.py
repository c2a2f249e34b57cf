"""The figure of how the Green-Kubo estimate of L is extrapolated to long times."""

from collections.abc import Iterator, Sequence
from functools import partial

from ...results.records import Record, StudyResults
from .chart import COLOURS, Figure
from .onsager import COEFFICIENTS
from .panel import Panel
from .selection import having, legend_name, spread
from .series import part
from .sizes import STATISTICAL, beside_others

_MOST_STATES = 6


def _draw_running(records: list[Record], panels: Sequence[Panel]) -> None:
    for number, (record, colour) in enumerate(zip(records, COLOURS, strict=False)):
        (time, _), running, fit, L = record.read("running/sweep", "running/L", "running/fit", "L")
        shown = time > 4 * record.attrs.get("time_scale", 1)
        fitted = (time >= record.attrs["fit_from"]) & (time <= record.attrs["fit_to"])
        for panel, at in zip(panels, COEFFICIENTS.values(), strict=True):
            scale, name = 1 / L.value[at], record.path
            panel.points(
                name,
                time[shown] ** -0.5,
                part(running, (shown, *at), scale),
                color=colour,
                markersize=3,
                label=legend_name(record, records),
            )
            panel.line(
                f"{name} fit",
                time[fitted] ** -0.5,
                fit.value[(fitted, *at)] * scale,
                color=colour,
                linestyle=":",
            )
            panel.line(
                f"{name} limit",
                [time[fitted][-1] ** -0.5, 0],
                [fit.value[(fitted, *at)][-1] * scale, 1],
                color=colour,
                linestyle=":",
            )
            style = {"color": colour, "marker": "s", **beside_others(panel, number, len(records))}
            statistical = record[STATISTICAL].value[at] * abs(scale)
            panel.budgeted(f"{name} L", 0.0, part(L, at, scale), statistical, **style)
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        panel.titles(r"$t^{-1/2}$ ($t$ in sweeps)", f"running $L_{{{pair}}}$ / its limit")
        panel.key("fitted tail", linestyle=":")
        panel.key("extrapolated", marker="s", markersize=4.5, linestyle="none")


def figures(study: StudyResults) -> Iterator[Figure]:
    rings = spread(having(study, "running/L"), _MOST_STATES)
    if rings:
        yield Figure(
            f"{study.name}_green_kubo",
            f"Green\N{EN DASH}Kubo running estimate ({study.name})",
            "The slope of the mean squared displacement after its first few sweeps, with the "
            "fitted tail. The square at zero is the result. Errors at different times are "
            "strongly correlated.",
            (1, 3),
            partial(_draw_running, rings),
            rings,
        )
