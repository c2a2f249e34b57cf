"""Figures of the noise of the currents, and of correlations against their delay in time.

The noise is the covariance of the mass and energy carried during a window of time, divided by the
window's length. It is drawn against that length.
"""

from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from ...analysis.estimate import Estimate
from ...dimensions import CORRELATION
from ...results.numbers import label
from ...results.records import Record, StudyResults
from .chart import COLOURS, MARKERS, Figure, colours
from .onsager import COEFFICIENTS
from .panel import Panel, some
from .selection import caption_name, having, legend_name, point_name, spread
from .series import Values, part

_MOST_POINTS, _MOST_CURVES = 6, 6
# Longer windows are drawn only while their errors are below this share.
_LARGEST_SHOWN_ERROR = 0.1
# Each result is drawn between these multiples of the x at which the drawing to its left ends.
_PLACE = np.array([1.25, 2.0])
LAG = "lag, in sweeps"


def _shown_windows(record: Record) -> np.ndarray:
    """A mask of the lengths of time, `noise/window`, at which the currents' noise is drawn.

    All are drawn up to the length that gave the reported noise. A longer one is drawn only if the
    noise of the energy current has a small error there.
    """
    (windows, _), running = record.read("noise/window", "noise/running")
    is_precise = running.error[:, 1, 1] < _LARGEST_SHOWN_ERROR * running.value[:, 1, 1]
    return np.asarray(is_precise | (windows <= record.attrs["noise_window"]))


def _predicted_noise(record: Record, at: tuple[int, int], factor: np.ndarray) -> Values:
    """The entry `at` of the predicted 2 x 2 noise matrix of the currents, times `factor`.

    If the theory states its own uncertainty, the result has that as its error.
    """
    value = factor * record["predicted/current_noise"].value[at]
    if "predicted/band/current_noise" not in record:
        return value
    return Estimate(value, factor * record["predicted/band/current_noise"].value[at])


def _draw_noise(records: list[Record], panels: Sequence[Panel]) -> None:
    edge = max(one["noise/window"].value[_shown_windows(one)][-1] for one in records)
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        (windows, _), running, noise = record.read("noise/window", "noise/running", "current_noise")
        name, length, shown = point_name(record), record.attrs["N"], _shown_windows(record)
        place = edge * _PLACE
        edge, middle = place[1], np.sqrt(place.prod())
        for panel, at in zip(panels, COEFFICIENTS.values(), strict=True):
            style = {"color": colour, "marker": marker, "label": legend_name(record, records)}
            panel.points(name, windows[shown], part(running, (shown, *at), length), **style)
            result = {"color": colour, "marker": "*", "markersize": 8, "capsize": 3}
            panel.points(f"{name}, result", middle, part(noise, at, length), **result)
            panel.key("result, with its whole error", marker="*", markersize=8, linestyle="none")
            if "predicted/current_noise" in record:
                predicted = _predicted_noise(record, at, np.full(2, length))
                panel.line(f"{name}, predicted", place, predicted, color=colour)
                panel.key("predicted")
    for panel, pair in zip(panels, COEFFICIENTS, strict=True):
        panel.titles("window, in sweeps", rf"$N\,\Sigma_{{{pair}}}$", xscale="log")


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
        panel.key(r"$e^{-k^2 D t}\chi$", linestyle="--")


def _draw_diagonal(record: Record, name: str, panels: Sequence[Panel]) -> None:
    (panel,), ((lags, _), measured) = panels, record.read("lag", name)
    entries = list(np.ndindex(measured.value.shape[1:-1]))
    for number, colour in zip(some(len(entries), _MOST_CURVES), COLOURS, strict=False):
        entry = entries[number]
        series = f"entry {', '.join(str(index + 1) for index in entry)}" if entry else name
        curve = part(measured, (slice(None), *entry, *entry[-1:]))
        panel.points(series, lags, curve, color=colour, markersize=3, linestyle="-", label=series)
    _lag_axis(panel, lags, name)


def _correlation_figures(study: StudyResults, name: str) -> Iterator[Figure]:
    records = spread(having(study, name), _MOST_POINTS)
    for record in records:
        has_theory = f"predicted/{name}" in record
        caption = (
            f"Up to {_MOST_CURVES} entries, each with itself at an earlier time. results.h5 has "
            "all pairs of entries."
        )
        if has_theory:
            caption = (
                "The cosine waves of the masses (a) and the energies (h). The lines are those of "
                "diffusion, which holds for waves of many sites on a long ring."
            )
        yield Figure(
            f"{study.name}_{name.replace('/', '_')}_{label(record)}",
            f"{name} ({study.name}, {caption_name(record, study.points)})",
            caption,
            (1, 3 if has_theory else 1),
            partial(_draw_modes if has_theory else _draw_diagonal, record, name),
            [record],
        )


def figures(study: StudyResults) -> Iterator[Figure]:
    records = spread(having(study, "current_noise"), _MOST_POINTS)
    if records:
        yield Figure(
            f"{study.name}_current_noise",
            f"Noise of the currents ({study.name})",
            "How fast the covariance of the carried mass and energy grows from one window "
            "of time to two. The result and any prediction stand to the right of the windows. "
            "Windows beyond the one that gives the result are drawn while their errors are below "
            f"{_LARGEST_SHOWN_ERROR:.0%}.",
            (1, 3),
            partial(_draw_noise, records),
            records,
        )
    names = (name for point in study for name in point if name.startswith(CORRELATION))
    for name in dict.fromkeys(names):
        yield from _correlation_figures(study, name)
