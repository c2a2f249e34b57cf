"""Each block of the rescaled covariance: cuts through it, and a heat map."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ...analysis.covariance import (
    BLOCKS,
    CELLS,
    RESCALED,
    cell_average,
    cell_weights,
    rescaling,
)
from ...analysis.estimate import Estimate
from ...results.numbers import label
from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, Panel, colours, part
from .profiles import POSITION, positions
from .selection import caption_name, having, legend_name, point_name, spread

_MOST_POINTS = 4
_MOST_PIXELS = 320
# The contacts have correlations of their own on so many sites.
_END_SITES = 6
_THEORY_STYLES: dict[str, dict[str, Any]] = {
    "exact": {"linestyle": ":", "linewidth": 1.2},
    "predicted": {"linestyle": "--", "linewidth": 1.2},
}
_CONTOURS = np.array([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])
_MEANINGS = {
    "C": "C is the covariance of the masses.",
    "C_ah": "C_ah is the covariance of the mass on site i with the energy on site j.",
    "C_hh": "C_hh is the covariance of the energies.",
}


class _Block(NamedTuple):
    """One block of one point, rescaled if its reservoirs allow that."""

    record: Record
    name: str

    @property
    def is_rescaled(self) -> bool:
        return self.name + RESCALED in self.record

    @property
    def symbol(self) -> str:
        fields = self.name.partition("_")[2]
        return (r"\tilde C" if self.is_rescaled else "C") + (f"^{{{fields}}}" if fields else "")

    @property
    def theories(self) -> list[str]:
        return [source for source in _THEORY_STYLES if f"{source}/{self.name}" in self.record]

    def measured(self, *forms: str) -> list[Estimate]:
        """These forms of it, which a transient has at each time, at the last one."""
        prefix = self.name + (RESCALED if self.is_rescaled else "")
        found = self.record.read(*(prefix + form for form in forms))
        return [part(one, -1) for one in found] if "time" in self.record else list(found)

    @property
    def factor(self) -> float:
        if not self.is_rescaled:
            return 1.0
        attrs = self.record.attrs
        return rescaling(attrs["N"], attrs["beta_left"], attrs["beta_right"]) or 1.0

    def theory(self, source: str) -> np.ndarray:
        return np.asarray(self.record[f"{source}/{self.name}"].value * self.factor)


def _cuts(C: np.ndarray, cells: np.ndarray) -> list[np.ndarray]:
    """In the order of the panels."""
    row, beside = C[len(C) // 2 - 1].copy(), np.diagonal(C, 1)
    row[len(C) // 2 - 1] = np.nan
    ends = beside[:_END_SITES], beside[-_END_SITES:]
    return [ends[0], beside, ends[1], row, np.diagonal(cells), cells[(len(cells) - 1) // 2]]


def _cuts_of_theory(C: np.ndarray) -> list[np.ndarray]:
    return _cuts(C, cell_average(C))


def _draw_block(block: _Block, panels: Sequence[Panel], style: dict[str, Any], legend: str) -> None:
    y, name, colour = positions(block.record.attrs["N"]), point_name(block.record), style["color"]
    member, pairs = cell_weights(len(y), CELLS), np.arange(1, len(y))[:_END_SITES]
    xs = [pairs, y[:-1], pairs[::-1], y, *[member @ y / member.sum(axis=1)] * 2]
    values, errors = zip(*block.measured("", "_cells"), strict=True)
    for k, (x, cut) in enumerate(
        zip(xs, map(Estimate, _cuts(*values), _cuts(*errors)), strict=True)
    ):
        if k in (1, 3):
            panels[k].band(name, x, cut, color=colour, label=legend)
        else:
            panels[k].points(name, x, cut, capsize=2, **style)
    for source in block.theories:
        cuts: Sequence[Estimate | np.ndarray] = (plain := _cuts_of_theory(block.theory(source)))
        if f"{source}/band/{block.name}" in block.record:
            bands = _cuts_of_theory(np.abs(block.theory(f"{source}/band")))
            cuts = list(map(Estimate, plain, bands))
        for panel, x, line in zip(panels, xs, cuts, strict=True):
            panel.theory(
                f"{name}, {source}", x, line, color=colour, zorder=4, **_THEORY_STYLES[source]
            )


def _draw_cuts(blocks: list[_Block], panels: Sequence[Panel]) -> None:
    records = [block.record for block in blocks]
    for block, colour, marker in zip(blocks, colours(len(blocks)), MARKERS, strict=False):
        style = {"color": colour, "marker": marker}
        _draw_block(block, panels, style, legend_name(block.record, records))
    for source in dict.fromkeys(source for block in blocks for source in block.theories):
        panels[1].key(source, color="black", **_THEORY_STYLES[source])
    beside, middle = (f"${blocks[0].symbol}_{{{pair}}}$" for pair in ("i,i+1", "N/2,i"))
    panels[0].titles("pair, counted from the left end", beside)
    panels[2].titles("pair, counted from the right end", beside)
    panels[2].axes.invert_xaxis()
    within = f"${blocks[0].symbol}$, mean within a cell"
    for k, title in {1: beside, 3: middle, 4: within, 5: f"{middle}, cell average"}.items():
        panels[k].titles(POSITION, title, xlim=(0, 1))
    for panel in panels:
        panel.level(0)
    # The bulk's values set the scale of the wide panel, since the ends have panels of their own.
    inner = [
        np.diagonal(block.measured("")[0].value, 1)[_END_SITES:-_END_SITES] for block in blocks
    ]
    if len(bulk := np.concatenate(inner)) > _END_SITES and np.ptp(bulk) > 0:
        low, high = min(bulk.min(), 0), max(bulk.max(), 0)
        panels[1].axes.set_ylim(low - 0.2 * (high - low), high + 0.1 * (high - low))
    panels[1].legend_below()


def _without_diagonal(matrix: np.ndarray) -> np.ndarray:
    return np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)


def _draw_map(block: _Block, panels: Sequence[Panel]) -> None:
    C, cells = block.measured("", "_cells")
    every = (slice(None, None, -(-len(C.value) // _MOST_PIXELS)),) * 2
    sites = Estimate(*map(_without_diagonal, tuple(part(C, every))))
    limit = float(np.abs(cells.value).max()) or 1.0
    noise = float(np.nanpercentile(np.abs(sites.value), 95))
    maps: list[tuple[str, Estimate | np.ndarray]] = [("sites", sites), ("cells", cells)]
    for source in block.theories:
        maps.append((source, _without_diagonal(block.theory(source)[every])))
    for panel, (name, values) in zip(panels, maps, strict=True):
        scale = max(limit, noise) if name == "sites" else limit
        panel.heat_map(name, values, scale, f"${block.symbol}_{{ij}}$")
        panel.titles("$j/N$", "$i/N$", title=name)
        if "predicted" in block.theories:
            panel.contours(np.asarray(maps[-1][1]), limit * _CONTOURS)


def predicted_covariance_figure(name: str, scaled: Estimate) -> Figure:
    """`scaled` is N C without the variances, and has its band as its error."""

    def draw(panels: Sequence[Panel]) -> None:
        cuts, whole = panels
        y, sites = positions(len(scaled.value)), np.arange(len(scaled.value))
        beside, middle = part(scaled, (sites, sites)), part(scaled, len(y) // 2)
        cuts.theory("beside the diagonal", y, beside, color=COLOURS[0], label="$j = i+1$")
        cuts.theory("middle row", y, middle, color=COLOURS[1], label="$j = N/2$")
        cuts.level(0)
        cuts.titles(POSITION, "$N C_{ij}$", xlim=(0, 1))
        cuts.legend()
        limit = float(np.abs(scaled.value).max()) or 1.0
        whole.heat_map("predicted", scaled.value, limit, "$N C_{ij}$")
        whole.titles("$j/N$", "$i/N$")

    return Figure(name, "Predicted covariance", "", (1, 2), draw)


def _scale_text(blocks: list[_Block]) -> str:
    """A caption's sentence on the rescaling, which may reverse the sign."""
    if not blocks[0].is_rescaled:
        return ""
    text = " It is shown times N / (β_left - β_right)"
    if len(blocks) == 1:
        text += f" = {blocks[0].factor:.4g}"
    if all(block.factor < 0 for block in blocks):
        return f"{text}, which reverses its sign."
    if any(block.factor < 0 for block in blocks):
        return f"{text}, which reverses its sign where the left end is the hotter."
    return f"{text}."


