"""A transient: one chain in space and time, the profiles, and the census of peaks."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import islice

import numpy as np

from ...results.numbers import label
from ...results.records import Record, StudyResults
from . import planted
from .chart import COLOURS, MARKERS, Figure, Panel, colours, part
from .selection import MOST_TIMES, having, legend_name, point_name, some, spread

_MOST_PICTURES, _MOST_COLUMNS, _MOST_ROWS = 4, 600, 200
TIME = "time, in sweeps"


def _draw_picture(record: Record, panels: Sequence[Panel]) -> None:
    (times, _), (masses, _) = record.read("time", "snapshots")
    rows = some(len(times), _MOST_ROWS)
    first_sites = np.arange(0, masses.shape[1], -(-masses.shape[1] // _MOST_COLUMNS))
    # The largest of each stretch, so that no peak falls between two pixels.
    energies = np.maximum.reduceat(masses[rows] ** 2, first_sites, axis=1)
    panels[0].picture("energy", first_sites + 1, times[rows], energies, "$c^2$")
    panels[0].titles("site", TIME)
    panels[0].axes.figure.set_size_inches(9, 4.8)


def _draw_profiles(record: Record, panels: Sequence[Panel]) -> None:
    times, sites = record["time"].value, np.arange(1, record.attrs["N"] + 1)
    shown = some(len(times), MOST_TIMES)
    titles = {
        "a": "$a$",
        "h": "$h$",
        "background/a": "$a$ without the peaks",
        "peak_density": "chance of a peak",
    }
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        measured, exact = record[name], record.get(f"exact/{name}")
        for row, colour in zip(shown, colours(max(len(shown), 7)), strict=False):
            when = f"t = {times[row]:,}"
            panel.band(f"{name}, {when}", sites, part(measured, row), color=colour, label=when)
            if exact:
                panel.line(
                    f"{name}, {when}, exact",
                    sites,
                    exact.value[row],
                    color="black",
                    linestyle=":",
                    linewidth=0.9,
                )
        panel.titles("site", title)
    if "exact/a" in record:
        panels[0].key("exact", color="black", linestyle=":")
    if "predicted/limit/a" in record:
        style = {"color": "black", "linestyle": "--"}
        panels[2].line("long-time limit", sites, record["predicted/limit/a"].value, **style)
        panels[0].key("long-time limit", **style)
    panels[0].legend_below(4)


def _has_plain_dynamics(records: list[Record]) -> bool:
    return any("rate" not in record.attrs for record in records)


def _draw_census(records: list[Record], panels: Sequence[Panel]) -> None:
    titles = {
        "peak_spacing": r"spacing of the peaks, $\lambda$",
        "peak_spacing_exponent": r"$d\log\lambda\,/\,d\log t$",
        "largest_peak": "largest mass",
        "mean_a": "mean of $a$",
        "mean_h": "mean of $h$",
        "absorbed_power": "energy taken up, per sweep",
    }
    titles = dict(islice(titles.items(), len(panels)))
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
            panels[5].axes.set_yscale("symlog", linthresh=2 * limit.value)
    for number, (panel, title) in enumerate(zip(panels, titles.values(), strict=True)):
        panel.titles(TIME, title, xscale="log")
        if (
            number in (0, 2)
            and max(0, 1.01 * panel.axes.dataLim.y0) < panel.axes.dataLim.y1 < np.inf
        ):
            panel.axes.set_yscale("log")
    if _has_plain_dynamics(records):
        panels[1].level(1 / 3)
    low, high = panels[1].axes.get_ylim()
    panels[1].axes.set_ylim(max(low, -0.5), min(max(high, 0.4), 0.75))
    panels[0].legend_below(3)


def figures(study: StudyResults) -> Iterator[Figure]:
    measured = having(study, "time")
    records, omitted = spread(measured, _MOST_PICTURES)
    for record in records:
        which = f"({study.name}, {legend_name(record, study.points)})"
        yield Figure(
            f"{study.name}_spacetime_{label(record)}",
            f"One chain in space and time {which}",
            f"Each row is one of the chosen times. Peaks are the bright lines.{omitted}",
            (1, 1),
            partial(_draw_picture, record),
        )
        if planted.has_lasting_peaks(record):
            yield planted.figure(record, f"{study.name}_evolution_{label(record)}", which)
            continue
        yield Figure(
            f"{study.name}_evolution_{label(record)}",
            f"Profiles at several times {which}",
            "Strips show one standard error.",
            (2, 2),
            partial(_draw_profiles, record),
        )
    records, omitted = spread([one for one in measured if one["time"].value[-1] > 0], len(COLOURS))
    is_open = any({one.attrs["left"], one.attrs["right"]} - {"ring", "wall"} for one in records)
    exchange = " (d, e) Dotted curves are exact. (f) A dashed level is the limit of a long chain."
    level = (
        "(b) The dotted level is 1/3." if _has_plain_dynamics(records) else "Peaks against time."
    )
    if records:
        yield Figure(
            f"{study.name}_census",
            f"The census of peaks ({study.name})",
            f"{level}{exchange * is_open}{omitted}",
            (1 + is_open, 3),
            partial(_draw_census, records),
        )
