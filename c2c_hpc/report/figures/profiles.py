"""Profiles along the chain, the heat that it makes, and its peaks against time."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.records import Record, StudyResults
from .chart import H_TILDE, MARKERS, Figure, colours
from .panel import Panel
from .paths import BETA, M, theory_profiles
from .selection import having, is_drained, legend_name, point_name, spread
from .series import part

_MOST_PROFILES = 6
POSITION = "$y = i/N$"
_TITLES = {
    "a": "$a$",
    "h": "$h$",
    "h_tilde": H_TILDE,
    "beta": BETA,
    "m": M,
    "entropy_production": "entropy production per site",
}


def positions(n_sites: int) -> np.ndarray:
    return np.arange(1, n_sites + 1) / n_sites


def _profile_names(record: Record) -> list[str]:
    """The names of the profiles to draw: a, h, h_tilde, beta, m and the entropy production.

    Those that `record` lacks are left out. So are the last three if an end drains the chain.
    """
    # Toward a sink the potentials diverge, and would leave no room for any other profile.
    return [name for name in list(_TITLES)[: 3 if is_drained(record) else None] if name in record]


def _draw_profiles(records: list[Record], panels: Sequence[Panel]) -> None:
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        y, name, names = positions(record.attrs["N"]), point_name(record), _profile_names(record)
        style = {"color": colour, "marker": marker, "label": legend_name(record, records)}
        for panel, estimate in zip(panels, record.read(*names), strict=False):
            panel.curve(name, y, estimate, **style)
        source = "exact" if "exact/a" in record else "predicted"
        for stored, words, look in (
            (source, source, {"color": "black", "linestyle": "--", "linewidth": 0.7}),
            ("predicted/limit", "long-time limit", {"color": colour, "linestyle": ":"}),
        ):
            lines = theory_profiles(record, stored) if f"{stored}/a" in record else {}
            for panel, line in zip(panels[: len(names)], lines.values(), strict=False):
                panel.line(f"{name}, {words}", y, line, label=words, **look)
    for panel, title in zip(panels, _TITLES.values(), strict=False):
        panel.titles(POSITION, title)
    panels[-1].axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)


def draw_history(panel: Panel, record: Record, name: str, series: str, **style: object) -> None:
    (sweep, _), values = record.read("history/sweep", f"history/{name}")
    panel.points(series, sweep, values, linestyle="-", linewidth=0.8, markersize=3, **style)
    panel.axes.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)


def _draw_condensation(records: list[Record], panels: Sequence[Panel]) -> None:
    peak, participation, heat = panels
    for record, colour in zip(records, colours(len(records)), strict=True):
        name, style = point_name(record), {"color": colour, "label": legend_name(record, records)}
        draw_history(peak, record, "largest_peak", name, **style)
        draw_history(participation, record, "Y2", name, **style)
        if "joule_heating" not in record or is_drained(record):
            continue
        heating, beta = record.read("joule_heating", "beta")
        warm = beta.value > 2 * beta.error
        if warm.any():
            heat.curve(
                name,
                positions(record.attrs["N"]),
                part(heating, ..., np.where(warm, 1, np.nan)),
                **style,
            )
    peak.titles("sweeps after the warm-up", r"largest peak, $\langle\max\, c_i\rangle$")
    participation.titles("sweeps after the warm-up", r"$Y_2 = \Sigma c^4/(\Sigma c^2)^2$")
    heat.titles(
        POSITION,
        r"Joule heat $j_a^2/(\beta L_{aa})$",
        xlim=(0, 1),
        yscale="log" if heat.axes.dataLim.y1 > 0 else "linear",
    )


def figures(study: StudyResults) -> Iterator[Figure]:
    if not (records := spread(having(study, "a"), _MOST_PROFILES)):
        return
    count = max(len(_profile_names(record)) for record in records)
    remarks = {
        " (f) leaves out the entropy that the contacts produce.": count == len(_TITLES),
        " With a cycle, a and h are means over whole periods, and the other profiles do not "
        "exist.": any("phase/a" in record for record in records),
        " A chain that a sink drains has only (a) to (c).": count > 3
        and any(map(is_drained, records)),
    }
    yield Figure(
        f"{study.name}_profiles",
        f"Profiles ({study.name})",
        "Errors are often smaller than the symbols."
        + "".join(text for text, applies in remarks.items() if applies),
        (1, count) if count <= 3 else (2, 3),
        partial(_draw_profiles, records),
        records,
    )
    measured = having(study, "h_tilde")
    condensing = [r for r in measured if r.attrs.get("predicted_condensed") or r.attrs["condensed"]]
    if condensing:
        others = [record for record in measured if record.path not in {r.path for r in condensing}]
        records = spread(condensing, _MOST_PROFILES - 1)
        records += spread(others, _MOST_PROFILES - len(records))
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
            records,
        )
