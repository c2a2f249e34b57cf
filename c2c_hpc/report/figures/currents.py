"""The currents of a steady state against the parameter of a reservoir that a study scans."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

from ...results.parameters import symbol, varying_keys
from ...results.records import Record, StudyResults
from .chart import MARKERS, Figure, colours
from .panel import Panel
from .selection import Scan, attribute, having, scan_over
from .series import stacked

_MOST_SERIES = 12


def _draw_theory(panel: Panel, scan: Scan, name: str, current: str, colour: str) -> None:
    members: list[Record] = scan.series[name]
    source = "exact" if having(members, f"exact/{current}") else "predicted"
    if known := having(members, f"{source}/{current}"):
        style = {"linestyle": "-" if source == "exact" else "--", "linewidth": 1}
        values = stacked(known, f"{source}/{current}").value
        series = ", ".join(filter(None, [current, name, source]))
        panel.line(series, attribute(known, scan.key), values, color=colour, **style)
        panel.key(source, **style)


def _draw(scan: Scan, panels: Sequence[Panel]) -> None:
    titles = {"j_a": "mass current $j_a$", "j_h": "energy current $j_h$"}
    for panel, (current, title) in zip(panels, titles.items(), strict=True):
        looks = zip(scan.series.items(), colours(len(scan.series)), cycle(MARKERS), strict=False)
        for (name, members), colour, marker in looks:
            style = {"color": colour, "marker": marker, "label": name or "simulated"}
            series = ", ".join(filter(None, [current, name]))
            panel.points(series, attribute(members, scan.key), stacked(members, current), **style)
            _draw_theory(panel, scan, name, current, colour)
        unit = ", in sweeps" * scan.key.startswith("every")
        panel.titles(symbol(scan.key) + unit, title, xscale=scan.scale)
        panel.axes.ticklabel_format(axis="y", scilimits=(-2, 3), useMathText=True)


def figures(study: StudyResults) -> Iterator[Figure]:
    records = having(study, "j_h")
    keys = varying_keys([record.attrs for record in records])
    of_ends = [key for key in keys if key.endswith(("_left", "_right"))]
    if scan := scan_over(records, of_ends, _MOST_SERIES):
        yield Figure(
            f"{study.name}_currents",
            f"Currents against {symbol(scan.key)} ({study.name})",
            "The currents are per sweep. A line joins the values of the theory at the simulated "
            "points, where there is one.",
            (1, 2),
            partial(_draw, scan),
            scan.records,
        )
