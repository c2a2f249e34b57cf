"""The escapes of a `transient` or an `escape` against time, and the lifetimes."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import cycle

import numpy as np

from ...results.parameters import in_words, varying_keys
from ...results.records import Record, StudyResults
from .chart import MARKERS, TIME, Figure, colours
from .panel import Panel
from .selection import attribute, drawn_as_text, grouped, having, legend_name, point_name, spread
from .series import part, stacked

_BARRIER, _RATE = "barrier", "history/escape_rate"
_OF_A_TRANSIENT = (
    "Lines are exponential decays with the measured lifetimes. An arrow is a lower bound, where no "
    "chain has escaped."
)
_OF_A_POPULATION = "Once a population has settled, its rate of escape scatters about a constant."


def _share(record: Record) -> str:
    """The name of the record's dataset with the share of chains that have escaped.

    The name is `ever_escaped`, except in runs of release 1.2.0, which have only `escaped`.
    """
    return "ever_escaped" if "ever_escaped" in record else "escaped"


def _draw_shares(panel: Panel, records: list[Record]) -> None:
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        (times, _), escaped, (lifetime, _) = record.read("time", _share(record), "lifetime")
        later, name = times > 0, point_name(record)
        style = {"color": colour, "marker": marker, "markersize": 3.5}
        panel.points(
            name, times[later], part(escaped, later), label=legend_name(record, records), **style
        )
        fine, at_start = (
            np.geomspace(times[later][0], times[-1], 200),
            0 if later[0] else escaped.value[0],
        )
        panel.line(
            f"{name}, exponential",
            fine,
            1 - (1 - at_start) * np.exp(-fine / lifetime),
            color=colour,
            linewidth=0.8,
        )
    panel.key("exponential decay", linewidth=0.8)
    panel.titles(TIME, "share that has escaped", xscale="log")


def _draw_fluxes(panel: Panel, records: list[Record]) -> None:
    for record, colour, marker in zip(records, colours(len(records)), MARKERS, strict=False):
        (times, _), rate = record.read("history/sweep", _RATE)
        style = {"color": colour, "marker": marker, "label": legend_name(record, records)}
        panel.curve(
            point_name(record), times, part(rate, ..., 1 / (rate.value.mean() or 1)), **style
        )
    panel.level(1)
    panel.titles(TIME, "rate of escape, over its mean", xscale="log")


def _draw_lifetimes(panel: Panel, records: list[Record]) -> None:
    varying = varying_keys([one.attrs for one in records])
    others = [key for key in varying if key in ("N", "dynamics", "rate")]
    series = grouped(records, lambda record: in_words(record.attrs, others))
    for (name, members), marker in zip(series.items(), cycle(MARKERS), strict=False):
        barrier, lifetimes = attribute(members, _BARRIER), stacked(members, "lifetime")
        style = {"color": "black", "marker": marker} | (
            {"label": drawn_as_text(name)} if name else {}
        )
        panel.points(f"lifetime {name}".strip(), barrier, lifetimes, **style)
        if not having(members, "lifetime_at_least"):
            continue
        least = stacked(members, "lifetime_at_least").value
        if (unseen := np.isnan(lifetimes.value) & (least > 0)).any():
            panel.points(
                f"at least {name}".strip(),
                barrier[unseen],
                least[unseen],
                color="grey",
                marker=r"$\uparrow$",
                markersize=10,
                label="lower bound",
            )
    panel.titles(r"barrier $m^2/(4|\beta|)$", "lifetime, in sweeps", yscale="log")


def _draw(shown: list[Record], with_barrier: list[Record], panels: Sequence[Panel]) -> None:
    (_draw_fluxes if _RATE in shown[0] else _draw_shares)(panels[0], shown)
    if with_barrier:
        _draw_lifetimes(panels[1], with_barrier)


def figures(study: StudyResults) -> Iterator[Figure]:
    records = having(study, "lifetime")
    # A population without a lifetime has no flux to show.
    records = [one for one in records if _RATE not in one or np.isfinite(one["lifetime"].value)]
    shown = spread(records, len(MARKERS))
    with_barrier = [record for record in records if _BARRIER in record.attrs]
    with_barrier *= len(with_barrier) > 1
    if records:
        yield Figure(
            f"{study.name}_escapes",
            f"Escapes ({study.name})",
            "A chain has escaped once it has held a mass above `escape_mass`. "
            + (_OF_A_POPULATION if _RATE in shown[0] else _OF_A_TRANSIENT),
            (1, 1 + bool(with_barrier)),
            partial(_draw, shown, with_barrier),
            shown,
        )
