"""`analyze`: redo the post-processing from whatever is saved, without simulating."""

import argparse
from dataclasses import replace

from ..cluster.stopping import StopClock
from ..cluster.world import World
from ..config.sweep import Sweep
from ..errors import InputError
from ..storage.store import Store
from .postprocess import publish, reduce, writing_results
from .survey import stored_sweep, survey


def _sweep_to_reduce(store: Store) -> Sweep | None:
    """None if the checkpoints are gone and only results.h5 is left."""
    if store.results.is_file() and not store.has_checkpoints():
        return None
    sweep = stored_sweep(store)
    if not store.has_checkpoints():
        raise InputError(
            f"{store.root} has no checkpoints yet. Try again after the first is written."
        )
    return sweep


def main(options: argparse.Namespace, world: World) -> None:
    store, clock = Store(options.folder), StopClock()
    world.on_root(lambda: _sweep_to_reduce(store) and None)  # refuse before a lock is written
    with writing_results(world, store):
        if sweep := world.on_root(lambda: _sweep_to_reduce(store)):
            sweep = replace(sweep, serial_hdf5=sweep.serial_hdf5 or options.serial_hdf5)
            reduce(world, sweep, store, survey(world, sweep, store, repair=False), clock)
        elif world.is_root:
            print(f"there are no checkpoints, so {store.results} is kept as it is")
        publish(world, store, clock, options.figures)
