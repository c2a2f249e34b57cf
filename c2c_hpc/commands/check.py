"""`check`: refuse what `run` would refuse, and estimate the cost of the work that is left."""

import argparse
import math
from dataclasses import replace
from itertools import chain

import numpy as np

from ..cluster.progress import clock_text
from ..cluster.world import World
from ..expectations.which_theory import Theory
from ..kernels import FEW_LANES
from ..pipeline.functions import unpack_functions
from ..pipeline.load import load_sweep, with_options
from ..pricing.length_advice import length_warnings
from ..pricing.preview import preview
from ..pricing.prices import Price, prices
from ..pricing.rank_advice import USUAL_RANKS, rank_lines
from ..pricing.sizes import disk_bytes, rank_bytes
from ..pricing.speeds import Speeds
from ..studies.ness.point import NessPoint
from ..studies.sweep import ParameterSweep
from ..theory.finite_chain import steady_path
from ..wording import counted, listed

# Fewer chains are suggested if they end this much sooner, and fill the ranks up to rounding.
_WORTH_IT, _NEARLY = 0.7, 1.001
# A shorter run needs no advice on how to share it out.
_WORTH_ADVICE_SECONDS = 10
# More points than this are listed only with --points.
_MOST_LISTED = 12


def _size_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


def _span(values: list[int]) -> str:
    low, high = min(values), max(values)
    return f"{low:_}" if low == high else f"{low:_} to {high:_}"


def _is_open_ended(price: Price) -> bool:
    """Whether a point may run beyond its planned length, by an amount that is not yet known."""
    return price.planned < price.point.schedule.cap and not (
        price.knows_target or price.has_stopped
    )


def _hours_text(priced: list[Price]) -> str:
    """The core-hours that the points `priced` still need, as a number or a range in words.

    A point with a target may stop before `max_sweeps`, and one with `sweeps: auto` mostly does.
    """
    most = sum(one.seconds(one.point.schedule.cap) for one in priced) / 3600
    if most and any(one.planned < one.point.schedule.cap for one in priced):
        expected = sum(one.seconds(one.goal) for one in priced) / 3600
        if any(map(_is_open_ended, priced)):
            return f"from about {expected:.3g} to {most:.3g}"
        return f"about {sum(one.seconds(one.planned) for one in priced) / 3600:.3g}"
    bound = "at most " if most and any(one.point.schedule.has_stages for one in priced) else ""
    return f"{bound}{most:.3g}"


def _study_line(name: str, priced: list[Price]) -> str:
    first, sweeps = priced[0].point, _span([one.point.schedule.sweeps for one in priced])
    length = first.schedule.in_words(sweeps)
    finished = sum(not one.tasks(one.point.schedule.cap) for one in priced)
    saved = f"{finished} finished, " if any(one.saved for one in priced) else ""
    return (
        f"{name}: {first.identity.settings.get('method', first.kind)}, "
        f"{counted(len(priced), 'point')}, N = {_span([one.point.N for one in priced])}, "
        f"{counted(first.seeds, 'seed')}, {length}; {saved}{_hours_text(priced)} core-hours"
        f"{' left' if saved else ''}"
    )


def _print_points(priced: list[Price]) -> None:
    print(
        f"\n{'point':<24}{'N':>6}{'seeds':>7}{'sweeps':>10}{'warm-up':>10}{'core-hours':>12} "
        " settings and states"
    )
    for one in priced:
        point, identity = one.point, one.point.identity
        what = " ".join([identity.settings.get("method", point.kind), point.dynamics])
        attributes = point.attributes()
        given = identity.states | {
            key: attributes.get(key, text) for key, text in identity.setup.items()
        }
        ends = zip(("left", "right"), point.setup.ends, strict=True)
        given |= {side: end.label for side, end in ends if side in identity.setup}
        given |= {
            key: attributes[key]
            for key in attributes
            if key.startswith(("cycle_", "every_", "options"))
        }
        states = " ".join(f"{key} {state}" for key, state in given.items())
        print(
            f"{point.name:<24}{point.N:>6}{point.seeds:>7}{one.planned:>10.3g}"
            f"{one.warmup:>10.3g}{one.seconds(one.planned) / 3600:>12.3g}  {what} {states}"
        )


def _current_errors(price: Price) -> str | None:
    """A sentence on the errors that theory expects in a point's currents, or None if it cannot."""
    point, theory = price.point, Theory(price.point.setup)
    if price.has_stopped or not isinstance(point, NessPoint):
        return None
    if (noise := theory.predicted_noise()) is None:
        return None
    assert theory.reservoirs
    left, right = theory.reservoirs
    path = steady_path(left, right, point.dynamics, point.N)
    errors = np.sqrt(np.diag(noise.value) / (point.seeds * point.setup.chains * price.planned))
    # Between equal reservoirs the prediction is rounding noise.
    values = (0.0, 0.0) if left == right else (path.j_a, path.j_h)
    # Not as "value +- error", since the predicted current is often less certain than that.
    currents = [
        f"{error:.2g} in {name} (which is about {value:.2g})"
        for name, value, error in zip(("j_a", "j_h"), values, errors, strict=True)
    ]
    bound = "at most " if point.conditional_currents else ""
    return (
        f"after {price.planned:_} sweeps, {point.name} should have errors of "
        f"{bound}{listed(currents)}."
    )


