"""The noise of the currents against the window of time, and correlations against the lag."""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.estimate import Estimate
from ...dimensions import CORRELATION
from ...results.numbers import label
from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, Panel, Values, colours, part
from .onsager import COEFFICIENTS
from .selection import caption_name, having, legend_name, point_name, some, spread

_MOST_POINTS, _MOST_CURVES = 6, 6
# Longer windows are drawn only while their errors are below this share.
_LARGEST_SHOWN_ERROR = 0.1
# A prediction is drawn between these multiples of the longest window to its left.
_BAND_PLACE = np.array([1.25, 2.5])
LAG = "lag, in sweeps"


def _shown_windows(record: Record) -> np.ndarray:
    """Say for each window whether it is drawn."""
    (windows, _), running = record.read("noise/window", "noise/running")
    is_precise = running.error[:, 1, 1] < _LARGEST_SHOWN_ERROR * running.value[:, 1, 1]
    return np.asarray(is_precise | (windows <= record.attrs["noise_window"]))


def _predicted_noise(record: Record, at: tuple[int, int], factor: np.ndarray) -> Values:
    """One entry times a factor, with its band in place of an error if it has one."""
    value = factor * record["predicted/current_noise"].value[at]
    if "predicted/band/current_noise" not in record:
        return value
    return Estimate(value, factor * record["predicted/band/current_noise"].value[at])


def _draw_noise(records: list[Record], panels: Sequence[Panel]) -> None:
    edge = max(one["noise/window"].value[_shown_windows(one)][-1] for one in records)
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        (windows, _), running, noise = record.read("noise/window", "noise/running", "current_noise")
        name, length, shown = point_name(record), record.attrs["N"], _shown_windows(record)
        span, has_theory = windows[shown][[0, -1]], "predicted/current_noise" in record
        if has_theory:  # each band gets a place of its own, since they would hide each other
            place = edge * _BAND_PLACE
            span, edge = np.array([windows[0], place[1]]), place[1]
        for panel, at in zip(panels, COEFFICIENTS.values(), strict=True):
            style = {"color": colour, "marker": marker, "label": legend_name(record, records)}
            panel.points(name, windows[shown], part(running, (shown, *at), length), **style)
            level = part(noise, tuple([index] * 2 for index in at), length)
            panel.band(f"{name}, result", span, level, color=colour, linewidth=0.8)
            if has_theory:
                predicted = _predicted_noise(record, at, np.full(2, length))
                panel.theory(f"{name}, predicted", place, predicted, color=colour, linestyle="--")
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        panel.titles("window, in sweeps", rf"$N\,\Sigma_{{{pair}}}$", xscale="log")
    panels[0].key("the result, with its error", linewidth=0.8)
    if having(records, "predicted/current_noise"):
        panels[0].key("predicted, with its band", linestyle="--")
    panels[0].legend_below()


def _lag_axis(panel: Panel, lags: np.ndarray, title: str) -> None:
    panel.level(0)
    panel.titles(LAG, title)
    if len(lags) > 16:
        panel.axes.set_xscale("symlog", linthresh=lags[1], linscale=0.35)
        panel.axes.set_xlim(-0.2 * lags[1], 1.2 * lags[-1])


def _draw_modes(record: Record, name: str, panels: Sequence[Panel]) -> None:
    (lags, _), measured, (theory, _) = record.read("lag", name, f"predicted/{name}")
    for wave, colour in zip(range(theory.shape[1]), COLOURS, strict=False):
        for panel, at in zip(panels, COEFFICIENTS.values(), strict=True):
            cosine, legend = (slice(None), wave, 0, *at), f"$k = {2 * wave + 2}\\pi/N$"
            style = {"color": colour, "markersize": 3}
            panel.points(f"wave {wave + 1}", lags, part(measured, cosine), label=legend, **style)
            panel.line(
                f"wave {wave + 1}, predicted", lags, theory[cosine], color=colour, linestyle="--"
            )
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        _lag_axis(panel, lags, f"correlation, ${pair}$")
    panels[0].key(r"$e^{-k^2 D t}\chi$", linestyle="--")
    panels[0].legend_below()


def _draw_diagonal(record: Record, name: str, panels: Sequence[Panel]) -> None:
    (panel,), ((lags, _), measured) = panels, record.read("lag", name)
    entries = list(np.ndindex(measured.value.shape[1:-1]))
    for number, colour in zip(some(len(entries), _MOST_CURVES), COLOURS, strict=False):
        entry = entries[number]
        series = f"entry {', '.join(str(index + 1) for index in entry)}" if entry else name
        curve = part(measured, (slice(None), *entry, *entry[-1:]))
        panel.points(series, lags, curve, color=colour, markersize=3, linestyle="-", label=series)
    _lag_axis(panel, lags, name)
    panel.legend()


def _correlation_figures(study: StudyResults, name: str) -> Iterator[Figure]:
    records, omitted = spread(having(study, name), _MOST_POINTS)
    for record in records:
        has_theory = f"predicted/{name}" in record
        caption = "Each entry with itself at an earlier time. results.h5 has all pairs of entries."
        if has_theory:
            caption = (
                "The cosine waves of the masses (a) and the energies (h). The lines are those of "
                "diffusion, which holds for waves of many sites on a long ring."
            )
        yield Figure(
            f"{study.name}_{name.replace('/', '_')}_{label(record)}",
            f"{name} ({study.name}, {caption_name(record, study.points)})",
            caption + omitted,
            (1, 3 if has_theory else 1),
            partial(_draw_modes if has_theory else _draw_diagonal, record, name),
        )


def figures(study: StudyResults) -> Iterator[Figure]:
    records, omitted = spread(having(study, "current_noise"), _MOST_POINTS)
    if records:
        yield Figure(
            f"{study.name}_current_noise",
            f"Noise of the currents ({study.name})",
            "How fast the covariance of the carried mass and energy grows from one window "
            f"of time to two. The strip is the result, with its whole error. Any prediction "
            f"stands to the right of the windows.{omitted}",
            (1, 3),
            partial(_draw_noise, records),
        )
    names = (name for point in study for name in point if name.startswith(CORRELATION))
    for name in dict.fromkeys(names):
        yield from _correlation_figures(study, name)
