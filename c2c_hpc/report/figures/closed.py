"""The isolated chain: its masses, and the approach of its peaks to the large-N limits."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, Panel, colours, part
from .profiles import draw_history
from .selection import attribute, grouped, having, spread, stacked

_MOST_STATES = len(COLOURS)


def _draw_state(records: list[Record], panels: Sequence[Panel], colour: str, marker: str) -> None:
    masses, participation, share, history = panels
    largest = max(records, key=lambda record: record.attrs["N"])
    a, h_tilde = largest.attrs["a"], largest.attrs["h_tilde"]
    name, style = f"a = {a:.3g}, h_tilde = {h_tilde:.3g}", {"color": colour, "marker": marker}
    (edges, _), density = largest.read("mass_bin_edges", "mass_distribution")
    seen = density.value > 0
    centres = (edges[1:] + edges[:-1])[seen] / 2
    masses.points(
        name,
        centres / a,
        part(density, seen, a),
        markersize=3,
        label=rf"$\tilde h$ = {h_tilde:.3g}",
        **style,
    )
    draw_history(history, largest, "Y2", name, **style)

    sizes = attribute(records, "N")
    participation.points(name, sizes, stacked(records, "Y2"), **style)
    share.points(name, sizes, stacked(records, "condensate_share"), **style)
    span, limit = (
        np.array([0.8 * sizes.min(), 1.25 * sizes.max()]),
        {"color": colour, "linestyle": "--"},
    )
    if h_tilde == 2:
        participation.line(f"{name}, limit", span, 6 / span, **limit)
    elif h_tilde > 2:
        participation.line(f"{name}, limit", span, [(1 - 2 / h_tilde) ** 2] * 2, **limit)
        share.line(f"{name}, limit", span, [1 - 2 / h_tilde] * 2, **limit)


def _draw(states: list[list[Record]], panels: Sequence[Panel]) -> None:
    for records, colour, marker in zip(states, colours(len(states)), MARKERS, strict=False):
        _draw_state(records, panels, colour, marker)
    masses, participation, share, history = panels
    masses.titles("$c/a$", "$a\\,P(c)$", yscale="log")
    masses.legend()
    participation.key(r"$N \to \infty$", linestyle="--")
    participation.titles("$N$", r"$Y_2 = \Sigma c^4/(\Sigma c^2)^2$", xscale="log", yscale="log")
    participation.legend()
    share.titles("$N$", "largest site's share of the energy", xscale="log")
    sizes = np.unique(attribute(chain(*states), "N"))
    sizes = sizes[:: -(-len(sizes) // 6)]
    for panel in (participation, share):
        panel.axes.set_xticks(sizes, [str(size) for size in sizes])
        panel.axes.set_xticks([], minor=True)
    history.titles("sweeps after the warm-up", "$Y_2$", yscale="log")


def figures(study: StudyResults) -> Iterator[Figure]:
    by_state = grouped(having(study, "Y2"), lambda record: (record.attrs["a"], record.attrs["h"]))
    firsts, omitted = spread([records[0] for records in by_state.values()], _MOST_STATES)
    if firsts:
        yield Figure(
            f"{study.name}_closed",
            f"The isolated chain ({study.name})",
            "(a, d) At the largest N. (b, c) Dashed lines are the limits for "
            "large N: Y₂ = 6/N on the "
            "critical line, and above it a share 1 \N{MINUS SIGN} 2a²/h, "
            f"whose square is Y₂.{omitted}",
            (2, 2),
            partial(_draw, [by_state[first.attrs["a"], first.attrs["h"]] for first in firsts]),
        )
