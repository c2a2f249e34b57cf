"""Figures of a user's own measurements, under `measure`. Their dimensions decide the form."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...dimensions import OWN
from ...results.numbers import label
from ...results.parameters import symbol, varying_keys
from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, TIME, Figure, colours
from .panel import Panel
from .selection import (
    attribute,
    caption_name,
    drawn_as_text,
    having,
    legend_name,
    point_name,
    scan_over,
    some_times,
    spread,
    times_left_out,
)
from .series import part, stacked

_MOST_PIXELS = 200


def _draw_numbers(name: str, records: list[Record], panels: Sequence[Panel]) -> None:
    """Draw a single number against the scanned parameter, or else against the point's number."""
    (panel,) = panels
    scan = scan_over(records, varying_keys([record.attrs for record in records]), len(COLOURS))
    if scan and len(scan.records) == len(records):
        for (text, members), colour, marker in zip(
            scan.series.items(), COLOURS, MARKERS, strict=False
        ):
            style = {"color": colour, "marker": marker, "label": text}
            series = f"{name}, {text}" if text else name
            panel.points(series, attribute(members, scan.key), stacked(members, name), **style)
        panel.titles(symbol(scan.key), name, xscale=scan.scale)
        return
    places = [int(label(record)) for record in records]
    panel.points(name, places, stacked(records, name), color=COLOURS[0])
    panel.axes.set_xticks(places[:: -(-len(places) // 12)])
    panel.titles("point", name)


def _curve(
    panel: Panel, record: Record, name: str, row: object, series: str, **style: object
) -> str:
    """Draw `row` of the dataset `name` as a curve, and return the title for the x axis.

    The curve runs over the times or the sites, or else over all entries in order.
    """
    values, over = part(record[name], row), record.dimensions.of[name]
    values = part(values, np.ones(values.value.shape, bool))
    is_time = over == ("time",) and "time" in record
    x = record["time"].value if is_time else np.arange(1, len(values.value) + 1)
    panel.curve(series, x, values, markersize=3.5, **style)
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


def _draw_map(title: str, name: str, records: list[Record], panels: Sequence[Panel]) -> None:
    (panel,), (record,) = panels, records
    every = slice(None, None, -(-record.attrs["N"] // _MOST_PIXELS))
    values = part(record[name], (every, every))
    panel.heat_map(point_name(record), values, float(np.abs(values.value).max()) or 1.0, name)
    panel.titles("$j/N$", "$i/N$", title=title)


def _draw_times(title: str, name: str, records: list[Record], panels: Sequence[Panel]) -> None:
    (panel,), (record,) = panels, records
    for row, colour in zip(some_times(record), colours(7), strict=False):
        when = f"t = {record['time'].value[row]:,}"
        panel.titles(
            _curve(panel, record, name, row, when, color=colour, label=when), name, title=title
        )


def _draw_curves(name: str, records: list[Record], panels: Sequence[Panel]) -> None:
    (panel,) = panels
    for record, colour, marker in zip(records, COLOURS, MARKERS, strict=False):
        style = {"color": colour, "marker": marker, "label": legend_name(record, records)}
        panel.titles(_curve(panel, record, name, ..., point_name(record), **style), name)


def _figure(study: StudyResults, name: str) -> Figure:
    records = having(study, name)
    over, which, remark = records[-1].dimensions.of[name], study.name, ""
    draw: Callable[..., None]
    if not over:
        draw = _draw_numbers
    elif over == ("site", "other_site") or (over[0] == "time" and len(over) > 1):
        # A map, or a curve for each time, leaves no room for a second point.
        point = caption_name(records[-1], records)
        records, which = records[-1:], f"{study.name}, {point}"
        draw = partial(_draw_times if over[0] == "time" else _draw_map, drawn_as_text(point))
        remark = times_left_out(records[0]) if over[0] == "time" else ""
    else:
        draw, records = _draw_curves, spread(records, len(COLOURS))
    return Figure(
        f"{study.name}_own_{name.removeprefix(OWN)}",
        f"{name} ({which})",
        f"A measurement of your own.{remark}",
        (1, 1),
        partial(draw, name, records),
        records,
    )


def figures(study: StudyResults) -> Iterator[Figure]:
    for name in dict.fromkeys(name for point in study for name in point if name.startswith(OWN)):
        yield _figure(study, name)
