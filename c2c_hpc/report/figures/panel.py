"""One panel of a figure, and the look of all that is drawn in it.

What was simulated is a symbol with an error bar, and the symbol is open if a warning concerns it.
A theory is a line without symbols, and only its band is shaded.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .series import Measured, Series, Values, part, plotted
from .view import View

GREY = "#555555"
# A longer curve has symbols on this many of its points.
_MOST_SYMBOLS = 40
# The white centre of a smaller symbol would not show.
_SMALLEST_OPEN_SYMBOL = 4.5
_SYMBOL: dict[str, Any] = {"marker": "o", "linestyle": "none", "markersize": 4.5, "zorder": 3}


def some(count: int, most: int) -> np.ndarray:
    """Up to `most` evenly spaced indices below `count`, including the first and the last."""
    return np.unique(np.linspace(0, count - 1, most).round().astype(int))


class Panel:
    """One panel of a figure, which draws series and keeps their numbers for the CSV.

    In its methods, `name` identifies a series in the CSV, and a `label` in `style` puts it in the
    legend.

    Each panel labels all that it shows, so that it can stand alone.
    """

    def __init__(self, axes: Any, letter: str, drawn: list[Series]) -> None:
        self.axes, self.letter, self._drawn, self.view = axes, letter, drawn, View(axes)
        self.has_warning = False
        self.shades: list[Any] = []

    @property
    def is_empty(self) -> bool:
        return not any(series.panel == self.letter for series in self._drawn)

    def titles(self, x: str, y: str, **settings: Any) -> None:
        self.axes.set(xlabel=x, ylabel=y, **settings)
        if self.axes.get_xscale() == "linear":  # more labels would touch, if they are long
            self.axes.locator_params("x", nbins=6)
        if x == "site" or x.startswith("pair"):
            self.axes.xaxis.get_major_locator().set_params(integer=True)

    def _keep(self, name: str, **coordinates: Values) -> None:
        self._drawn.append(Series(self.letter, name, coordinates))

    def _symbols(self, x: Values, y: Values, shown: Any, style: dict[str, Any]) -> None:
        """Draw the points that the index `shown` selects, as symbols with error bars.

        The range of the axes is fitted to all points of `x` and `y`, also to those not drawn.
        """
        has_bars = isinstance(x, Measured), isinstance(y, Measured)
        xs, ys = (part(one, ... if np.ndim(plotted(one).value) else None) for one in (x, y))
        self.view.add_points(xs, ys)
        xs, ys, style = part(xs, shown), part(ys, shown), _SYMBOL | style
        is_warned, values = (
            xs.is_warned | ys.is_warned,
            np.where(np.isinf(ys.value), np.nan, ys.value),
        )
        size = max(style["markersize"], _SMALLEST_OPEN_SYMBOL)
        opened = {"markerfacecolor": "white", "markersize": size}
        symbols, _, _ = self.axes.errorbar(
            xs.value,
            values,
            xerr=xs.error if has_bars[0] else None,
            yerr=ys.error if has_bars[1] else None,
            **{"elinewidth": 1} | style | (opened if is_warned.all() else {}),
        )
        if is_warned.any() and not is_warned.all():
            (above,) = self.axes.plot(xs.value[is_warned], values[is_warned])
            above.update_from(symbols)
            above.set(linestyle="none", label="_warned", zorder=symbols.zorder, **opened)
        self.has_warning |= bool(is_warned.any())

    def points(self, name: str, x: Values, y: Values, **style: Any) -> None:
        self._keep(name, x=x, y=y)
        self._symbols(x, y, ..., style)

    def curve(self, name: str, x: ArrayLike, y: Measured, **style: Any) -> None:
        """Draw points that a thin line joins. If they are many, only some have symbols."""
        self._keep(name, x=x, y=y)
        self.axes.plot(x, y.value, color=style["color"], linewidth=0.5)
        self._symbols(x, y, some(len(y.value), _MOST_SYMBOLS), {"markersize": 2.5} | style)

    def budgeted(
        self, name: str, x: ArrayLike, y: Measured, statistical: ArrayLike, **style: Any
    ) -> None:
        """Draw points with two bars: thin for the whole error, thick for the `statistical` one."""
        self.points(name, x, y, **{"elinewidth": 0.6} | style)
        inner = plotted(y)._replace(error=np.asarray(statistical))
        self._keep(f"{name}, statistical error", x=x, y=inner)
        caps = {key: style[key] for key in ("color", "transform") if key in style}
        self.axes.errorbar(x, inner.value, inner.error, fmt="none", elinewidth=2, capsize=3, **caps)
        self.key("thick bar: statistical error", linewidth=2.5)
        self.key("thin bar: with the systematic errors", linewidth=0.6)

    def line(self, name: str, x: Values, y: Values, **style: Any) -> None:
        """Draw a theory or a fit as a line. Any errors of `x` or `y` are shaded as its band."""
        from matplotlib.colors import to_rgb

        self._keep(name, x=x, y=y)
        (xs, x_band, _), (ys, y_band, _) = plotted(x), plotted(y)
        self.view.add_line(xs, ys)
        # A line through one point would not show.
        dash = {"marker": "_", "markersize": 14} if xs.size == 1 else {}
        (curve,) = self.axes.plot(xs, ys, **{"linewidth": 1.3} | dash | style)
        # The shade is opaque, so that two bands do not show their overlap.
        pale = {"color": 0.8 + 0.2 * np.array(to_rgb(curve.get_color())), "linewidth": 0}
        if y_band.any():
            self.axes.fill_between(xs, ys - y_band, ys + y_band, zorder=0.5, **pale)
        if x_band.any():
            self.axes.fill_betweenx(ys, xs - x_band, xs + x_band, zorder=0.5, **pale)
        if x_band.any() or y_band.any():
            self.shades.append(pale["color"])

    def heat_map(self, name: str, z: Values, limit: float, scale_label: str) -> None:
        """Draw z[i, j] over the unit square, in colours that range from -`limit` to `limit`."""
        shown, _, is_warned = plotted(z)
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
        label = scale_label + ", with a warning" * bool(is_warned.any())
        self.axes.figure.colorbar(image, ax=self.axes, label=label, shrink=0.85, extend="both")

    def picture(
        self, name: str, x: np.ndarray, y: np.ndarray, z: np.ndarray, scale: str, fit: np.ndarray
    ) -> None:
        """Draw z[row, column] as an image, with logarithmic colours that suit the values `fit`.

        The rows all have the same height, and are labelled by `y`. `scale` labels the colour bar.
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
        """Draw contours of `z` at `levels` over a heat map, with the negative ones dashed.

        They add nothing to the CSV, since another panel holds these numbers.
        """
        crossed = levels[(levels > np.nanmin(z)) & (levels < np.nanmax(z))]
        if len(crossed):
            centres = (np.arange(len(z)) + 0.5) / len(z)
            self.axes.contour(centres, centres, z, crossed, colors="black", linewidths=0.6)

    def key(self, label: str, **style: Any) -> None:
        """Add an entry to the legend that has no data of its own, and stands for several series."""
        self.axes.plot([], [], label=label, **{"color": GREY, **style})

    def level(self, y: float) -> None:
        self.view.levels.append(y)
        self.axes.axhline(y, color=GREY, linewidth=0.8, linestyle=":", zorder=1)

    def entries(self) -> dict[str, Any]:
        """The handles of this panel's legend by their labels, with the simulated series first."""
        from matplotlib.container import Container

        pairs = zip(*self.axes.get_legend_handles_labels(), strict=True)
        ordered = sorted(pairs, key=lambda pair: not isinstance(pair[0], Container))
        return {label: handle for handle, label in ordered}

    def legend(self, **settings: Any) -> None:
        """On a screen, put this panel's legend inside it, and not below the figure."""
        if entries := self.entries():
            self.axes.legend(entries.values(), entries, framealpha=0.85, **settings)
