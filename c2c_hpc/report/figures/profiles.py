"""Profiles along the chain, the heat that it makes, and its peaks against time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.estimate import Estimate
from ...results.records import Record, StudyResults
from .chart import H_TILDE, Figure, Panel, colours
from .paths import BETA, M, theory_profiles
from .selection import having, is_drained, legend_name, point_name, spread

_MOST_PROFILES = 6
POSITION = "$y = i/N$"


def positions(n_sites: int) -> np.ndarray:
    return np.arange(1, n_sites + 1) / n_sites


def _draw_profiles(records: list[Record], panels: Sequence[Panel]) -> None:
    names = {"a": "$a$", "h": "$h$", "h_tilde": H_TILDE, "beta": BETA, "m": M}
    sources = {}
    for record, colour in zip(records, colours(len(records)), strict=True):
        source = "exact" if "exact/a" in record else "predicted"
        if f"{source}/a" in record:
            sources[source] = True
        y = positions(record.attrs["N"])
        # Toward a sink the potentials diverge, and would leave no room for any other profile.
        drawn = list(names)[:3] if is_drained(record) else list(names)
        for panel, estimate in zip(panels, record.read(*drawn), strict=False):
            panel.band(
                point_name(record),
                y,
                estimate,
                color=colour,
                linewidth=2.2,
                label=legend_name(record, records),
            )
        theory = theory_profiles(record, source) if f"{source}/a" in record else {}
        for panel, curve in zip(panels[: len(drawn)], theory.values(), strict=False):
            panel.theory(
                f"{point_name(record)}, {source}",
                y,
                curve,
                color="black",
                linestyle="--",
                linewidth=0.7,
            )
        if "predicted/limit/a" in record:
            limit = theory_profiles(record, "predicted/limit").values()
            for panel, curve in zip(panels, limit, strict=False):
                panel.theory(
                    f"{point_name(record)}, long-time limit", y, curve, color=colour, linestyle=":"
                )
        if "entropy_production" in record and not is_drained(record):
            panels[-1].band(point_name(record), y, record["entropy_production"], color=colour)
    for panel, title in zip(panels, (*names.values(), "entropy production per site"), strict=False):
        panel.titles(POSITION, title)
    panels[-1].axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)
    if sources:
        panels[0].key(" or ".join(sources), color="black", linestyle="--", linewidth=0.7)
    for panel in panels:
        panel.axes.set_visible(panel.axes.has_data())
    if having(records, "predicted/limit/a"):
        panels[0].key("long-time limit, between the peaks", linestyle=":")
    panels[0].legend_below()


def draw_history(panel: Panel, record: Record, name: str, series: str, **style: object) -> None:
    (sweep, _), values = record.read("history/sweep", f"history/{name}")
    panel.points(series, sweep, values, linestyle="-", linewidth=0.8, markersize=3, **style)
    panel.axes.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)


def _draw_condensation(records: list[Record], panels: Sequence[Panel]) -> None:
    peak, participation, heat = panels
    for record, colour in zip(records, colours(len(records)), strict=True):
        name = point_name(record)
        draw_history(
            peak, record, "largest_peak", name, color=colour, label=legend_name(record, records)
        )
        draw_history(participation, record, "Y2", name, color=colour)
        if "joule_heating" not in record or is_drained(record):
            continue
        heating, beta = record.read("joule_heating", "beta")
        warm = beta.value > 2 * beta.error
        shown = Estimate(*(np.where(warm, values, np.nan) for values in tuple(heating)))
        heat.band(name, positions(record.attrs["N"]), shown, color=colour)
    peak.titles("sweeps after the warm-up", r"largest peak, $\langle\max\, c_i\rangle$")
    participation.titles("sweeps after the warm-up", r"$Y_2 = \Sigma c^4/(\Sigma c^2)^2$")
    heat.titles(
        POSITION,
        r"Joule heat $j_a^2/(\beta L_{aa})$",
        xlim=(0, 1),
        yscale="log" if heat.axes.dataLim.y1 > 0 else "linear",
    )
    heat.axes.set_visible(heat.axes.has_data())
    peak.legend_below()


def figures(study: StudyResults) -> Iterator[Figure]:
    measured = having(study, "h_tilde")
    if not measured:
        return
    records, omitted = spread(measured, _MOST_PROFILES)
    has_entropy = any("entropy_production" in one and not is_drained(one) for one in records)
    without_contacts = (
        " (f) leaves out the entropy that the contacts produce." if has_entropy else ""
    )
    yield Figure(
        f"{study.name}_profiles",
        f"Profiles ({study.name})",
        "Coloured strips show one standard error, and grey ones the band of a prediction. Both are "
        f"often thinner than the line.{without_contacts}{omitted}",
        (1 if all(map(is_drained, records)) else 2, 3),
        partial(_draw_profiles, records),
    )
    condensing = [r for r in measured if r.attrs.get("predicted_condensed") or r.attrs["condensed"]]
    if condensing:
        others = [record for record in measured if record.path not in {r.path for r in condensing}]
        records = spread(condensing, _MOST_PROFILES - 1)[0]
        records += spread(others, _MOST_PROFILES - len(records))[0]
        records.sort(key=lambda record: record.path)
        yield Figure(
            f"{study.name}_condensation",
            f"Peaks and Joule heat ({study.name})",
            "Condensing paths, with some that stay homogeneous for "
            "comparison. (a, b) Peaks that keep "
            "growing mean that there is no steady state. (c) The Joule "
            "heat, where β is above zero.",
            (1, 3),
            partial(_draw_condensation, records),
        )
