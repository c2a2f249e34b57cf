"""L against h/a^2: the scaling collapse, and the comparisons with theory."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from ...results.records import Record, Results
from ...theory.onsager import onsager_matrix
from ...theory.transport import gaussian_onsager, low_temperature_onsager, rescale_mass
from .chart import COLOURS, H_TILDE, MARKERS, Figure
from .panel import Panel
from .selection import attribute, grouped, having, studies
from .series import Plotted, part, stacked

COEFFICIENTS = {"aa": (0, 0), "ah": (0, 1), "hh": (1, 1)}
CURVE_H_TILDE = np.linspace(1.002, 2, 200)
TheoryCurve = Callable[[np.ndarray], np.ndarray]

_RESCALED = r"$L_{aa}/a^2,\ L_{ah}/a^3,\ L_{hh}/a^4$"
_METHOD_NAMES = {
    "green_kubo": "Green\N{EN DASH}Kubo",
    "gradient": "gradient",
    "uncorrelated": "uncorrelated",
}


def simulated(
    results: Results, dynamics: str, methods: tuple[str, ...] = ("gradient", "green_kubo")
) -> list[Record]:
    points = (point for study in studies(results, "onsager") for point in having(study, "L"))
    return [
        point
        for point in points
        if point.attrs["dynamics"] == dynamics
        and point.attrs["method"] in methods
        and "rate" not in point.attrs  # the theories are for the plain dynamics
    ]


def series(records: list[Record]) -> Iterator[tuple[str, list[Record], dict[str, object]]]:
    """Group `records` into series of one method and size, and yield (name, records, marker).

    If there are at most four mass densities, each also gets its own series.
    """

    def name(record: Record) -> str:
        method = record.attrs["method"]
        size = "" if method == "uncorrelated" else f", N = {record.attrs['N']}"
        return f"{_METHOD_NAMES[method]}{size}" + (
            f", a = {record.attrs['a']:.3g}" if few_masses else ""
        )

    few_masses = len({f"{record.attrs['a']:.3g}" for record in records}) <= 4
    groups = grouped(records, name)
    for number, (text, members) in enumerate(groups.items()):
        # Later series are smaller, so that they do not hide those beneath them.
        size = max(3.0, 6.0 - number) if len(groups) > 1 else 4.5
        yield text, members, {"marker": MARKERS[number % len(MARKERS)], "markersize": size}


def at_unit_mass(records: list[Record]) -> Plotted:
    value, error, is_warned = stacked(records, "L")
    factor = 1 / attribute(records, "a")
    return Plotted(rescale_mass(value, factor), rescale_mass(error, factor), is_warned)


def _draw_points(panel: Panel, records: list[Record], divisor: TheoryCurve | None = None) -> None:
    for name, members, marker in series(records):
        h_tilde, L = attribute(members, "h_tilde"), at_unit_mass(members)
        scaled = part(L, ..., 1 / divisor(h_tilde)) if divisor else L
        for (pair, at), colour in zip(COEFFICIENTS.items(), COLOURS, strict=False):
            panel.points(
                f"L_{pair}, {name}", h_tilde, part(scaled, (..., *at)), color=colour, **marker
            )
        panel.key(name, linestyle="none", **marker)
    for pair, colour in zip(COEFFICIENTS, COLOURS, strict=False):
        panel.key(f"$L_{{{pair}}}$", color=colour, linewidth=5)


def _draw_curves(panel: Panel, name: str, theory: TheoryCurve, linestyle: str, label: str) -> None:
    L = theory(CURVE_H_TILDE)
    for (pair, at), colour in zip(COEFFICIENTS.items(), COLOURS, strict=False):
        panel.line(
            f"L_{pair}, {name}", CURVE_H_TILDE, L[(..., *at)], color=colour, linestyle=linestyle
        )
    panel.key(label, linestyle=linestyle)


def _draw_collapse(records: list[Record], panels: Sequence[Panel]) -> None:
    values, ratios = panels
    table = partial(onsager_matrix, 1.0)
    _draw_curves(values, "table", table, ":", "shipped table")
    _draw_points(values, records)
    values.titles(H_TILDE, _RESCALED)
    _draw_points(ratios, records, table)
    ratios.level(1)
    ratios.titles(H_TILDE, "$L$ / shipped table")


def _draw_comparison(
    records: list[Record],
    theory: TheoryCurve,
    symbol: str,
    panels: Sequence[Panel],
    cold_limit: bool = False,
) -> None:
    values, ratios = panels
    _draw_curves(values, "theory", theory, "-", symbol)
    if cold_limit:
        _draw_curves(values, "cold limit", partial(gaussian_onsager, 1.0), "--", "its cold limit")
    _draw_points(values, records)
    values.titles(H_TILDE, _RESCALED, yscale="log")
    _draw_points(ratios, records, theory)
    ratios.level(1)
    ratios.titles(H_TILDE, f"$L$ / {symbol}")


def figures(results: Results) -> Iterator[Figure]:
    twice_chi = partial(low_temperature_onsager, 1.0)
    if pinned := simulated(results, "pinned"):
        yield Figure(
            "onsager_collapse",
            "Scaling collapse of L",
            "(a) Pinned dynamics, rescaled to a = 1. (b) The same over the shipped table, which is "
            "for an infinite chain; the gradient method has a correction of order 1/N.",
            (1, 2),
            partial(_draw_collapse, pinned),
        ).comparing(pinned)
        yield Figure(
            "onsager_low_temperature",
            "L against the low-temperature theory",
            "(a) Pinned dynamics beside L = 2χ and its Gaussian limit. (b) Their ratio.",
            (1, 2),
            partial(_draw_comparison, pinned, twice_chi, r"$2\chi$", cold_limit=True),
        ).comparing(pinned)
    if with_triplets := pinned + simulated(results, "pinned", ("uncorrelated",)):
        yield Figure(
            "onsager_uncorrelated",
            "L against the uncorrelated model",
            "(a) The lines are the uncorrelated model by quadrature, an upper "
            "bound on L. (b) The ratio to it.",
            (1, 2),
            partial(
                _draw_comparison,
                with_triplets,
                partial(onsager_matrix, 1.0, model="uncorrelated"),
                "$L^0$",
            ),
        ).comparing(with_triplets)
    if unpinned := simulated(results, "unpinned", tuple(_METHOD_NAMES)):
        yield Figure(
            "onsager_unpinned",
            "L without pinning",
            "(a) Unpinned dynamics beside L = 2χ, which is exact at every "
            "temperature. (b) Their ratio.",
            (1, 2),
            partial(_draw_comparison, unpinned, twice_chi, r"$2\chi$"),
        ).comparing(unpinned)
