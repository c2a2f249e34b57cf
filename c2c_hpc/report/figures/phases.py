"""The profiles and currents over one period, for a chain whose end runs through a `cycle`.

A turn is the time for which one entry of the cycle acts. Each turn has its own results.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.numbers import label
from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, colours
from .panel import Panel, some
from .selection import caption_name, having, spread
from .series import part

_MOST_POINTS, _MOST_TURNS, _MOST_MARKERS = 4, 4, 40


def _shown_sites(n_sites: int) -> np.ndarray:
    """The indices of the sites that get markers in a profile.

    They lie densest near the ends, because the oscillation that a cycle drives fades in the bulk.
    """
    places = (1 - np.cos(np.linspace(0, np.pi, _MOST_MARKERS))) / 2
    return np.unique((places * (n_sites - 1)).round().astype(int))


def _draw_profiles(record: Record, name: str, panel: Panel) -> None:
    sweeps, measured = record["phase/sweep"].value, record[f"phase/{name}"]
    turns = np.arange(len(sweeps))[:: -(-len(sweeps) // _MOST_TURNS)]
    sites, shown = np.arange(1, record.attrs["N"] + 1), _shown_sites(record.attrs["N"])
    for turn, colour, marker in zip(turns, colours(len(turns)), MARKERS, strict=False):
        when = f"sweep {sweeps[turn]:,}"
        style = {"color": colour, "marker": marker, "label": f"after {when}"}
        values = part(measured, (turn, shown))
        panel.points(f"{name}, {when}", sites[shown], values, markersize=3, **style)
        if exact := record.get(f"exact/phase/{name}"):
            panel.line(
                f"{name}, {when}, exact", sites, exact.value[turn], color=colour, linewidth=0.8
            )
    panel.titles("site", f"${name}$")


def _draw_currents(record: Record, quantity: str, panel: Panel) -> None:
    edges = np.r_[0, record["phase/sweep"].value]
    middles, shown = (edges[1:] + edges[:-1]) / 2, some(len(edges) - 1, _MOST_MARKERS)
    for side, colour, marker in zip(("left", "right"), COLOURS[4:], "os", strict=True):
        name, style = f"j_{quantity}_{side}", {"color": colour, "marker": marker}
        values = part(record[f"phase/{name}"], shown)
        panel.points(name, middles[shown], values, label=f"{side} end", **style)
        if exact := record.get(f"exact/phase/{name}"):
            steps = np.repeat(edges, 2)[1:-1], np.repeat(exact.value, 2)
            panel.line(f"{name}, exact", *steps, color=colour, linewidth=0.8)
    panel.level(0)
    panel.titles("sweep of the period", f"$j_{quantity}$ during a turn", xlim=(0, edges[-1]))


def _draw(record: Record, panels: Sequence[Panel]) -> None:
    for quantity, profiles, currents in zip("ah", panels[:2], panels[2:], strict=True):
        _draw_profiles(record, quantity, profiles)
        _draw_currents(record, quantity, currents)
    for panel in panels if "exact/phase/a" in record else ():
        panel.key("exact", linewidth=0.8)


def figures(study: StudyResults) -> Iterator[Figure]:
    records = spread(having(study, "phase/a"), _MOST_POINTS)
    for record in records:
        yield Figure(
            f"{study.name}_phases_{label(record)}",
            f"One period ({study.name}, {caption_name(record, study.points)})",
            f"(a, b) The profiles at the end of up to {_MOST_TURNS} turns, on up to "
            f"{_MOST_MARKERS} sites. (c, d) The currents during up to {_MOST_MARKERS} turns.",
            (2, 2),
            partial(_draw, record),
            [record],
        )