def _figures(study: StudyResults, name: str, suffix: str, some: list[Record]) -> Iterator[Figure]:
    records, omitted = spread(some, _MOST_POINTS)
    blocks, fields = [_Block(record, name) for record in records], name.removeprefix("C")
    when = " It is shown at the last time; results.h5 has all." if having(records, "time") else ""
    if blocks:
        scale = _scale_text(blocks)
        yield Figure(
            f"{study.name}_correlations{fields}{suffix}",
            f"Correlations ({study.name}, {name})",
            f"{_MEANINGS[name]}{scale} (a to c) Neighbours: at the left contact, along the chain, "
            "and at the right contact. (d) The middle row, without the variance. (e, f) Averages "
            "within each cell, and with the cell left of the middle. A pale strip around a dashed "
            f"line is the band of the prediction.{when}{omitted}",
            (2, 3),
            partial(_draw_cuts, blocks),
        )
    for block in blocks:
        yield Figure(
            f"{study.name}_covariance{fields}_{label(block.record)}",
            f"Covariance map ({study.name}, {name}, {caption_name(block.record, study.points)})",
            f"{_MEANINGS[name]}{_scale_text([block])} The maps are of pairs of sites and pairs of "
            "cells, without the diagonal. Contours are the prediction, where there is one. The CSV "
            f"has the errors.{when}",
            (1, 2 + len(block.theories)),
            partial(_draw_map, block),
        )


def figures(study: StudyResults) -> Iterator[Figure]:
    """A covariance that cannot be rescaled has other axes, and so a figure of its own."""
    for name in BLOCKS:
        rescaled = having(study, name + RESCALED)
        others = [record for record in having(study, name) if name + RESCALED not in record]
        yield from _figures(study, name, "", rescaled)
        yield from _figures(study, name, "_unscaled" if rescaled else "", others)
