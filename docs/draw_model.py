"""Draw the figures of model.md. usage: python docs/draw_model.py"""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import c2c_hpc
from c2c_hpc.report.figures.chart import COLOURS, GREY, SHADE

BLUE, RED, GREEN = COLOURS[:3]
# Where each site's corner lies in the plane of fixed total mass.
CORNERS = np.array([[-(0.75**0.5), -0.5], [0, 1], [0.75**0.5, -0.5]])


def draw_circle(axes: Any, before: list[float], after_angle: float, title: str) -> None:
    start = np.array(before) @ CORNERS / sum(before)
    angles = np.linspace(0, 2 * np.pi, 2001)
    circle = np.hypot(*start) * np.c_[np.cos(angles), np.sin(angles)]
    shares = (1 + 2 * circle @ CORNERS.T) / 3
    allowed = shares.min(axis=1) >= 0
    own = allowed & (allowed.all() | (shares.argmax(axis=1) == np.argmax(before)))
    axes.fill(*CORNERS.T, color=SHADE)
    axes.plot(*circle.T, color=GREY, linestyle=":", linewidth=1)
    for part, colour, label in (
        (own, BLUE, "pinned or not"),
        (allowed & ~own, RED, "unpinned only"),
    ):
        axes.plot(*np.where(part, circle.T, np.nan), color=colour, linewidth=3.5, label=label)
    step = np.abs(angles - np.radians(after_angle)).argmin()
    bend = {"arrowstyle": "-|>", "color": "black", "connectionstyle": "arc3,rad=-0.3", "shrinkB": 4}
    axes.annotate("", circle[step], start, arrowprops=bend, zorder=5)
    axes.plot(*np.c_[start, circle[step]], "o", color="black", zorder=4)
    for corner, site in zip(CORNERS, ("i-1", "i", "i+1"), strict=True):
        axes.text(*(1.16 * corner), f"$c_{{{site}}}$", ha="center", va="center", fontsize=13)
    triplets = (", ".join(f"{c:.2f}" for c in row) for row in (before, shares[step] * sum(before)))
    axes.set_title("{}\n({}) → ({})".format(title, *triplets), fontsize=11)
    axes.set(aspect="equal", xlim=(-1.2, 1.2), ylim=(-0.75, 1.3))
    axes.axis("off")


def move() -> Figure:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    whole, broken = figure.subplots(1, 2)
    draw_circle(whole, [1.6, 1.1, 0.3], 40, "Similar masses: a whole circle")
    draw_circle(broken, [0.75, 2.15, 0.1], 76, "A peak: three arcs")
    figure.legend(
        *broken.get_legend_handles_labels(),
        loc="outside lower center",
        ncols=2,
        frameon=False,
        title="the move can reach",
    )
    return figure


def phases() -> Figure:
    figure = Figure(figsize=(8, 4.2), layout="constrained")
    panels = figure.subplot_mosaic("dx;dy;dz")
    diagram, a = panels["d"], np.linspace(0.02, 1.6, 200)
    diagram.fill_between(a, 2 * a * a, 6, color=SHADE)
    diagram.fill_between(a, a * a, 2 * a * a, color=BLUE, alpha=0.15)
    diagram.plot(a, 2 * a * a, color=RED, label=r"critical line, $T = \infty$")
    diagram.plot(a, a * a, color=BLUE, label="equal masses, $T = 0$")
    for x, y, word in (
        (0.45, 2.1, "condensed"),
        (1.33, 2.6, "homo-\ngeneous"),
        (1.25, 0.5, "impossible"),
    ):
        diagram.text(x, y, word, ha="center")
    diagram.set(xlabel="mass density $a$", ylabel="energy density $h$", xlim=(0, 1.6), ylim=(0, 4))
    diagram.legend(loc="upper left")
    source, sites = np.random.default_rng(1), np.arange(1, 81)
    chains = {"z": source.normal(1, 0.3, 80).clip(0), "y": source.exponential(1, 80)}
    chains["x"] = np.where(sites == 55, 80**0.5, source.exponential(1, 80))
    for (key, masses), h, name in zip(chains.items(), (1.09, 2, 3), "ABC", strict=True):
        diagram.plot(1, h, "ko", markersize=4)
        diagram.text(0.96, h + 0.05, name, ha="right")
        panels[key].bar(sites, masses, color=GREY)
        panels[key].text(2, 7.5, rf"{name}: $\tilde h$ = {h}")
        panels[key].set(ylim=(0, 10), ylabel="$c_i$", xlim=(0, 81))
        panels[key].tick_params(labelbottom=key == "z")
    panels["z"].set_xlabel("site")
    return figure


def paths() -> Figure:
    figure = Figure(figsize=(8, 3.4), layout="constrained")
    plane, chain = figure.subplots(1, 2, sharey=True)
    for right, colour in (({"a": 1.6, "h_tilde": 1.5}, BLUE), ({"a": 3, "h_tilde": 1.8}, GREEN)):
        path = c2c_hpc.predict({"a": 1, "h_tilde": 1.8}, right)
        h_tilde = path.h / path.a**2
        plane.plot(path.a, h_tilde, color=colour)
        plane.plot([1, right["a"]], [1.8, right["h_tilde"]], "ks", markersize=5)
        chain.plot(np.arange(1, 161), h_tilde, color=colour)
    top = plane.get_ylim()[1]
    for axes in (plane, chain):
        axes.axhspan(2, top, color=SHADE, zorder=0)
        axes.axhline(2, color=RED, linewidth=1)
    plane.text(0.02, 0.92, "condensed", transform=plane.transAxes)
    plane.set(xlabel="$a$", ylabel=r"$\tilde h = h/a^2$", ylim=(1.45, top))
    plane.plot([], "ks", markersize=5, label="reservoirs")
    plane.legend(loc="lower right")
    chain.set(xlabel="site")
    return figure


if __name__ == "__main__":
    for draw in (move, phases, paths):
        draw().savefig(
            Path(__file__).parent / "figures" / f"model_{draw.__name__}.png",
            dpi=130,
            bbox_inches="tight",
        )
