"""Draw a figure and keep its numbers, so that the CSV always holds what is shown."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...paths import on_disk
from ...results.records import Record
from ...storage.atomic import replacing
from ..tables import write_csv
from .layout import Inches, Layout, for_print, for_screen
from .panel import GREY, Panel
from .series import Series

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "D", "s", "^", "v", "P", "X", "*")
SHADE = "#E4E4E4"
H_TILDE = r"$\tilde h = h/a^2$"
TIME = "time, in sweeps"

# matplotlib's settings are the whole process's.
_DRAWING = threading.Lock()


def colours(count: int) -> list[Any]:
    """Distinct colours for a few series, an ordered scale for many."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    from matplotlib import colormaps

    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def _remarks(panels: Sequence[Panel]) -> dict[str, Any]:
    """The legend's entries that explain the bands, the warnings and the missing points."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    entries: dict[str, Any] = {}
    if shades := [shade for panel in panels for shade in panel.shades]:
        entries["shade: band of the theory"] = Patch(color=shades[0], linewidth=0)
    if any(panel.has_warning for panel in panels):
        style: dict[str, Any] = {"marker": "o", "linestyle": "none", "markerfacecolor": "white"}
        entries["open: has a warning"] = Line2D([], [], color=GREY, markersize=4.5, **style)
    for count, why in (
        (sum(panel.view.undefined for panel in panels), "not finite"),
        (sum(panel.view.outside() for panel in panels), "off the axes"),
    ):
        if count:
            entries[f"{count} {'values are' if count > 1 else 'value is'} {why}"] = Patch(alpha=0)
    return entries


def _finish(canvas: Any, panels: Sequence[Panel], layout: Layout) -> None:
    """Fit and letter the panels, and gather their legends below, where they cover no data."""
    from . import lettering

    below: dict[str, Any] = {}
    for panel in panels:
        axes = panel.axes
        axes.set_visible(not panel.is_empty)
        panel.view.fit()
        if len(panels) > 1:
            axes.set_title(f"({panel.letter})", loc="left")
        lettering.label_logarithmic(axes.xaxis)
        lettering.label_logarithmic(axes.yaxis)
        if layout.is_for_print:
            lettering.shrink_for_print(axes, layout)
            if inside := axes.get_legend():
                inside.remove()
        if not axes.get_legend() and not panel.is_empty:
            below |= {label: one for label, one in panel.entries().items() if label not in below}
    lettering.add_legend_below(canvas, below | _remarks(panels))
    if layout.is_for_print:
        lettering.thin_crowded_ticks(canvas)


@dataclass(frozen=True)
class Figure:
    """A figure that can be drawn on demand, with its name, title and caption.

    `draw` gets the panels of the `grid`, row by row. `records` and `studies` say whose results the
    figure shows.
    """

    name: str
    title: str
    caption: str
    grid: tuple[int, int]
    draw: Callable[[Sequence[Panel]], None]
    records: Sequence[Record] = ()
    studies: tuple[str, ...] = ()
    # Whether the report folds it away, as it does pure theory and comparisons of a single point.
    folded: bool = False
    # Its size on a screen, if the usual one for its grid does not suit it.
    inches: Inches | None = None

    @property
    def letters(self) -> list[str]:
        return [chr(ord("a") + k) for k in range(self.grid[0] * self.grid[1])]

    def comparing(self, records: Sequence[Record]) -> "Figure":
        """A copy of this figure, marked as comparing `records`, of any studies, with theory."""
        studies = tuple(dict.fromkeys(record.path.split("/")[1] for record in records))
        return replace(self, records=records, studies=studies, folded=len(records) < 2)

    def paths(self, folder: Path) -> list[Path]:
        return [folder / on_disk(f"{self.name}.{suffix}") for suffix in ("png", "pdf", "csv")]

    @contextmanager
    def _canvas(
        self, drawn: list[Series], width: float | None = None, letter: str | None = None
    ) -> Iterator[Any]:
        """Draw the figure, or only the panel `letter`, and yield the matplotlib figure.

        `drawn` collects the plotted series. The package's style holds until the context ends.
        """
        import matplotlib.style

        from .lettering import Canvas

        letters = [letter] if letter else self.letters
        grid, inches = (self.grid, self.inches) if letters == self.letters else ((1, 1), None)
        layout = for_print(grid, width) if width else for_screen(grid, inches)
        with _DRAWING, matplotlib.style.context(["default", layout.style]):
            canvas = Canvas(figsize=layout.inches, layout="constrained")
            all_axes = canvas.subplots(*layout.grid, squeeze=False).flat
            shown = dict(zip(letters, all_axes, strict=True))
            # The panels that were not asked for go to canvases that nobody sees.
            panels = [Panel(shown.get(k) or Canvas().subplots(), k, drawn) for k in self.letters]
            self.draw(panels)
            _finish(canvas, [panel for panel in panels if panel.letter in shown], layout)
            yield canvas

    def drawn(self, width: float | None = None, letter: str | None = None) -> Any:
        """Draw the figure, or only the panel `letter`, and return the matplotlib figure.

        With a `width` in inches it is laid out for print, and otherwise for a screen.
        """
        with self._canvas([], width, letter) as canvas:
            return canvas

    def write(self, folder: Path, is_partial: bool = False) -> list[Path]:
        drawn: list[Series] = []
        paths = self.paths(folder)
        with self._canvas(drawn) as canvas:
            if is_partial:
                canvas.suptitle("partial results", color=COLOURS[1])
            # With a layout engine, each file would cost a second drawing.
            canvas.get_layout_engine().execute(canvas)
            canvas.set_layout_engine(None)
            with replacing(paths[0]) as file:
                canvas.savefig(file, format="png")
            with replacing(paths[1]) as file:
                canvas.savefig(file, format="pdf", metadata={"CreationDate": None})
        used = {key for series in drawn for key in series.columns()}
        rows = (row for series in drawn for row in series.rows())
        write_csv(paths[2], rows, ["panel", "series", *sorted(used)])
        return paths
