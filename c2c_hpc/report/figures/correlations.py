"""The covariance beside its theory: one figure for the bulk, and one for the contacts."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...analysis.covariance import CELLS, cell_weights
from ...analysis.estimate import Estimate
from ...results.numbers import label
from ...results.parameters import in_words, varying_keys
from ...results.records import StudyResults
from .blocks import CovarianceBlock, alike_blocks, description
from .chart import COLOURS, MARKERS, Figure
from .panel import GREY, Panel
from .profiles import POSITION, positions
from .selection import legend_name, point_name, spread
from .series import part

_MOST_SETUPS = 4
# The number of pairs of sites at each end on which the contacts have correlations of their own.
_END_PAIRS = 6
# The second panel cuts through the covariance at these places, with these looks.
_ROWS = {0.25: (GREY, "<"), 0.55: ("#7B3294", "h"), 0.75: ("#B8860B", ">")}
# A theory's line has at most this many vertices from one cell to the next.
_MOST_STEPS = 8


def _size_factor(block: CovarianceBlock) -> int:
    """The factor that puts the covariances of chains of all sizes on one curve.

    A covariance is of order 1/N, so the factor is N, or 1 if `block` is already multiplied by N.
    """
    return 1 if block.is_rescaled else block.size


def _title(block: CovarianceBlock, arguments: str) -> str:
    return "$" + ("" if block.is_rescaled else r"N\,") + f"{block.symbol}{arguments}$"


def _sliding_cells(n_sites: int) -> np.ndarray:
    """A matrix [window, site] that is 1 where a site lies in a window.

    The windows are the cells over which C is averaged and, for a smooth line, shifted cells between
    them.
    """
    cells = cell_weights(n_sites, CELLS)
    if n_sites % len(cells):  # the cells differ in width, so a line between them would be jagged
        return cells
    width = n_sites // len(cells)
    offsets = np.unique(np.arange(_MOST_STEPS) * width // _MOST_STEPS)
    starts = (width * np.arange(len(cells))[:, None] + offsets).ravel()
    behind = np.arange(n_sites) - starts[starts <= n_sites - width, None]
    return np.asarray((0 <= behind) & (behind < width), float)


def _centres(windows: np.ndarray) -> np.ndarray:
    return np.asarray(windows @ positions(windows.shape[1]) / windows.sum(axis=1))


def _pair_means(C: np.ndarray, first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Average C[i, j] over the sites i of one range and j of another, leaving out i = j.

    Row k of `first` and of `second` is 1 on the sites of the two ranges, and gives entry k of the
    result.
    """
    both = first * second
    totals = (first @ C * second).sum(axis=1) - both @ np.diagonal(C)
    return np.asarray(totals / (first.sum(axis=-1) * second.sum(axis=-1) - both.sum(axis=1)))


def _styled(
    blocks: list[CovarianceBlock],
) -> Iterator[tuple[CovarianceBlock, dict[str, Any], dict[str, Any]]]:
    """Yield each covariance in `blocks` with the plot styles of its data and of its theory.

    The second style is empty if no theory is to be drawn. Points that differ only in N get a single
    predicted line, that of the largest N. An exact solution is drawn for every point.
    """
    records, has_sizes = [one.record for one in blocks], _setups(blocks) == [blocks]
    for block, colour, marker in zip(blocks, COLOURS, MARKERS, strict=False):
        name, line = legend_name(block.record, records), {}
        if block.theories and (block.theories[0] == "exact" or not has_sizes):
            line = {"color": colour, "label": f"lines: {block.theories[0]}"}
        elif block.theories and block is blocks[-1]:
            line = {"color": "black", "label": f"predicted, {name}"}
        yield block, {"color": colour, "marker": marker, "label": name}, line


def _draw_collapse(blocks: list[CovarianceBlock], panel: Panel) -> None:
    for block, points, line in _styled(blocks):
        name, factor, (cells,) = (
            point_name(block.record),
            _size_factor(block),
            block.measured("_cells"),
        )
        within = part(cells, np.diag_indices(len(cells.value)), factor)
        panel.points(name, _centres(cell_weights(block.size, CELLS)), within, capsize=2, **points)
        if line:
            source, windows = block.theories[0], _sliding_cells(block.size)
            means = factor * _pair_means(block.theory(source), windows, windows)
            panel.line(f"{name}, {source}", _centres(windows), means, **line)
    panel.titles(POSITION, _title(blocks[0], "(y, y)"), xlim=(0, 1))


def _draw_rows(blocks: list[CovarianceBlock], panel: Panel) -> None:
    block = blocks[-1]
    members, windows = cell_weights(block.size, CELLS), _sliding_cells(block.size)
    y, factor, (cells,) = _centres(members), _size_factor(block), block.measured("_cells")
    which = legend_name(block.record, [one.record for one in blocks])
    rows = {int(place * len(y)): look for place, look in _ROWS.items()}
    for row, (colour, marker) in rows.items():
        name = f"{point_name(block.record)}, cell {row + 1}"
        style = {"color": colour, "marker": marker, "label": f"$y_0$ = {y[row]:.2f}"}
        panel.points(name, y, part(cells, row, factor), capsize=2, **style)
        for source in block.theories[:1]:
            means = factor * _pair_means(block.theory(source), members[row], windows)
            panel.line(f"{name}, {source}", _centres(windows), means, color=colour)
    for source in block.theories[:1]:
        panel.key(f"{source}, {which}", color="black", linewidth=1.3)
    panel.titles("$y = j/N$", _title(block, "(y_0, y)"), xlim=(0, 1), title=which)


