"""Whatever `measure` has added, drawn by its dimensions alone."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...dimensions import OWN
from ...results.numbers import label
from ...results.parameters import symbol, varying_keys
from ...results.records import Record, StudyResults
from .chart import COLOURS, TIME, Figure, Panel, colours, part
from .selection import MOST_TIMES, attribute, having, legend_name, point_name, some, spread, stacked

_MOST_BARS, _MOST_PIXELS = 40, 200


def _draw_numbers(records: list[Record], name: str, panel: Panel) -> str:
    keys = varying_keys([record.attrs for record in records])
    if len(keys) == 1 and all(isinstance(one.attrs.get(keys[0]), int | float) for one in records):
        panel.points(name, attribute(records, keys[0]), stacked(records, name))
        return symbol(keys[0])
    places = [int(label(record)) for record in records]
    panel.points(name, places, stacked(records, name))
    panel.axes.set_xticks(places[:: -(-len(places) // 12)])
    return "point"


def _curve(
    panel: Panel, record: Record, name: str, row: object, series: str, **style: object
) -> str:
    """Along its last dimension, or along all entries if it has several."""
    values, over = part(record[name], row), record.dimensions.of[name]
    values = part(values, np.ones(values.value.shape, bool))
    is_time = over == ("time",) and "time" in record
    x = record["time"].value if is_time else np.arange(1, len(values.value) + 1)
    (panel.points if len(x) <= _MOST_BARS else panel.band)(series, x, values, **style)
    if is_time and x[-1] > 100 * x[x > 0][:1].sum() > 0:
        panel.axes.set_xscale("symlog", linthresh=x[x > 0][0])
        panel.axes.set_xlim(left=0.8 * x[0] - 0.1 * x[x > 0][0] * (x[0] == 0))
    return (
        TIME
        if is_time
        else "site"
        if over[-1] == "site" and len(x) == record.attrs["N"]
        else "entry"
    )


def _draw(records: list[Record], name: str, panels: Sequence[Panel]) -> None:
    (panel,), last = panels, records[-1]
    over = last.dimensions.of[name]
    if not over:
        panel.titles(_draw_numbers(records, name, panel), name)
    elif over == ("site", "other_site"):
        every = slice(None, None, -(-last.attrs["N"] // _MOST_PIXELS))
        values = part(last[name], (every, every))
        panel.heat_map(point_name(last), values, float(np.abs(values.value).max()) or 1.0, name)
        panel.titles("$j/N$", "$i/N$", title=legend_name(last, records))
    elif over[0] == "time" and len(over) > 1:
        times = last["time"].value
        rows = some(len(times), MOST_TIMES)
        for row, colour in zip(rows, colours(7), strict=False):
            when = f"t = {times[row]:,}"
            panel.titles(_curve(panel, last, name, row, when, color=colour, label=when), name)
        panel.axes.set_title(legend_name(last, records))
        panel.legend_below()
    else:
        shown = spread(records, len(COLOURS))[0]
        for record, colour in zip(shown, COLOURS, strict=False):
            style = {"color": colour, "label": legend_name(record, shown)}
            panel.titles(_curve(panel, record, name, ..., point_name(record), **style), name)
        panel.legend_below()


def figures(study: StudyResults) -> Iterator[Figure]:
    for name in dict.fromkeys(name for point in study for name in point if name.startswith(OWN)):
        yield Figure(
            f"{study.name}_own_{name.removeprefix(OWN)}",
            f"{name} ({study.name})",
            "A measurement of your own, with one standard error. results.h5 has all points.",
            (1, 1),
            partial(_draw, having(study, name), name),
        )
