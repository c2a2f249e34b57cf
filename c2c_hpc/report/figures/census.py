"""The figure of a transient's peaks against time, and of the energy that the chain absorbs."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, TIME, Figure, colours
from .panel import Panel
from .planted import has_lasting_peaks
from .selection import having, legend_name, point_name, spread
from .series import part

_LOGARITHMIC = ("peak_spacing", "peak_height", "largest_peak")
_EXACT = {"mean_a": "exact/a", "mean_h": "exact/h"}
_TITLES = {
    "peak_spacing": r"spacing of the peaks, $\lambda$",
    "peak_spacing_exponent": r"$d\log\lambda\,/\,d\log t$",
    "peak_count": "peaks in a chain",
    "peak_height": "mean mass of a peak",
    "largest_peak": "largest mass",
    "Y2": r"$Y_2 = \Sigma c^4/(\Sigma c^2)^2$",
    "mean_a": "mean of $a$",
    "mean_h": "mean of $h$",
    "absorbed_power": "energy taken up, per sweep",
}


def _has_plain_dynamics(records: list[Record]) -> bool:
    return any(not {"rate", "options"} & record.attrs.keys() for record in records)


def _draw_census(records: list[Record], keys: Sequence[str], panels: Sequence[Panel]) -> None:
    shown = dict(zip(keys, panels, strict=True))
    # A panel may have values at only its last few times.
    for panel in panels[1:]:
        panel.axes.sharex(panels[0].axes)
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        times, name, text = record["time"].value, point_name(record), legend_name(record, records)
        later, style = times > 0, {"color": colour, "marker": marker, "markersize": 3}
        for (key, panel), values in zip(shown.items(), record.read(*keys), strict=True):
            panel.points(f"{name}, {key}", times[later], part(values, later), label=text, **style)
            if (exact := _EXACT.get(key)) and exact in record:
                means = record[exact].value.mean(axis=1)[later]
                panel.line(
                    f"{name}, {exact}",
                    times[later],
                    means,
                    color=colour,
                    linestyle=":",
                    label="exact",
                )
        if (limit := record.get("predicted/limit/absorbed_power")) is not None:
            power, ends = shown["absorbed_power"], times[later][[0, -1]]
            power.line(
                f"{name}, limit",
                ends,
                [limit.value] * 2,
                color=colour,
                linestyle="--",
                label="limit of a long chain",
            )
            if np.abs(power.axes.dataLim.intervaly).max() > 20 * limit.value:
                power.axes.set_yscale("symlog", linthresh=2 * limit.value)
    for key, panel in shown.items():
        panel.titles(TIME, _TITLES[key], xscale="log")
        low, high = panel.axes.dataLim.intervaly
        if key in _LOGARITHMIC and max(0, 1.01 * low) < high < np.inf:
            panel.axes.set_yscale("log")
    if exponent := shown.get("peak_spacing_exponent"):
        if _has_plain_dynamics(records):
            exponent.level(1 / 3)
        exponent.view.fit()
        low, high = exponent.axes.get_ylim()
        exponent.axes.set_ylim(max(low, -0.5), min(max(high, 0.4), 0.75))


def _contents(records: list[Record]) -> tuple[tuple[str, ...], tuple[int, int], str]:
    """Choose the datasets to draw for `records`, the grid of their panels, and the caption."""
    is_closed = all({one.attrs["left"], one.attrs["right"]} <= {"ring", "wall"} for one in records)
    flows = ("mean_a", "mean_h", "absorbed_power")
    if not any(one["peak_count"].value[one["time"].value > 0].any() for one in records):
        no_peak = "No mass was above the threshold, so there are no peaks to count."
        if is_closed:
            return ("largest_peak", "Y2"), (1, 2), no_peak
        return ("largest_peak", *flows), (2, 2), no_peak
    peaks = "Peaks against time."
    if is_closed:
        if not any(np.isfinite(one["peak_spacing_exponent"].value).any() for one in records):
            return ("peak_spacing", "largest_peak"), (1, 2), peaks
        level = " (b) The dotted level is 1/3." if _has_plain_dynamics(records) else ""
        return ("peak_spacing", "peak_spacing_exponent", "largest_peak"), (1, 3), peaks + level
    if all(map(has_lasting_peaks, records)):
        return ("peak_count", "peak_height", "absorbed_power"), (1, 3), peaks
    return ("peak_count", "peak_height", "largest_peak", *flows), (2, 3), peaks


def figures(study: StudyResults) -> Iterator[Figure]:
    measured = having(study, "time")
    records = spread([one for one in measured if one["time"].value[-1] > 0], len(COLOURS))
    if records:
        keys, grid, caption = _contents(records)
        yield Figure(
            f"{study.name}_census",
            f"The census of peaks ({study.name})",
            caption,
            grid,
            partial(_draw_census, records, keys),
            records,
        )
