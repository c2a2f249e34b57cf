"""The rescaled covariance: two cuts through it, and a heat map."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.covariance import CELLS, cell_average, cell_weights, neighbour_average
from ...analysis.estimate import Estimate
from ...results.numbers import label
from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, Panel, colours, part
from .profiles import POSITION, positions
from .selection import caption_name, having, legend_name, point_name, spread

_MOST_POINTS = 4
_MOST_PIXELS = 320
_THEORY_STYLES = {
    "exact": {"linestyle": ":", "linewidth": 1.2},
    "predicted": {"linestyle": "--", "linewidth": 1.2},
}
_CONTOURS = np.array([-0.75, -0.5, -0.25, 0.25, 0.5, 0.75])


def _theories(record: Record) -> list[str]:
    return [source for source in _THEORY_STYLES if f"{source}/C" in record]


def _scaling(record: Record) -> tuple[str, str, float]:
    """The datasets' prefix, the symbol, and the factor on C, which is 1 if the beta are equal."""
    if "C_rescaled" not in record:
        return "C", "C", 1.0
    return (
        "C_rescaled",
        r"\tilde C",
        record.attrs["N"] / (record.attrs["beta_left"] - record.attrs["beta_right"]),
    )


def _latest(record: Record, *names: str) -> list[Estimate]:
    """These datasets, which a transient has at each time, at the last one."""
    found = record.read(*names)
    return [part(one, -1) for one in found] if "time" in record else list(found)


def _cuts(C: np.ndarray, cells: np.ndarray, neighbours: np.ndarray) -> list[np.ndarray]:
    row = C[len(C) // 2 - 1].copy()
    row[len(C) // 2 - 1] = np.nan
    return [np.diagonal(C, 1), row, neighbours, cells[(len(cells) - 1) // 2]]


def _draw_cuts(records: list[Record], panels: Sequence[Panel]) -> None:
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        prefix, symbol, factor = _scaling(record)
        y, name = positions(record.attrs["N"]), point_name(record)
        member = cell_weights(len(y), CELLS)
        xs = [y[:-1], y, *[member @ y / member.sum(axis=1)] * 2]
        values, errors = zip(
            *_latest(record, prefix, f"{prefix}_cells", f"{prefix}_neighbour_cells"), strict=True
        )
        for k, (x, value, error) in enumerate(zip(xs, _cuts(*values), _cuts(*errors), strict=True)):
            if k < 2:
                panels[k].band(
                    name,
                    x,
                    Estimate(value, error),
                    color=colour,
                    label=legend_name(record, records),
                )
            else:
                panels[k].points(
                    name, x, Estimate(value, error), color=colour, marker=marker, capsize=2
                )
        for source in _theories(record):
            C = record[f"{source}/C"].value * factor
            cuts = _cuts(C, cell_average(C), neighbour_average(C))
            for panel, x, cut in zip(panels, xs, cuts, strict=True):
                panel.line(
                    f"{name}, {source}", x, cut, color=colour, zorder=4, **_THEORY_STYLES[source]
                )
    for source in dict.fromkeys(source for record in records for source in _theories(record)):
        panels[0].key(source, color="black", **_THEORY_STYLES[source])
    titles = (f"${symbol}_{{i,i+1}}$", f"${symbol}_{{N/2,i}}$")
    for panel, title in zip(
        panels, (*titles, *(f"{title}, cell average" for title in titles)), strict=True
    ):
        panel.level(0)
        panel.titles(POSITION, title, xlim=(0, 1))
    panels[0].legend_below(2)


def _without_diagonal(matrix: np.ndarray) -> np.ndarray:
    return np.where(np.eye(len(matrix), dtype=bool), np.nan, matrix)


def _draw_map(record: Record, panels: Sequence[Panel]) -> None:
    prefix, symbol, factor = _scaling(record)
    C, cells = _latest(record, prefix, f"{prefix}_cells")
    every = (slice(None, None, -(-len(C.value) // _MOST_PIXELS)),) * 2
    sites = Estimate(*map(_without_diagonal, tuple(part(C, every))))
    limit = float(np.abs(cells.value).max()) or 1.0
    noise = float(np.nanpercentile(np.abs(sites.value), 95))
    maps: list[tuple[str, Estimate | np.ndarray]] = [("sites", sites), ("cells", cells)]
    for source in _theories(record):
        maps.append((source, _without_diagonal(record[f"{source}/C"].value[every] * factor)))
    for panel, (name, values) in zip(panels, maps, strict=True):
        panel.heat_map(
            name, values, max(limit, noise) if name == "sites" else limit, f"${symbol}_{{ij}}$"
        )
        panel.titles("$j/N$", "$i/N$", title=name)
        if "predicted/C" in record:
            panel.contours(np.asarray(maps[-1][1]), limit * _CONTOURS)


def predicted_covariance_figure(name: str, scaled: np.ndarray) -> Figure:
    """`scaled` is N C, without the variances."""

    def draw(panels: Sequence[Panel]) -> None:
        cuts, whole = panels
        y = positions(len(scaled))
        cuts.line(
            "beside the diagonal", y, np.diagonal(scaled), color=COLOURS[0], label="$j = i+1$"
        )
        cuts.line("middle row", y, scaled[len(y) // 2], color=COLOURS[1], label="$j = N/2$")
        cuts.level(0)
        cuts.titles(POSITION, "$N C_{ij}$", xlim=(0, 1))
        cuts.legend()
        whole.heat_map("predicted", scaled, float(np.abs(scaled).max()) or 1.0, "$N C_{ij}$")
        whole.titles("$j/N$", "$i/N$")

    return Figure(name, "Predicted covariance", "", (1, 2), draw)


def _figures(study: StudyResults, name: str, with_C: list[Record]) -> Iterator[Figure]:
    records, omitted = spread(with_C, _MOST_POINTS)
    when = " It is shown at the last time; results.h5 has all." if having(records, "time") else ""
    if records:
        yield Figure(
            f"{study.name}_{name}",
            f"Correlations ({study.name})",
            "N C / Δβ (or C, without two different β) between neighbours, and along the "
            "middle row without the "
            "variance. (c, d) Averages over cells, with their own errors; (d) is the row of "
            f"the cell left of the middle.{when}{omitted}",
            (2, 2),
            partial(_draw_cuts, records),
        )
    for record in records:
        yield Figure(
            f"{study.name}_covariance_{label(record)}",
            f"Covariance map ({study.name}, {caption_name(record, study.points)})",
            "Pairs of sites and pairs of cells, without the diagonal. Contours are the "
            f"prediction, where there is one. The CSV has the errors.{when}",
            (1, 2 + len(_theories(record))),
            partial(_draw_map, record),
        )


def figures(study: StudyResults) -> Iterator[Figure]:
    """A covariance that cannot be rescaled has other axes, and so a figure of its own."""
    rescaled = having(study, "C_rescaled")
    others = [record for record in having(study, "C") if "C_rescaled" not in record]
    yield from _figures(study, "correlations", rescaled)
    yield from _figures(study, "correlations_unscaled" if rescaled else "correlations", others)
