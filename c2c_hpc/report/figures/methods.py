"""The extrapolations behind L: in time for Green-Kubo, in 1/N for the gradient method."""

from collections.abc import Iterator, Sequence
from functools import partial

from ...results.records import Record, StudyResults
from ...theory.onsager import onsager_matrix
from .chart import GREY, Figure, Panel, colours, part
from .onsager import COEFFICIENTS
from .selection import attribute, having, legend_name, spread, stacked, with_dynamics

_MOST_STATES = 6


def _state_name(record: Record) -> str:
    return rf"$a$ = {record.attrs['a']:.3g}, $\tilde h$ = {record.attrs['h_tilde']:.3g}"


def _draw_running(records: list[Record], panels: Sequence[Panel]) -> None:
    for record, colour in zip(records, colours(len(records)), strict=True):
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
                f"{name} fit", time[fitted] ** -0.5, fit.value[(fitted, *at)] * scale, color=colour
            )
            panel.line(
                f"{name} limit",
                [time[fitted][-1] ** -0.5, 0],
                [fit.value[(fitted, *at)][-1] * scale, 1],
                color=colour,
                linestyle=":",
            )
            panel.points(f"{name} L", 0.0, part(L, at, scale), color=colour, marker="s", capsize=3)
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        panel.titles(r"$t^{-1/2}$ ($t$ in sweeps)", f"running $L_{{{pair}}}$ / its limit")
    panels[0].legend(loc="upper left")


def _draw_sizes(study: StudyResults, limits: list[Record], panels: Sequence[Panel]) -> None:
    for limit, colour in zip(limits, colours(len(limits)), strict=True):
        records = [study[index] for index in limit["points"].value]
        table = onsager_matrix(limit.attrs["a"], limit.attrs["h_tilde"], limit.attrs["dynamics"])
        for panel, at in zip(panels, COEFFICIENTS.values(), strict=True):
            values = part(stacked(records, "L"), (..., *at), 1 / table[at])
            panel.points(
                limit.path,
                1 / attribute(records, "N"),
                values,
                color=colour,
                label=with_dynamics(_state_name(limit), limit, limits),
            )
            panel.points(
                f"{limit.path} limit",
                0.0,
                part(limit["L"], at, 1 / table[at]),
                color=colour,
                marker="s",
                markerfacecolor="none",
                capsize=3,
            )
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        panel.level(1)
        panel.titles("$1/N$", f"$L_{{{pair}}}$ / infinite-chain value")
    panels[0].key("extrapolated", marker="s", markerfacecolor="none", linestyle="none", color=GREY)
    panels[0].legend_below()


def figures(study: StudyResults) -> Iterator[Figure]:
    rings, omitted = spread(having(study, "running/L"), _MOST_STATES)
    if rings:
        yield Figure(
            f"{study.name}_green_kubo",
            f"Green\N{EN DASH}Kubo running estimate ({study.name})",
            "The slope of the mean squared displacement, with the fitted "
            "tail. The square at zero "
            "is the result, with its full error. Errors at different times are "
            f"strongly correlated.{omitted}",
            (1, 3),
            partial(_draw_running, rings),
        )
    limits, omitted = spread(list(study.fits.values()), _MOST_STATES)
    if limits:
        yield Figure(
            f"{study.name}_sizes",
            f"Size dependence of L ({study.name})",
            "The gradient method over the shipped table (or over 2χ without pinning), and "
            f"its extrapolation in 1/N.{omitted}",
            (1, 3),
            partial(_draw_sizes, study, limits),
        )
