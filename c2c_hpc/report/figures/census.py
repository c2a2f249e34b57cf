"""A transient's peaks against time, and what an open chain takes up."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, Panel, colours, part
from .selection import having, legend_name, point_name, spread

_LOGARITHMIC = ("peak_spacing", "peak_height", "largest_peak")
TIME = "time, in sweeps"


def _has_plain_dynamics(records: list[Record]) -> bool:
    return any("rate" not in record.attrs for record in records)


def _draw_census(records: list[Record], panels: Sequence[Panel]) -> None:
    titles = {
        "peak_spacing": r"spacing of the peaks, $\lambda$",
        "peak_spacing_exponent": r"$d\log\lambda\,/\,d\log t$",
        "largest_peak": "largest mass",
    }
    # An open chain gains peaks, where a closed one coarsens.
    if is_open := len(panels) > len(titles):
        titles = {
            "peak_count": "peaks in a chain",
            "peak_height": "mean mass of a peak",
            "largest_peak": "largest mass",
            "mean_a": "mean of $a$",
            "mean_h": "mean of $h$",
            "absorbed_power": "energy taken up, per sweep",
        }
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        times, name = record["time"].value, point_name(record)
        later, style = times > 0, {"color": colour, "marker": marker, "markersize": 3}
        for panel, (key, values) in zip(
            panels, zip(titles, record.read(*titles), strict=True), strict=True
        ):
            text = legend_name(record, records)
            panel.points(f"{name}, {key}", times[later], part(values, later), label=text, **style)
        for panel, key in zip(panels[3:], ("exact/a", "exact/h"), strict=False):
            if key in record:
                panel.line(
                    f"{name}, {key}",
                    times[later],
                    record[key].value.mean(axis=1)[later],
                    color=colour,
                    linestyle=":",
                )
        if (limit := record.get("predicted/limit/absorbed_power")) is not None:
            panels[5].line(
                f"{name}, limit",
                times[later][[0, -1]],
                [limit.value] * 2,
                color=colour,
                linestyle="--",
            )
            if np.abs(panels[5].axes.dataLim.intervaly).max() > 20 * limit.value:
                panels[5].axes.set_yscale("symlog", linthresh=2 * limit.value)
    for panel, (key, title) in zip(panels, titles.items(), strict=True):
        panel.titles(TIME, title, xscale="log")
        low, high = panel.axes.dataLim.intervaly
        if key in _LOGARITHMIC and max(0, 1.01 * low) < high < np.inf:
            panel.logarithmic("y")
    if not is_open:
        if _has_plain_dynamics(records):
            panels[1].level(1 / 3)
        low, high = panels[1].axes.get_ylim()
        panels[1].axes.set_ylim(max(low, -0.5), min(max(high, 0.4), 0.75))
    panels[0].legend_below(3)


def figures(study: StudyResults) -> Iterator[Figure]:
    measured = having(study, "time")
    records, omitted = spread([one for one in measured if one["time"].value[-1] > 0], len(COLOURS))
    is_open = any({one.attrs["left"], one.attrs["right"]} - {"ring", "wall"} for one in records)
    caption = "Peaks against time."
    if is_open:
        caption += (
            " (d, e) Dotted curves are exact. (f) A dashed level is the limit of a long chain."
        )
    elif _has_plain_dynamics(records):
        caption += " (b) The dotted level is 1/3."
    if records:
        yield Figure(
            f"{study.name}_census",
            f"The census of peaks ({study.name})",
            f"{caption}{omitted}",
            (1 + is_open, 3),
            partial(_draw_census, records),
        )
