"""The size of a figure and the place of its panels: on a screen, or at a given width in print."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import Any

from ...errors import InputError

Inches = tuple[float, float]

# The widths of one column and of the whole text in the Physical Review, which most journals share.
_NAMED_WIDTHS = {"column": 3.375, "page": 7.0}
_INCHES_IN = {"in": 1.0, "cm": 1 / 2.54, "mm": 1 / 25.4, "pt": 1 / 72.27}
_NARROWEST, _WIDEST = 2.2, 20.0

_SCREEN_PANEL, _SCREEN_SINGLE = (4.6, 3.7), (6.6, 4.7)
# A printed row of panels is broken up if they would be narrower than the first of these. Four or
# more panels may then stand in pairs, down to the second, so that they fit on one page.
_ROOMY_PANEL, _NARROW_PANEL = 2.2, 1.6
_TALLEST_STACKED_PANEL, _LOWEST_PANEL = 2.2, 1.65

_STYLE: dict[str, Any] = {
    # Read a mass of 100020 as that, and not as 20 with "+1e5" in a corner.
    "axes.formatter.useoffset": False,
    "axes.titlesize": "medium",
}
_SCREEN_STYLE = _STYLE | {"font.size": 11, "figure.dpi": 130, "legend.fontsize": 9}
_PRINT_STYLE = _STYLE | {
    "font.size": 8,
    "figure.dpi": 150,
    "axes.linewidth": 0.6,
    "axes.labelpad": 2,
    "axes.titlepad": 4,
    "axes.formatter.limits": (-3, 4),
    "axes.formatter.use_mathtext": True,
    "legend.columnspacing": 1,
    "legend.handlelength": 1.6,
    "legend.handletextpad": 0.5,
    "legend.labelspacing": 0.3,
    **{f"{axis}tick.major.{key}": 2.5 for axis in "xy" for key in ("size", "pad")},
}


@dataclass(frozen=True)
class Layout:
    """The arrangement of a figure: its `grid` of (rows, columns) of panels, and its size.

    `inches` is the width and the height, without the legend below the panels.
    """

    grid: tuple[int, int]
    inches: Inches
    is_for_print: bool

    @property
    def style(self) -> dict[str, Any]:
        return _PRINT_STYLE if self.is_for_print else _SCREEN_STYLE

    @property
    def panel_inches(self) -> Inches:
        return self.inches[0] / self.grid[1], self.inches[1] / self.grid[0]


def for_screen(grid: tuple[int, int], inches: Inches | None = None) -> Layout:
    down, across = grid
    usual = (_SCREEN_PANEL[0] * across, _SCREEN_PANEL[1] * down)
    return Layout(grid, inches or (usual if down * across > 1 else _SCREEN_SINGLE), False)


def for_print(grid: tuple[int, int], width: float) -> Layout:
    (down, across), count = grid, grid[0] * grid[1]
    if width / across >= _ROOMY_PANEL:
        shape = 0.75 if count == 1 else 0.85
        return Layout(grid, (width, down * shape * width / across), True)
    across = 2 if count >= 4 and count % 2 == 0 and width / 2 >= _NARROW_PANEL else 1
    height = min(max(0.65 * width / across, _LOWEST_PANEL), _TALLEST_STACKED_PANEL)
    return Layout((count // across, across), (width, height * count / across), True)


def width_in_inches(width: Any) -> float:
    """Convert a user's `width` to inches: "column", "page", a length like "8.6cm", or a number."""
    inches, text = None, width.strip().lower() if isinstance(width, str) else ""
    if isinstance(width, Real):
        inches = float(width)
    elif length := re.fullmatch(rf"(\d+\.?\d*)\s*({'|'.join(_INCHES_IN)})", text):
        inches = float(length[1]) * _INCHES_IN[length[2]]
    elif text in _NAMED_WIDTHS:
        inches = _NAMED_WIDTHS[text]
    if inches is None:
        raise InputError(
            f'width: {width!r} is not a width. Give "column", "page", a length such as "8.6cm" '
            f"(in {', '.join(_INCHES_IN)}), or a number of inches."
        )
    if not _NARROWEST <= inches <= _WIDEST:
        raise InputError(
            f"width: {width!r} is {inches:.3g} inches, and must be from {_NARROWEST:g} to "
            f'{_WIDEST:g}. For another unit, write it as in "86mm".'
        )
    return inches
