"""Draw a figure and keep its numbers, so that the CSV always holds what is shown."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...analysis.estimate import Estimate
from ...paths import on_disk
from ...results.numbers import TableRow
from ...results.records import Record
from ...storage.atomic import replacing
from ..tables import write_csv
from .layout import Inches, Layout, for_print, for_screen

# Okabe and Ito's colour-blind-safe palette, without its yellow.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
MARKERS = ("o", "D", "s", "^", "v", "P", "X", "*")
GREY, SHADE = "#555555", "#E4E4E4"
H_TILDE = r"$\tilde h = h/a^2$"
TIME = "time, in sweeps"

_MOST_LEGEND_ENTRIES = 10
# matplotlib's settings are the whole process's.
_DRAWING = threading.Lock()

Values = Estimate | ArrayLike


def colours(count: int) -> list[Any]:
    """Distinct colours for a few series, an ordered scale for many."""
    if count <= len(COLOURS):
        return list(COLOURS[:count])
    from matplotlib import colormaps

    return list(colormaps["viridis"](np.linspace(0, 0.9, count)))


def part(estimate: Estimate, index: Any, factor: ArrayLike = 1.0) -> Estimate:
    return Estimate(estimate.value[index] * factor, estimate.error[index] * np.abs(factor))


def _split(values: Values) -> tuple[np.ndarray, np.ndarray | None]:
    if isinstance(values, Estimate):
        return np.atleast_1d(values.value), np.atleast_1d(values.error)
    return np.atleast_1d(np.asarray(values, float)), None


class _Series(NamedTuple):
    panel: str
    name: str
    columns: dict[str, np.ndarray]

    def rows(self) -> Iterator[TableRow]:
        for values in zip(*(column.flat for column in self.columns.values()), strict=True):
            yield {
                "panel": self.panel,
                "series": self.name,
                **dict(zip(self.columns, map(float, values), strict=True)),
            }


class Panel:
    """`name` identifies a series in the CSV; a `label` among the style puts it in the legend."""

    def __init__(self, axes: Any, letter: str, drawn: list[_Series]) -> None:
        self.axes, self.letter, self._drawn = axes, letter, drawn
        self.has_legend_below = False

    def titles(self, x: str, y: str, **settings: Any) -> None:
        self.axes.set(xlabel=x, ylabel=y, **settings)
        if x == "site" or x.startswith("pair"):
            self.axes.xaxis.get_major_locator().set_params(integer=True)

    def _keep(self, name: str, **columns: Values) -> None:
        arrays: dict[str, np.ndarray] = {}
        for key, values in columns.items():
            value, error = _split(values)
            arrays |= {key: value} if error is None else {key: value, f"{key}_err": error}
        self._drawn.append(_Series(self.letter, name, arrays))

    def line(self, name: str, x: ArrayLike, y: ArrayLike, **style: Any) -> None:
        self._keep(name, x=x, y=y)
        self.axes.plot(x, y, **{"linewidth": 1.3, **style})

    def points(self, name: str, x: Values, y: Values, **style: Any) -> None:
        self._keep(name, x=x, y=y)
        (xs, x_error), (ys, y_error) = _split(x), _split(y)
        ys = np.where(np.isfinite(ys), ys, np.nan)
        defaults = {
            "marker": "o",
            "linestyle": "none",
            "markersize": 4.5,
            "elinewidth": 1,
            "zorder": 3,
        }
        self.axes.errorbar(xs, ys, y_error, x_error, **(defaults | style))

    def band(self, name: str, x: ArrayLike, y: Estimate, **style: Any) -> None:
        """A curve with its error as a shaded strip, for more points than bars would show."""
        self._keep(name, x=x, y=y)
        (curve,) = self.axes.plot(x, y.value, **{"linewidth": 1.3, **style})
        with np.errstate(invalid="ignore"):
            low, high = y.value - y.error, y.value + y.error
        self.axes.fill_between(x, low, high, color=curve.get_color(), alpha=0.25, linewidth=0)

    def theory(self, name: str, x: Values, y: Values, **style: Any) -> None:
        """A predicted curve, which may turn back, on the band of either coordinate that has one."""
        from matplotlib.colors import to_rgb

        self._keep(name, x=x, y=y)
        (xs, x_band), (ys, y_band) = _split(x), _split(y)
        (curve,) = self.axes.plot(xs, ys, **style)
        # Opaque, so that the two do not show their overlap.
        pale = {"color": 0.75 + 0.25 * np.array(to_rgb(curve.get_color())), "linewidth": 0}
        if y_band is not None:
            self.axes.fill_between(xs, ys - y_band, ys + y_band, zorder=0.5, **pale)
        if x_band is not None:
            self.axes.fill_betweenx(ys, xs - x_band, xs + x_band, zorder=0.5, **pale)

    def heat_map(self, name: str, z: Values, limit: float, scale_label: str) -> None:
        """z[i, j] over the unit square, on a scale symmetric about zero."""
        shown = _split(z)[0]
        x, y = np.meshgrid(*[(np.arange(len(shown)) + 0.5) / len(shown)] * 2)
        self._keep(name, x=x, y=y, z=z)
        image = self.axes.imshow(
            shown,
            origin="lower",
            extent=(0, 1, 0, 1),
            cmap="RdBu_r",
            interpolation="nearest",
            interpolation_stage="data",
            vmin=-limit,
            vmax=limit,
        )
        self.axes.figure.colorbar(
            image, ax=self.axes, label=scale_label, shrink=0.85, extend="both"
        )

    def picture(
        self, name: str, x: np.ndarray, y: np.ndarray, z: np.ndarray, scale: str, fit: np.ndarray
    ) -> None:
        """z[row, column] on a logarithmic scale that suits the values `fit`.

        The rows are evenly high, and labelled by `y`.
        """
        from matplotlib.colors import LogNorm

        columns, rows = np.meshgrid(x, y)
        self._keep(name, x=columns, y=rows, z=z)
        top = float(fit.max()) or 1.0
        low = float(np.clip(np.percentile(fit, 75), top * 1e-5, top / 10))
        edge = x[-1] + (x[-1] - x[0]) / max(1, len(x) - 1) - 0.5
        image = self.axes.imshow(
            np.maximum(z, low),
            origin="lower",
            aspect="auto",
            extent=(0.5, edge, -0.5, len(y) - 0.5),
            cmap="inferno",
            norm=LogNorm(low, top),
            interpolation="nearest",
        )
        ticks = np.unique(np.linspace(0, len(y) - 1, 6).round().astype(int))
        self.axes.set_yticks(ticks, [f"{y[tick]:,}" for tick in ticks])
        extend = "both" if z.max() > top else "min"
        self.axes.figure.colorbar(image, ax=self.axes, label=scale, extend=extend)

    def contours(self, z: np.ndarray, levels: np.ndarray) -> None:
        """Over a heat map, of numbers that another panel holds. Negative ones are dashed."""
        crossed = levels[(levels > np.nanmin(z)) & (levels < np.nanmax(z))]
        if len(crossed):
            centres = (np.arange(len(z)) + 0.5) / len(z)
            self.axes.contour(centres, centres, z, crossed, colors="black", linewidths=0.6)

    def key(self, label: str, **style: Any) -> None:
        """A legend entry that stands for several series."""
        self.axes.plot([], [], label=label, **{"color": GREY, **style})

    def level(self, y: float) -> None:
        self.axes.axhline(y, color=GREY, linewidth=0.8, linestyle=":", zorder=1)

    def legend_below(self) -> None:
        """Put this panel's legend under the figure, because the data leave no free corner."""
        self.has_legend_below = True

    def legend(self, **settings: Any) -> None:
        handles, labels = self.axes.get_legend_handles_labels()
        if 0 < len(labels) <= 2 * _MOST_LEGEND_ENTRIES:
            columns = 1 + (len(labels) > _MOST_LEGEND_ENTRIES)
            self.axes.legend(handles, labels, **{"framealpha": 0.85, "ncols": columns, **settings})


