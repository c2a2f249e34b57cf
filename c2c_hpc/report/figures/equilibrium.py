"""Figures of the equation of state, which help to read the other figures."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...theory.equation_of_state import densities, z_of_h_tilde
from .chart import COLOURS, H_TILDE, Figure
from .panel import GREY, Panel


def _draw_z(panels: Sequence[Panel]) -> None:
    (panel,) = panels
    h_tilde = 1.5 - 0.495 * np.cos(np.linspace(0, np.pi, 200))
    panel.line("z", h_tilde, z_of_h_tilde(h_tilde), color=COLOURS[0], linewidth=2, label="exact")
    cold, hot = h_tilde[h_tilde < 1.6], h_tilde[h_tilde > 1.5]
    panel.line(
        "cold limit",
        cold,
        np.sqrt(2 / (cold - 1)),
        color=COLOURS[1],
        linestyle="--",
        label=r"$\sqrt{2/(\tilde h-1)}$",
    )
    panel.line(
        "hot limit",
        hot,
        -2 / np.sqrt(2 - hot),
        color=COLOURS[2],
        linestyle="-.",
        label=r"$-2/\sqrt{2-\tilde h}$",
    )
    panel.level(0)
    panel.titles(H_TILDE, r"$z = m/\sqrt{\beta}$", xlim=(1, 2), ylim=(-15, 15))
    panel.legend()


def _draw_isotherms(panels: Sequence[Panel]) -> None:
    microcanonical, grand = panels
    z = np.sinh(np.linspace(-4.5, 4.2, 200))
    for beta, colour in zip((0.02, 0.1, 0.5, 2, 10), COLOURS, strict=False):
        m = z * np.sqrt(beta)
        a, h = densities(beta, m)
        style: dict[str, Any] = {"color": colour, "label": rf"$\beta = {beta}$"}
        microcanonical.line(f"beta {beta}", a, h / a**2, **style)
        grand.line(f"beta {beta}", m, z, **style)
    for h_tilde in (1.2, 1.5, 1.8):
        style = {"color": GREY, "linestyle": "--", "linewidth": 0.9}
        microcanonical.line(f"h_tilde {h_tilde}", [0, 4], [h_tilde] * 2, **style)
        grand.line(f"h_tilde {h_tilde}", [-4, 4], [z_of_h_tilde(h_tilde)] * 2, **style)
    for panel in panels:
        panel.key(r"$\tilde h$ = 1.2, 1.5, 1.8", linestyle="--", linewidth=0.9)
    microcanonical.titles("$a$", H_TILDE, xlim=(0, 4), ylim=(1, 2))
    grand.titles("$m$", "$z$", xlim=(-4, 4), ylim=(-6, 6))


def figures() -> Iterator[Figure]:
    yield Figure(
        "equation_of_state",
        "z against h/a²",
        "The exact relation, and its cold and hot asymptotes.",
        (1, 1),
        _draw_z,
    )
    yield Figure(
        "isotherms",
        "Isotherms",
        "Lines of constant β in the two planes. A line of constant h/a² is a line of constant z.",
        (1, 2),
        _draw_isotherms,
    )
