"""Figures of isolated rings: their masses, and how their peaks approach theory as N grows."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

import numpy as np

from ...results.records import Record, StudyResults
from ...theory.finite_ring import peak_statistics
from .chart import COLOURS, H_TILDE, MARKERS, Figure, colours
from .panel import Panel
from .profiles import draw_history
from .selection import attribute, grouped, having, spread, with_dynamics
from .series import part, stacked

_MOST_STATES = len(COLOURS)


def _draw_state(
    records: list[Record], shown: list[Record], panels: Sequence[Panel], colour: str, marker: str
) -> None:
    masses, participation, share, history = panels
    largest = max(records, key=lambda record: record.attrs["N"])
    a, h_tilde = largest.attrs["a"], largest.attrs["h_tilde"]
    name = with_dynamics(f"a = {a:.3g}, h_tilde = {h_tilde:.3g}", largest, shown)
    text = with_dynamics(rf"$\tilde h$ = {h_tilde:.3g}", largest, shown)
    style = {"color": colour, "marker": marker, "label": text}
    (edges, _), density = largest.read("mass_bin_edges", "mass_distribution")
    seen = density.value > 0
    centres = (edges[1:] + edges[:-1])[seen] / 2
    masses.points(name, centres / a, part(density, seen, a), markersize=3, **style)
    draw_history(history, largest, "Y2", name, **style)

    sizes = attribute(records, "N")
    participation.points(name, sizes, stacked(records, "Y2"), **style)
    share.points(name, sizes, stacked(records, "condensate_share"), **style)
    if known := list({one.attrs["N"]: one for one in having(records, "predicted/Y2")}.values()):
        known.sort(key=lambda record: record.attrs["N"])
        for panel, key in ((participation, "Y2"), (share, "condensate_share")):
            values = stacked(known, f"predicted/{key}").value
            panel.line(
                f"{name}, saddle point",
                attribute(known, "N"),
                values,
                color=colour,
                linewidth=0.8,
            )
            panel.key("saddle point", linewidth=0.8)
    span = np.array([0.8 * sizes.min(), 1.25 * sizes.max()])
    limit = {"color": colour, "linestyle": "--"}
    if h_tilde == 2:
        participation.line(f"{name}, limit", span, 6 / span, **limit)
    elif h_tilde > 2:
        participation.line(f"{name}, limit", span, [(1 - 2 / h_tilde) ** 2] * 2, **limit)
        share.line(f"{name}, limit", span, [1 - 2 / h_tilde] * 2, **limit)


def _draw(states: list[list[Record]], panels: Sequence[Panel]) -> None:
    for records, colour, marker in zip(states, colours(len(states)), MARKERS, strict=False):
        _draw_state(records, list(chain(*states)), panels, colour, marker)
    masses, participation, share, history = panels
    masses.titles("$c/a$", "$a\\,P(c)$", yscale="log")
    participation.titles("$N$", r"$Y_2 = \Sigma c^4/(\Sigma c^2)^2$", xscale="log", yscale="log")
    share.titles("$N$", "largest site's share of the energy", xscale="log")
    sizes = np.unique(attribute(chain(*states), "N"))
    sizes = sizes[:: -(-len(sizes) // 6)]
    for panel in (participation, share):
        panel.key(r"$N \to \infty$", linestyle="--")
        panel.axes.set_xticks(sizes, [str(size) for size in sizes])
        panel.axes.set_xticks([], minor=True)
    history.titles("sweeps after the warm-up", "$Y_2$", yscale="log")


def _draw_threshold(records: list[Record], panels: Sequence[Panel]) -> None:
    by_size = grouped(records, lambda record: record.attrs["N"])
    for (n_sites, members), colour in zip(by_size.items(), colours(len(by_size)), strict=True):
        for start, own in grouped(members, lambda record: record.attrs.get("start")).items():
            h_tilde, name = attribute(own, "h_tilde"), f"N = {n_sites}, {start}"
            style = {"color": colour, "marker": "^" if start == "spread" else "o", "label": name}
            panels[0].points(name, h_tilde, stacked(own, "Y2"), **style)
            held = part(stacked(own, "condensate_share"), ..., h_tilde / (h_tilde - 2))
            panels[1].points(name, (h_tilde - 2) * n_sites ** (1 / 3), held, **style)
        h_tilde = attribute(members, "h_tilde")
        h_tilde = np.linspace(h_tilde.min(), h_tilde.max(), 16)
        theory = [peak_statistics(n_sites, 1.0, float(one)) for one in h_tilde]
        held_theory = (
            np.array([one.get("condensate_share", np.nan) for one in theory])
            * h_tilde
            / (h_tilde - 2)
        )
        name = f"N = {n_sites}, saddle point"
        panels[0].line(name, h_tilde, [one.get("Y2", np.nan) for one in theory], color=colour)
        panels[1].line(name, (h_tilde - 2) * n_sites ** (1 / 3), held_theory, color=colour)
    for panel in panels:
        panel.key("saddle point")
    panels[0].titles(H_TILDE, "$Y_2$")
    panels[1].level(2 / 3)
    panels[1].titles(r"$\zeta = (\tilde h - 2)\,N^{1/3}$", "largest site's share of the excess")


def _state_and_dynamics(record: Record) -> tuple[float, float, str]:
    return record.attrs["a"], record.attrs["h"], record.attrs["dynamics"]


def figures(study: StudyResults) -> Iterator[Figure]:
    by_state = grouped(having(study, "Y2"), _state_and_dynamics)
    if states := spread(list(by_state.values()), _MOST_STATES):
        yield Figure(
            f"{study.name}_closed",
            f"The isolated chain ({study.name})",
            "(a, d) At the largest N. (b, c) Dashed lines are the limits for "
            "large N: Y₂ = 6/N on the "
            "critical line, and above it a share 1 \N{MINUS SIGN} 2a²/h, "
            "whose square is Y₂.",
            (2, 2),
            partial(_draw, states),
            list(chain(*states)),
        )
    condensed = [one for one in having(study, "predicted/Y2") if one.attrs["h_tilde"] > 2]
    if len({one.attrs["h_tilde"] for one in condensed}) > 2:
        sizes = sorted({one.attrs["N"] for one in condensed})[-_MOST_STATES:]
        records = [one for one in condensed if one.attrs["N"] in sizes]
        yield Figure(
            f"{study.name}_threshold",
            f"The onset of condensation ({study.name})",
            "(b) The excess is the energy beyond the critical line. On a long ring a condensate "
            "appears with two thirds of it, the dotted level.",
            (1, 2),
            partial(_draw_threshold, records),
            records,
        )
