"""The Seebeck coefficient, the figure of merit, the efficiency and det L."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.records import Record, Results
from ...theory.equation_of_state import potentials
from ...theory.onsager import onsager_matrix
from ...theory.transport import derived_quantities
from .chart import COLOURS, H_TILDE, Figure
from .onsager import CURVE_H_TILDE, series, simulated
from .panel import GREY, Panel
from .selection import attribute
from .series import part, stacked


def _draw_quantity(panel: Panel, records: list[Record], name: str, mass_power: int) -> None:
    for model, label, linestyle in (
        ("unpinned", r"from $2\chi$", "-"),
        ("pinned", "table for pinned chains", ":"),
    ):
        theory = derived_quantities(
            onsager_matrix(1.0, CURVE_H_TILDE, model), *potentials(1.0, CURVE_H_TILDE)
        )
        curve = np.where(np.isfinite(theory[name]), theory[name], np.nan)
        panel.line(
            f"{name}, {model} theory",
            CURVE_H_TILDE,
            curve,
            color=GREY,
            linestyle=linestyle,
            label=label,
        )
    for number, (text, members, marker) in enumerate(series(records)):
        values = part(stacked(members, name), ..., attribute(members, "a") ** mass_power)
        colour = COLOURS[number % len(COLOURS)]
        panel.points(
            f"{name}, {text}",
            attribute(members, "h_tilde"),
            values,
            color=colour,
            label=text,
            **marker,
        )


def _draw_seebeck(records: list[Record], panels: Sequence[Panel]) -> None:
    _draw_quantity(panels[0], records, "seebeck", 1)
    panels[0].level(1)
    panels[0].titles(H_TILDE, "$S\\,a$")


def _draw_conversion(records: list[Record], panels: Sequence[Panel]) -> None:
    merit, efficiency, determinant = panels
    _draw_quantity(merit, records, "ZT", 0)
    merit.titles(H_TILDE, "$ZT$", yscale="log")
    _draw_quantity(efficiency, records, "efficiency", 0)
    efficiency.titles(H_TILDE, r"$\eta/\eta_C$")
    _draw_quantity(determinant, records, "det_L", -6)
    determinant.titles(H_TILDE, r"$\det L\,/\,a^6$", yscale="log")


def figures(results: Results) -> Iterator[Figure]:
    for dynamics in ("pinned", "unpinned"):
        if records := simulated(results, dynamics):
            suffix = "" if dynamics == "pinned" else "_unpinned"
            yield Figure(
                f"seebeck{suffix}",
                f"Seebeck coefficient, {dynamics}",
                "At β = 0, Sa = 1 whatever L is, so a point there has no error.",
                (1, 1),
                partial(_draw_seebeck, records),
            ).comparing(records)
            yield Figure(
                f"conversion{suffix}",
                f"ZT, efficiency and det L, {dynamics}",
                "At β = 0, ZT is infinite and is not drawn, while det L stays finite.",
                (1, 3),
                partial(_draw_conversion, records),
            ).comparing(records)