def _draw_bulk(blocks: list[CovarianceBlock], panels: Sequence[Panel]) -> None:
    _draw_collapse(blocks, panels[0])
    _draw_rows(blocks, panels[1])
    for panel in panels:
        panel.level(0)
        panel.legend()


def _draw_contacts(blocks: list[CovarianceBlock], panels: Sequence[Panel]) -> None:
    for block, points, line in _styled(blocks):
        name, factor, (C,) = point_name(block.record), _size_factor(block), block.measured("")
        pairs = np.arange(1, block.size)[:_END_PAIRS]
        theory = block.theory(block.theories[0]) if line else None
        for panel, first in zip(panels, (pairs - 1, block.size - 1 - pairs), strict=True):
            panel.points(name, pairs, part(C, (first, first + 1), factor), capsize=2, **points)
            if theory is not None:
                values = factor * theory[first, first + 1]
                panel.line(f"{name}, {block.theories[0]}", pairs, values, **line)
    for panel, side in zip(panels, ("left", "right"), strict=True):
        panel.level(0)
        panel.titles(f"pair, counted from the {side} end", _title(blocks[0], "_{i,i+1}"))
    panels[1].axes.invert_xaxis()


def predicted_covariance_figure(name: str, scaled: Estimate) -> Figure:
    """The figure of a predicted covariance: two cuts through it, and a heat map.

    `scaled` is N C without the sites' own variances, and its error is the theory's band.
    """

    def draw(panels: Sequence[Panel]) -> None:
        cuts, whole = panels
        y, sites = positions(len(scaled.value)), np.arange(len(scaled.value))
        beside, middle = part(scaled, (sites, sites)), part(scaled, len(y) // 2)
        cuts.line("beside the diagonal", y, beside, color=COLOURS[0], label="$j = i+1$")
        cuts.line("middle row", y, middle, color=COLOURS[1], label="$j = N/2$")
        cuts.level(0)
        cuts.titles(POSITION, "$N C_{ij}$", xlim=(0, 1))
        limit = float(np.abs(scaled.value).max()) or 1.0
        whole.heat_map("predicted", scaled.value, limit, "$N C_{ij}$")
        whole.titles("$j/N$", "$i/N$")

    return Figure(name, "Predicted covariance", "", (1, 2), draw)


def _setups(blocks: list[CovarianceBlock]) -> list[list[CovarianceBlock]]:
    """Group the covariances of points that differ only in N."""
    keys = [key for key in varying_keys([one.record.attrs for one in blocks]) if key != "N"]
    groups: dict[str, list[CovarianceBlock]] = {}
    for block in blocks:
        groups.setdefault(in_words(block.record.attrs, keys), []).append(block)
    return list(groups.values())


def _figures(study: StudyResults, ending: str, blocks: list[CovarianceBlock]) -> Iterator[Figure]:
    records, last = [block.record for block in blocks], blocks[-1].record
    keys = set(varying_keys([one.attrs for one in records])) | {"N"}
    shared = [key for key in varying_keys([one.attrs for one in study]) if key not in keys]
    which = ", ".join(filter(None, [study.name, blocks[0].name, in_words(last.attrs, shared)]))
    theories = {block.theories[0] for block in blocks if block.theories}
    lines = " Lines are the same means of the theory, with no fitted number." * bool(theories)
    has_ends = last.attrs.get("left", "reservoir" if study.kind == "ness" else "ring") != "ring"
    yield Figure(
        f"{study.name}_correlations{ending}",
        f"The covariance in the bulk ({which})",
        f"{description(blocks)} Points are its means over cells of a tenth of the chain, or of at "
        f"least two sites, without the variances.{lines} (a) Both sites lie in one cell. (b) Site "
        f"i lies in the cell at y₀.{' The end cells include the contacts.' * has_ends}",
        (1, 2),
        partial(_draw_bulk, blocks),
        records,
        inches=(10, 4.4),
    )
    if has_ends:
        lacking = " The prediction is that of the bulk, and lacks the contacts' own correlations."
        yield Figure(
            f"{study.name}_contacts{ending}",
            f"The covariance at the contacts ({which})",
            f"{description(blocks)} Each point is one pair of neighbours."
            + lacking * ("predicted" in theories),
            (1, 2),
            partial(_draw_contacts, blocks),
            records,
        )


def figures(study: StudyResults) -> Iterator[Figure]:
    """Yield the figures of a study's covariances, in the bulk and at the contacts.

    Points that differ only in N share a figure. If there are no such points, the different set-ups
    share one.
    """
    for ending, blocks in alike_blocks(study):
        setups = _setups(sorted(blocks, key=lambda block: block.size))
        if len(setups) == len(blocks):
            yield from _figures(study, ending, spread(blocks, _MOST_SETUPS))
            continue
        for number, sizes in enumerate(spread(setups, _MOST_SETUPS)):
            own = f"_{label(sizes[0].record)}" if number else ""
            yield from _figures(study, ending + own, spread(sizes, len(COLOURS)))
