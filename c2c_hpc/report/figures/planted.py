"""The figure of a transient whose high peaks stay on the same sites for the whole run.

It shows the ordinary sites between the peaks, and what the peaks absorb.
"""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...analysis.estimate import Estimate
from ...results.records import Record
from .chart import H_TILDE, Figure, colours
from .panel import Panel
from .selection import some_times, times_left_out
from .series import part

# Beside peaks this many times higher, a plain profile shows nothing else.
_DWARFING = 20
_MOST_STRETCHES = 24


def lasting_sites(record: Record) -> np.ndarray:
    """The sites that hold a peak in every chain at every time."""
    return np.asarray((record["peak_density"].value == 1).all(axis=0))


def has_lasting_peaks(record: Record) -> bool:
    lasting, a = lasting_sites(record), record["a"].value
    if not 1 < lasting.sum() < len(lasting) / 2 or "a" not in record.resampled or len(a) < 2:
        return False
    return bool(a[:, lasting].min() > _DWARFING * np.median(a[:, ~lasting]))


def _stretches(lasting: np.ndarray) -> np.ndarray:
    """A matrix [site, stretch] that averages a profile over each stretch between two peaks.

    `lasting` is True on the sites of the peaks, which get no weight. If the peaks are many,
    neighbouring stretches are merged.
    """
    stretch = np.cumsum(lasting) // -(-(lasting.sum() + 1) // _MOST_STRETCHES)
    member = (stretch[:, None] == np.unique(stretch[~lasting])) & ~lasting[:, None]
    return np.asarray(member / member.sum(axis=0))


def _draw(record: Record, panels: Sequence[Panel]) -> None:
    lasting, (times, _), a, h = lasting_sites(record), *record.read("time", "a", "h")
    sites, weights = np.arange(1, len(lasting) + 1), _stretches(lasting)
    means: list[Estimate] = [a @ weights, (h / a**2) @ weights]
    for row, colour in zip(some_times(record), colours(7), strict=False):
        when, style = f"t = {times[row]:,}", {"color": colour, "linestyle": "-", "markersize": 3}
        for panel, name, values in zip(panels, ("a", "h_tilde"), means, strict=False):
            panel.points(
                f"{name}, {when}",
                sites @ weights,
                part(values, row),
                label=when,
                linewidth=0.8,
                **style,
            )
    gain = (h.at[-1, lasting] - h.at[-2, lasting]) / (times[-1] - times[-2])
    panels[2].points("absorbed", sites[lasting], gain, color=colour)
    if "predicted/limit/a" in record:
        limit = record["predicted/limit/a"].value
        panels[0].line(
            "long-time limit", sites, limit, color="black", linestyle="--", label="long-time limit"
        )
    panels[1].level(2)
    panels[2].level(0)
    titles = (
        "$a$ between the peaks",
        f"{H_TILDE} between the peaks",
        "energy that a peak gains, per sweep",
    )
    for panel, title in zip(panels, titles, strict=True):
        panel.titles("site", title)


def figure(record: Record, name: str, which: str) -> Figure:
    return Figure(
        name,
        f"Between the lasting peaks {which}",
        "(a, b) Means over the stretches between the peaks. The dotted level is the critical line. "
        f"(c) Between the last two times.{times_left_out(record)}",
        (1, 3),
        partial(_draw, record),
        [record],
    )