def _print_fewer_chains(speeds: Speeds, longest: Price, share: float, ranks: int) -> None:
    """Suggest fewer `chains` and more `seeds`, if the `longest` point would then end much sooner.

    `share` is the seconds for which each rank would work if the job's work were split evenly among
    `ranks` ranks.
    """
    point, seconds = longest.point, longest.task_seconds(longest.planned)
    chains = point.setup.chains
    parts = min(seconds / share, chains)
    fitting = [n for n in FEW_LANES if n * parts <= chains * _NEARLY and n < chains]
    if parts < 2 or not fitting or longest.saved or seconds < _WORTH_ADVICE_SECONDS:
        return
    seeds = point.seeds * math.ceil(chains / fitting[-1])
    setups = tuple(replace(setup, chains=fitting[-1]) for setup in point.setups)
    fewer = replace(longest, speed=speeds.of(replace(point, setups=setups, seeds=seeds)))
    each = fewer.task_seconds(longest.planned)
    if (wall := each * math.ceil(seeds / ranks)) < _WORTH_IT * seconds:
        print(
            f"note: with `chains: {fitting[-1]}` and `seeds: {seeds}`, {point.name} would end in "
            f"{clock_text(max(wall, 1))} on {ranks} ranks, and not in {clock_text(seconds)}. "
            f"That takes {each * seeds / seconds / point.seeds:.2g} times the core-hours."
        )


def _print_time(priced: list[Price], speeds: Speeds, ranks: int | None) -> None:
    left = "left, " if any(one.saved for one in priced) else ""
    print(f"core-hours: {_hours_text(priced)} ({left}at the speed measured on this {speeds.cpu})")
    by_point = [one.tasks(one.planned) for one in priced]
    tasks = list(chain.from_iterable(by_point))
    if not tasks:
        return
    longest = priced[max(range(len(priced)), key=lambda k: max(by_point[k], default=0))]
    open_ended = list(filter(_is_open_ended, priced))
    if open_ended:
        print("`sweeps: auto` may run far longer than the times below, which are the least.")
    if any(one.point.schedule.target_error for one in open_ended):
        print("To price a `target_error`, run with a looser one first. Then tighten it, and check.")
    print(f"longest task: {clock_text(max(tasks)) if max(tasks) >= 1 else 'under a second'}")
    if max(tasks) < 1 and not open_ended:  # the ranks' own start would take longer
        return
    for line in rank_lines(priced, ranks):
        print(line)
    ranks = ranks or USUAL_RANKS[0]
    _print_fewer_chains(speeds, longest, sum(tasks) / ranks, ranks)


def _print_sizes(sweep: ParameterSweep) -> None:
    ensembles = sum(8 * one.rows * one.n_sites for one in sweep.files.values() if one.is_large)
    more = f", and {_size_text(3 * ensembles)} more on the rank that reads the ensembles"
    print(f"memory: about {_size_text(rank_bytes(sweep))} a rank{more if ensembles else ''}")
    print(f"disk: up to {_size_text(disk_bytes(sweep))}")


def main(options: argparse.Namespace, _world: World) -> None:
    sweep = with_options(load_sweep(options.input), options.output, options.walltime, False)
    warnings, found, speeds = unpack_functions(sweep), preview(sweep), Speeds()
    priced = prices(sweep, found, speeds)
    by_study: dict[str, list[Price]] = {name: [] for name in sweep.studies}
    for one in priced:
        by_study[one.point.study].append(one)
    for name, own in by_study.items():
        print(_study_line(name, own))
        warnings += length_warnings(name, own)
    if options.points or len(priced) <= _MOST_LISTED:
        _print_points(priced)
    print(f"\n{options.input} is valid. Output folder: {sweep.output}")
    print(f"points: {len(sweep.points)}\ntasks: {sum(point.seeds for point in sweep.points)}")
    _print_time(priced, speeds, options.ranks)
    _print_sizes(sweep)
    longest_chains = [max(reversed(own), key=lambda one: one.point.N) for own in by_study.values()]
    errors = map(_current_errors, longest_chains[:_MOST_LISTED])
    for note in (*filter(None, errors), *found.notes, *sweep.notes()):
        print(f"note: {note}")
    for warning in dict.fromkeys(
        [*warnings, *speeds.warnings[:1], *found.warnings, *sweep.warnings()]
    ):
        print(f"warning: {warning}")
