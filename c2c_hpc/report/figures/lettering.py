"""Keep the text of a drawn figure readable: its tick labels, its long titles and its legend."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
from matplotlib import rc_context, ticker
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.text import Text

from .layout import Layout

# Printed symbols and lines are this much smaller than those on a screen, as the letters are.
_PRINT_SCALE = 0.7
_MOST_LEGEND_COLUMNS = 5
# Of a panel's width or height, ticks and the other axis' title take about this many inches.
_MARGIN_INCHES = 0.35
# A word, where a formula between dollar signs counts as part of one.
_WORD = re.compile(r"(?:\\\$|\$[^$]*\$|\S)+")


class Canvas(Figure):
    """A figure that keeps TrueType fonts when a user saves it, since journals refuse Type 3."""

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with rc_context({"pdf.fonttype": 42, "ps.fonttype": 42}):
            super().savefig(*arguments, **options)


def label_logarithmic(axis: Any) -> None:
    """Give a short logarithmic `axis` a few plain labels, where matplotlib's overlap or vanish."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() != "log" or not 0 < low < high < 50 * low:
        return
    is_very_short = high < 4 * low
    if is_very_short:
        axis.set_major_locator(ticker.MaxNLocator(3, steps=(1, 2, 5, 10)))
        axis.set_minor_locator(ticker.NullLocator())
    else:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5) if high < 15 * low else (1, 3)))
    axis.set_minor_formatter(ticker.NullFormatter())
    if low >= 1e-3 and high < 1e5:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    else:
        axis.set_major_formatter(ticker.ScalarFormatter(useMathText=True))
        axis.get_major_formatter().set_powerlimits((0, 0))


def _wrapped(text: str, inches: float, canvas: Any) -> str:
    """Break `text` between its words into lines that are at most `inches` long on `canvas`."""

    def length(line: str) -> float:
        return float(Text(text=line, figure=canvas).get_window_extent().width / canvas.dpi)

    lines: list[str] = []
    for word in _WORD.findall(text):
        if lines and length(f"{lines[-1]} {word}") <= inches:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    return "\n".join(lines)


def add_legend_below(canvas: Any, entries: dict[str, Any]) -> None:
    """Put a legend of `entries` under the panels, in as many columns as fit, and make room."""
    if not entries:
        return
    room = canvas.get_figwidth() - 2 * _MARGIN_INCHES
    labels = [_wrapped(label, room, canvas) for label in entries]
    place = {"loc": "outside lower center", "frameon": False}
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 0, -1):
        legend = canvas.legend(entries.values(), labels, ncols=columns, **place)
        extent = legend.get_window_extent()
        if columns == 1 or extent.width <= 0.97 * canvas.bbox.width:
            break
        legend.remove()
    canvas.set_figheight(canvas.get_figheight() + extent.height / canvas.dpi)


def shrink_for_print(axes: Any, layout: Layout) -> None:
    """Scale a panel's symbols down, and break its titles where they would not fit."""
    for line in axes.lines:
        line.set_markersize(_PRINT_SCALE * line.get_markersize())
        line.set_markeredgewidth(_PRINT_SCALE * line.get_markeredgewidth())
        line.set_linewidth(_PRINT_SCALE * line.get_linewidth())
    for bars in axes.collections:
        if isinstance(bars, LineCollection):
            bars.set_linewidth(np.multiply(_PRINT_SCALE, bars.get_linewidth()).tolist())
    width, height = layout.panel_inches
    for title, room in ((axes.xaxis.label, width), (axes.yaxis.label, height), (axes.title, width)):
        title.set_text(_wrapped(title.get_text(), room - _MARGIN_INCHES, axes.figure))


def _crowded_ticks(axis: Any) -> list[float]:
    """The places of the labelled ticks on `axis` if any two labels nearly touch, or else []."""
    low, high = sorted(axis.get_view_interval())
    boxes = {
        place: label.get_window_extent().padded(0.02 * label.figure.dpi)
        for place, label in zip(axis.get_majorticklocs(), axis.get_majorticklabels(), strict=False)
        if low <= place <= high and label.get_text()
    }
    is_crowded = any(one.overlaps(other) for one, other in pairwise(boxes.values()))
    return list(boxes) if is_crowded else []


def thin_crowded_ticks(canvas: Any) -> None:
    """Lay the figure out, and drop every other tick of an axis until its labels are apart."""
    canvas.draw_without_rendering()
    for axes in canvas.axes:
        for axis in (axes.xaxis, axes.yaxis) if axes.get_visible() else ():
            while places := _crowded_ticks(axis):
                axis.set_major_locator(ticker.FixedLocator(places[::2]))