def _finish(canvas: Any, panels: Sequence[Panel], layout: Layout) -> None:
    """Letter the panels, and place their legends. In print those would cover the data."""
    from . import lettering

    below: dict[str, Any] = {}
    for panel in panels:
        axes = panel.axes
        if len(panels) > 1:
            axes.set_title(f"({panel.letter})", loc="left")
        lettering.label_logarithmic(axes.xaxis)
        lettering.label_logarithmic(axes.yaxis)
        if layout.is_for_print:
            lettering.shrink_for_print(axes, layout)
            if inside := axes.get_legend():
                inside.remove()
                panel.legend_below()
        if panel.has_legend_below:
            handles, labels = axes.get_legend_handles_labels()
            below |= zip(labels, handles, strict=True)
    lettering.add_legend_below(canvas, below)
    if layout.is_for_print:
        lettering.thin_crowded_ticks(canvas)


@dataclass(frozen=True)
class Figure:
    """`draw` gets the panels of the `grid`, row by row. `studies` are those that it shows."""

    name: str
    title: str
    caption: str
    grid: tuple[int, int]
    draw: Callable[[Sequence[Panel]], None]
    studies: tuple[str, ...] = ()
    # General theory, or a comparison with it of a single point.
    folded: bool = False
    # Its size on a screen, if the usual one for its grid does not suit it.
    inches: Inches | None = None

    def comparing(self, records: Sequence[Record]) -> "Figure":
        """This figure as one that sets these points, of any studies, beside theory."""
        studies = tuple(dict.fromkeys(record.path.split("/")[1] for record in records))
        return replace(self, studies=studies, folded=len(records) < 2)

    def paths(self, folder: Path) -> list[Path]:
        return [folder / on_disk(f"{self.name}.{suffix}") for suffix in ("png", "pdf", "csv")]

    @contextmanager
    def _canvas(self, drawn: list[_Series], width: float | None = None) -> Iterator[Any]:
        """The drawn matplotlib figure. Our style holds until the context ends."""
        import matplotlib.style

        from .lettering import Canvas

        layout = for_print(self.grid, width) if width else for_screen(self.grid, self.inches)
        with _DRAWING, matplotlib.style.context(["default", layout.style]):
            canvas = Canvas(figsize=layout.inches, layout="constrained")
            all_axes = canvas.subplots(*layout.grid, squeeze=False).ravel()
            panels = [Panel(axes, chr(ord("a") + k), drawn) for k, axes in enumerate(all_axes)]
            self.draw(panels)
            _finish(canvas, panels, layout)
            yield canvas

    def drawn(self, width: float | None = None) -> Any:
        """The matplotlib figure: for a screen, or for print at this width in inches."""
        with self._canvas([], width) as canvas:
            return canvas

    def write(self, folder: Path, is_partial: bool = False) -> list[Path]:
        drawn: list[_Series] = []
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
        used = {key for series in drawn for key in series.columns}
        rows = (row for series in drawn for row in series.rows())
        write_csv(paths[2], rows, ["panel", "series", *sorted(used)])
        return paths
