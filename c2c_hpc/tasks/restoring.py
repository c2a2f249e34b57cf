"""Read a task's chains and sums from its checkpoint, and check that they fit its point."""

from dataclasses import replace

import numpy as np

from ..analysis.blocks import Blocks, Run
from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..kernels import LANES, PASSAGE_ROWS, generator_words
from ..points.point import Point
from ..schedules.recorder import Recorder
from ..storage.checkpoint import FORMAT_VERSION, Checkpoint

# In a checkpoint: what the ends have carried, the record of the passages over `escape_mass`, and
# the arrays memory/<observable or updater>/<name>.
CARRIED, PASSAGES, MEMORY = "carried", "passage_record", "memory/"


def saved_run(checkpoint: Checkpoint) -> Run:
    lengths = checkpoint.header["block_lengths"]
    blocks = {name: Blocks(checkpoint.arrays[name], length) for name, length in lengths.items()}
    memory: dict[str, Arrays] = {}
    for path in (path for path in checkpoint.arrays if path.startswith(MEMORY)):
        _, keeper, name = path.split("/")
        memory.setdefault(keeper, {})[name] = checkpoint.arrays[path]
    return Run(checkpoint.state.measured, blocks, checkpoint.arrays["c"], checkpoint.seed, memory)


def memory_arrays(recorder: Recorder) -> Arrays:
    """All that the observables and the updaters keep, by the arrays' names in a checkpoint."""
    return {
        f"{MEMORY}{keeper}/{name}": array
        for keeper, arrays in recorder.memory.items()
        for name, array in arrays.items()
    }


def recorder_for(point: Point, seed: int, saved: Checkpoint | None) -> Recorder:
    return point.schedule.recorder(point, seed, saved.begun_in_format if saved else FORMAT_VERSION)


def _saved_lanes(point: Point, saved: Checkpoint) -> int:
    """The number of chains that the checkpoint stores side by side, on its masses' last axis.

    If that number is impossible for `point`, the usual 64 is returned.
    """
    lanes = (0, *np.shape(saved.arrays.get("c", 0)))[-1]
    return lanes if lanes in point.setup.possible_lanes else LANES


def misfit(point: Point, saved: Checkpoint) -> str | None:
    """Say how the arrays in `saved` differ from those that `point` needs, or return None."""
    recorder, lanes = recorder_for(point, saved.seed, saved), _saved_lanes(point, saved)
    groups = sum(setup.groups for setup in point.setups)
    shapes = {name: array.shape for name, array in saved.arrays.items()}
    for name in recorder.sums.keys() - shapes.keys():
        return f"it lacks the sums `{name}`"
    # An earlier format may lack these.
    optional = {name: array.shape for name, array in memory_arrays(recorder).items()}
    optional |= {CARRIED: (groups, 4, lanes), PASSAGES: (groups, PASSAGE_ROWS, lanes)}
    lengths = saved.header["block_lengths"]
    in_blocks = set(lengths) - {CARRIED}
    sums = recorder.shapes(saved.state.measured, lengths, saved.arrays)
    if sums is None or shapes.keys() - {"c", "rng", *optional} != in_blocks:
        return "its time blocks do not span its sweeps"
    expected = sums | {"c": (groups, point.setup.N, lanes), "rng": (groups, generator_words(lanes))}
    expected |= {name: shape for name, shape in optional.items() if name in shapes}
    for name in shapes.keys() - expected.keys():
        return f"it also has the sums `{name}`"
    for name, shape in expected.items():
        if shapes.get(name) != shape:
            return f"its `{name}` has the shape {shapes.get(name)}, and not {shape}"
    return None


def saved_chain_sets(point: Point, saved: Checkpoint) -> list[ChainSet]:
    chain_sets = []
    for number, setup in enumerate(point.setups):
        own = slice(number * setup.groups, (number + 1) * setup.groups)
        if PASSAGES not in saved.arrays:  # release 1.2.0 did not watch, and it is too late now
            setup = replace(setup, escape_mass=None)
        chains = ChainSet(setup, saved.arrays["rng"][own], saved.arrays["c"].shape[2])
        chains.c[...], chains.clock[0] = saved.arrays["c"][own], saved.time
        if CARRIED in saved.arrays:
            chains.carried_by_lane[...] = saved.arrays[CARRIED][own]
        if setup.escape_mass:
            chains.passages_by_lane[...] = saved.arrays[PASSAGES][own]
        chains.is_accurate = bool(saved.header.get("steep"))  # its name in the file
        chains.prepare_for_start(None)
        if "tied_until" in saved.header:
            chains.tied_until = saved.header["tied_until"][number]
        if "precisions" in saved.header:
            chains.precisions = tuple(saved.header["precisions"][number])
        chain_sets.append(chains)
    return chain_sets
