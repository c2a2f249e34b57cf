"""Figures of the steady paths in the (m, beta) and (a, h / a^2) planes, and of the fit of L."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...analysis.estimate import Estimate
from ...analysis.rounding import with_error
from ...results.records import Record, StudyResults
from ...theory.equation_of_state import potentials
from ...theory.parabolas import curvature, limiting_parabola, tangent_path
from .chart import COLOURS, H_TILDE, SHADE, Figure, colours
from .panel import GREY, Panel, some
from .selection import grouped, having, is_drained, point_name, points_behind, reservoir, spread
from .series import Values, part

MOST_PATHS = 40
_MARKED_SITES = 20
BETA, M = r"$\beta$", "$m$"


def theory_profiles(record: Record, source: str = "predicted") -> dict[str, Values]:
    """The profiles of a, h, h / a^2, beta and m from the theory stored under `source`.

    If that theory has a band of uncertainty, each profile has it as its error.
    """
    (a, _), (h, _) = record.read(f"{source}/a", f"{source}/h")
    beta, m = potentials(a, h)
    profiles = {"a": a, "h": h, "h_tilde": h / a**2, "beta": beta, "m": m}
    if f"{source}/band/a" not in record:
        return dict(profiles)
    bands = record.read(*(f"{source}/band/{name}" for name in profiles))
    return {
        name: Estimate(values, band.value)
        for (name, values), band in zip(profiles.items(), bands, strict=True)
    }


def draw_path(panel: Panel, record: Record, x: str, y: str, **style: Any) -> None:
    """Draw a point's path in the plane of the datasets `x` and `y`.

    Some sites are drawn with their errors, and any predicted path as a line.
    """
    xs, ys = record.read(x, y)
    sites = some(record.attrs["N"], _MARKED_SITES)
    panel.points(
        point_name(record), part(xs, sites), part(ys, sites), **{"markersize": 2.5, **style}
    )
    if "predicted/a" in record:
        name, predicted = f"{point_name(record)}, predicted", theory_profiles(record)
        panel.line(name, predicted[x], predicted[y], color=style["color"], linewidth=0.8)


def shade_condensed(panel: Panel, critical: float, upward: bool) -> None:
    """Shade the condensed phase: above y = `critical` if `upward`, and else below it."""
    panel.view.fit()
    low, high = panel.axes.get_ylim()
    panel.axes.axhspan(
        critical,
        max(high, critical) if upward else min(low, critical),
        color=SHADE,
        zorder=0,
        linewidth=0,
    )
    panel.axes.set_ylim(low, high)


def _draw_tangents(grand: Panel, microcanonical: Panel, records: list[Record]) -> None:
    """Draw the predicted path that leaves a reservoir on the critical line tangent to that line.

    This is done only if all `records` share such a reservoir. `grand` is the panel of the (m, beta)
    plane, and `microcanonical` that of (a, h / a^2).
    """
    for side in ("left", "right"):
        ends = {reservoir(record, side) for record in records}
        if len(ends) == 1 and (end := ends.pop()).beta == 0:
            g = curvature(records[0].attrs["dynamics"])
            text = f"tangent, $g$ = {g:.3f}"
            style = {"color": "black", "linestyle": "--", "zorder": 4, "label": text}
            for panel in (grand, microcanonical):
                panel.view.fit()
                panel.axes.set(xlim=panel.axes.get_xlim(), ylim=panel.axes.get_ylim())
            m, a = (
                np.linspace(low, high, 100)
                for low, high in (p.axes.get_xlim() for p in (grand, microcanonical))
            )
            grand.line("tangent parabola", m, limiting_parabola(m, end.m, g), **style)
            microcanonical.line("tangent path", a, tangent_path(a, end.a, g) / a**2, **style)


def _draw_paths(records: list[Record], panels: Sequence[Panel]) -> None:
    grand, microcanonical = panels
    inside = [record for record in records if not record.attrs.get("predicted_condensed")]
    palette = dict(
        zip((record.path for record in inside), colours(max(len(inside), 7)), strict=False)
    )
    for record in records:
        style = (
            {"color": palette[record.path]}
            if record.path in palette
            else {"color": COLOURS[1], "marker": "^"}
        )
        draw_path(grand, record, "m", "beta", **style)
        draw_path(microcanonical, record, "a", "h_tilde", **style)
    predicted = having(records, "predicted/a")
    for panel in panels:
        panel.key("simulated", marker="o", markersize=3, linestyle="none")
        if predicted:
            panel.key("predicted", linewidth=0.8)
        if len(inside) < len(records):
            crossing = {"marker": "^", "markersize": 4, "linestyle": "none", "color": COLOURS[1]}
            panel.key("crossing paths", **crossing)
    if len(grouped(predicted, lambda record: record.attrs["dynamics"])) == 1:
        _draw_tangents(grand, microcanonical, predicted)
    shade_condensed(grand, 0, False)
    shade_condensed(microcanonical, 2, True)
    grand.titles(M, BETA)
    microcanonical.titles("$a$", H_TILDE)


def _draw_fit(fit: Record, panels: Sequence[Panel]) -> None:
    (panel,) = panels
    X, L = fit.read("X", "L")
    ends = np.array([min(X.value.min(), 0), max(X.value.max(), 0)])
    for k, (name, pair) in enumerate((("Z_a", "aa"), ("Z_h", "hh"))):
        slope = with_error(L.value[k, k], L.error[k, k]).replace("+-", "±")
        panel.points(
            name,
            X,
            fit[name],
            color=COLOURS[k],
            marker="os"[k],
            label=f"$Z_{name[-1]}$: slope $L_{{{pair}}}$ = {slope}",
        )
        panel.line(f"{name} fit", ends, L.value[k, k] * ends, color=GREY, linewidth=0.9)
    panel.axes.ticklabel_format(scilimits=(-2, 3), useMathText=True)
    panel.titles(r"$X = m_y\langle\beta_y\rangle - \langle m_y\rangle\beta_y$", "$Z$")
    panel.legend()


def figures(study: StudyResults) -> Iterator[Figure]:
    # Toward a sink beta and m diverge, and would leave no room for any other path.
    in_the_planes = [record for record in having(study, "h_tilde") if not is_drained(record)]
    for n_sites, members in grouped(in_the_planes, lambda record: record.attrs["N"]).items():
        records = spread(members, MOST_PATHS)
        is_predicted = having(records, "predicted/a")
        lines = " Lines are predicted, to within their pale bands." if is_predicted else ""
        if len(records) > 1 or len(study) == 1:
            yield Figure(
                f"{study.name}_paths_N{n_sites}",
                f"Steady paths ({study.name}, N = {n_sites})",
                f"Points are up to {_MARKED_SITES} simulated sites of each path.{lines} "
                "Grey is the condensed phase, "
                "where β < 0 continues h/a² = 2 \N{MINUS SIGN} 4β/m² and the "
                "prediction is not valid.",
                (1, 2),
                partial(_draw_paths, records),
                records,
                inches=(11.5, 5),
            )
    for fit in having(study.fits.values(), "X"):
        yield Figure(
            f"{study.name}_fit_{fit.path.rpartition('/')[2]}",
            f"The (X, Z) fit ({study.name}, {fit.attrs['dynamics']}, N = {fit.attrs['N']})",
            "One point for each path. The slopes are the diagonal Onsager "
            "coefficients at the shared "
            "reservoir. Gradients are per site.",
            (1, 1),
            partial(_draw_fit, fit),
            points_behind([fit], study),
        )
