"""`check`: validate an input file and estimate its cost on this machine."""

import argparse
import math
from dataclasses import replace

from ..chains.setup import FEW_LANES
from ..cluster.idling import wall_seconds
from ..cluster.progress import clock_text
from ..cluster.world import World
from ..pipeline.load import load_sweep
from ..pipeline.speeds import Speeds
from ..studies.cost import moves_per_sweep
from ..studies.parts import Parts
from ..studies.point import Point
from ..studies.schedules import Timed
from ..studies.sweep import ParameterSweep

# For more points than this, the warm-up comes from the quick estimate of the relaxation time.
_MOST_PREDICTIONS = 300
_USUAL_RANKS = (256, 1024, 4096)
_BUSY_ENOUGH, _TASKS_A_RANK = 0.9, 2
# Fewer chains are suggested if they end this much sooner, and fill the ranks up to rounding.
_WORTH_IT, _NEARLY = 0.7, 1.001
_IDLE_RANK_BYTES = 280e6
# Analysis holds the pooled bins and a few working copies beside one checkpoint.
_ANALYSIS_COPIES = 4
# The figures of a profile, which are drawn when those copies are gone.
_DRAWN_BYTES_A_SITE = 4000
# At each time a transient also saves a count, and what each end has carried.
_TOTALS = 5
_HEADER_BYTES, _SAMPLED_SEEDS = 2000, 16
# A value and its error, in results.h5 and as text in a table.
_BYTES_OF_A_RESULT, _MOST_RESAMPLED_BYTES = 72, 6 << 20


def _task_bytes(point: Point, seed: int = 0) -> int:
    """The size of a task's checkpoint when it is finished."""
    memories = (one.memory() for one in point.observables())
    remembered = sum(math.prod(shape) for memory in memories for shape in memory.values())
    if isinstance(point.schedule, Timed):
        parts = len(Parts.of(point.setup, point.seeds).members(seed))
        at_a_time = point.N + parts * (_TOTALS + sum(sums.width for sums in point.sums().values()))
        numbers = len(point.schedule.times) * at_a_time + parts * remembered
    else:
        numbers = sum(sums.width * sums.blocks for sums in point.sums().values()) + remembered
    # For each lane: its masses, and what its two ends have carried.
    chains = moves_per_sweep(point) // point.setup.N * (point.setup.N + 4)
    return 8 * (chains + numbers) + _HEADER_BYTES


def _disk_bytes(sweep: ParameterSweep) -> float:
    """The checkpoints, the copies of the masses, results.h5 and the tables."""
    total = sum(8.0 * masses.rows * masses.n_sites for masses in sweep.files.values())
    for point in sweep.points:
        sampled = [_task_bytes(point, seed) for seed in range(min(point.seeds, _SAMPLED_SEEDS))]
        total += sum(sampled) + (point.seeds - len(sampled)) * max(sampled[1:], default=0)
        if masses := point.setup.start.masses:  # the results hold them too
            total += 8 * masses.rows * masses.n_sites
        if isinstance(point.schedule, Timed):
            values = len(point.schedule.times) * sum(sums.width for sums in point.sums().values())
            bins = point.seeds + Parts.of(point.setup, point.seeds).shared_groups
            total += _BYTES_OF_A_RESULT * values + min(4 * bins * values, _MOST_RESAMPLED_BYTES)
        else:
            total += sampled[0]
    return total


def _size_text(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.3g} MB"


def _print_ranks(points: list[Point], seconds: list[float], ranks: int | None) -> None:
    """How well the tasks fill the given ranks, or some usual numbers of them."""
    tasks = [each for point, each in zip(points, seconds, strict=True) for _ in range(point.seeds)]
    total, crowded = sum(tasks), None
    for count in [ranks] if ranks else [count for count in _USUAL_RANKS if count <= len(tasks)]:
        wall = wall_seconds(tasks, count)
        print(
            f"on {count} ranks: {clock_text(wall)}, with the ranks {total / count / wall:.0%} busy"
        )
        # A task longer than a rank's share sets the time, however well the others pack.
        if total / count < max(_BUSY_ENOUGH * wall, *seconds):
            crowded = crowded or count
    if crowded:
        longest, wanted = points[seconds.index(max(seconds))], total / crowded / _TASKS_A_RANK
        factor = max(2, math.ceil(max(seconds) / wanted))
        remedy = (
            f"give `{longest.study}` and its like {factor} times the seeds "
            f"and 1/{factor} of the sweeps"
        )
        print(
            f"note: on {crowded} ranks the longest task leaves others idle. Use at most "
            f"{max(1, int(total / max(seconds) / _TASKS_A_RANK))} ranks"
            + ("." if isinstance(longest.schedule, Timed) else f", or {remedy}.")
        )


