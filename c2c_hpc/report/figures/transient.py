"""A transient: one chain in space and time, and the state of all at several times."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.numbers import label
from ...results.records import Record, StudyResults
from . import planted
from .chart import TIME, Figure, colours
from .panel import Panel
from .selection import caption_name, having, some_times, spread, times_left_out
from .series import part

_MOST_PICTURES, _MOST_COLUMNS, _MOST_ROWS = 4, 600, 200


def _draw_picture(record: Record, panels: Sequence[Panel]) -> None:
    (times, _), (masses, _) = record.read("time", "snapshots")
    rows = some_times(record, _MOST_ROWS)
    first_sites = np.arange(0, masses.shape[1], -(-masses.shape[1] // _MOST_COLUMNS))
    # The largest of each stretch, so that no peak falls between two pixels.
    energies = fit = np.maximum.reduceat(masses[rows] ** 2, first_sites, axis=1)
    if planted.has_lasting_peaks(record):
        fit = masses[rows][:, ~planted.lasting_sites(record)] ** 2
    panels[0].picture("energy", first_sites + 1, times[rows], energies, "$c^2$", fit)
    panels[0].titles("site", TIME)


def _draw_profiles(record: Record, panels: Sequence[Panel]) -> None:
    times, sites = record["time"].value, np.arange(1, record.attrs["N"] + 1)
    shown = some_times(record)
    source = "exact" if "exact/a" in record else "predicted"
    line_style = {
        "color": "black",
        "linestyle": ":" if source == "exact" else "-.",
        "label": source,
    }
    titles = {
        "a": "$a$",
        "h": "$h$",
        "background/a": "$a$ without the peaks",
        "peak_density": "chance of a peak",
    }
    for panel, (name, title) in zip(panels, titles.items(), strict=True):
        measured, theory = record[name], record.get(f"{source}/{name}")
        for row, colour in zip(shown, colours(max(len(shown), 7)), strict=False):
            when = f"t = {times[row]:,}"
            panel.curve(f"{name}, {when}", sites, part(measured, row), color=colour, label=when)
            if theory and np.isfinite(line := theory.value[row]).all():
                panel.line(f"{name}, {when}, {source}", sites, line, linewidth=0.9, **line_style)
        panel.titles("site", title)
    if "predicted/limit/a" in record:
        style = {"color": "black", "linestyle": "--", "label": "long-time limit"}
        panels[2].line("long-time limit", sites, record["predicted/limit/a"].value, **style)


def _has_only_peaks_to_show(record: Record) -> bool:
    """Whether to draw the peaks' heights in place of the profiles.

    That is so for a ring that has peaks and whose sites all start alike, since its profiles are
    flat.
    """
    attrs = record.attrs
    has_structure = "start" in attrs or "peaks" in attrs.get("setup", "")
    has_peaks = bool(record["peak_heights"].value.any())
    return attrs["left"] == "ring" and not has_structure and has_peaks


def _draw_heights(record: Record, panels: Sequence[Panel]) -> None:
    (times, _), (edges, _), counts = record.read("time", "peak_height_edges", "peak_heights")
    bins = slice(np.flatnonzero(counts.value.any(axis=0))[-1] + 1)
    centres = edges[bins] * np.sqrt(edges[1] / edges[0])
    for row, colour in zip(some_times(record), colours(7), strict=False):
        when, style = f"t = {times[row]:,}", {"color": colour, "linestyle": "-"}
        panels[0].points(when, centres, part(counts, (row, bins)), label=when, **style)
    panels[0].titles("mass of a peak", "peaks in a chain", xscale="log")


def figures(study: StudyResults) -> Iterator[Figure]:
    records = spread(having(study, "time"), _MOST_PICTURES)
    for record in records:
        which = f"({study.name}, {caption_name(record, study.points)})"
        yield Figure(
            f"{study.name}_spacetime_{label(record)}",
            f"One chain in space and time {which}",
            "Each row is one of the chosen times. Peaks are the bright lines."
            f"{times_left_out(record, _MOST_ROWS)}",
            (1, 1),
            partial(_draw_picture, record),
            [record],
            inches=(9, 4.8),
        )
        name = f"{study.name}_evolution_{label(record)}"
        if planted.has_lasting_peaks(record):
            yield planted.figure(record, name, which)
        elif _has_only_peaks_to_show(record):
            yield Figure(
                name,
                f"The heights of the peaks at several times {which}",
                f"Each point counts the peaks whose masses lie in one bin.{times_left_out(record)}",
                (1, 1),
                partial(_draw_heights, record),
                [record],
            )
        else:
            yield Figure(
                name,
                f"Profiles at several times {which}",
                f"Means over all chains.{times_left_out(record)}",
                (2, 2),
                partial(_draw_profiles, record),
                [record],
            )