def _print_fewer_chains(
    speeds: Speeds, point: Point, warmup: int, share: float, ranks: int
) -> None:
    """Of the longest task, if it outlasts a rank's `share` of the work and its chains can part."""
    seconds = speeds.task_seconds(point, warmup)
    chains = point.setup.chains
    parts = min(seconds / share, chains)
    fitting = [n for n in FEW_LANES if n * parts <= chains * _NEARLY and n < chains]
    if parts < 2 or not fitting:
        return
    seeds = point.seeds * math.ceil(chains / fitting[-1])
    setups = tuple(replace(setup, chains=fitting[-1]) for setup in point.setups)
    fewer = replace(point, setups=setups, seeds=seeds)
    each = speeds.task_seconds(fewer, warmup)
    if (wall := each * math.ceil(seeds / ranks)) < _WORTH_IT * seconds:
        print(
            f"note: with `chains: {fitting[-1]}` and `seeds: {seeds}`, {point.name} would end in "
            f"{clock_text(wall)} on {ranks} ranks, and not in {clock_text(seconds)}. That takes "
            f"{each * seeds / seconds / point.seeds:.2g} times the core-hours."
        )


def main(options: argparse.Namespace, _world: World) -> None:
    sweep = load_sweep(options.input)
    print(f"{options.input} is valid. Output folder: {sweep.output}\n")
    speeds, few = Speeds(), len(sweep.points) <= _MOST_PREDICTIONS
    warmups = [point.pace.warmup_sweeps(roughly=not few) for point in sweep.points]
    seconds = list(map(speeds.task_seconds, sweep.points, warmups))
    print(
        f"{'point':<24}{'N':>6}{'seeds':>7}{'sweeps':>10}{'warm-up':>10}{'core-hours':>12} "
        " settings and states"
    )
    for point, warmup, task_seconds in zip(sweep.points, warmups, seconds, strict=True):
        identity = point.identity
        what = " ".join([identity.settings.get("method", point.kind), point.dynamics])
        given = identity.states | {
            key: point.attributes().get(key, text) for key, text in identity.setup.items()
        }
        states = " ".join(f"{key} {state}" for key, state in given.items())
        print(
            f"{point.name:<24}{point.N:>6}{point.seeds:>7}{point.schedule.cap:>10.3g}"
            f"{warmup:>10.3g}{task_seconds * point.seeds / 3600:>12.3g}  {what} {states}"
        )
    bound = "at most " if any(point.schedule.target_error for point in sweep.points) else ""
    total = sum(point.seeds * each for point, each in zip(sweep.points, seconds, strict=True))
    print(f"\npoints: {len(sweep.points)}\ntasks: {sum(point.seeds for point in sweep.points)}")
    print(f"core-hours: {bound}{total / 3600:.3g} (at the speed measured on this {speeds.cpu})")
    print(f"longest task: {clock_text(max(seconds))}")
    _print_ranks(sweep.points, seconds, options.ranks)
    longest, ranks = seconds.index(max(seconds)), options.ranks or _USUAL_RANKS[0]
    _print_fewer_chains(speeds, sweep.points[longest], warmups[longest], total / ranks, ranks)
    largest = max(map(_task_bytes, sweep.points))
    drawing = _DRAWN_BYTES_A_SITE * max(point.N for point in sweep.points)
    memory = _IDLE_RANK_BYTES + max((1 + _ANALYSIS_COPIES) * largest, drawing)
    ensembles = sum(8 * one.rows * one.n_sites for one in sweep.files.values() if one.is_large)
    more = f", and {_size_text(3 * ensembles)} more on the rank that reads the ensembles"
    print(f"memory: about {_size_text(memory)} a rank{more if ensembles else ''}")
    print(f"disk: up to {_size_text(_disk_bytes(sweep))}")
    for note in sweep.notes():
        print(f"note: {note}")
    for warning in sweep.warnings():
        print(f"warning: {warning}")
