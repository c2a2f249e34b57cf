"""`analyze`: redo the post-processing from whatever is saved, without simulating."""

import argparse

from ..cluster.stopping import StopClock
from ..cluster.world import World
from ..config.sweep import Sweep
from ..errors import InputError
from ..storage.store import Store
from .postprocess import publish, reduce, writing_results
from .survey import stored_sweep, survey


def _sweep_to_reduce(store: Store) -> Sweep | None:
    """None if the checkpoints are gone and only results.h5 is left."""
    if store.results.is_file() and not store.saved_points():
        print(f"there are no checkpoints, so {store.results} stays as it is")
        return None
    sweep = stored_sweep(store)
    if not store.saved_points():
        raise InputError(
            f"{store.root} has no checkpoints yet. Try again after the first is written."
        )
    return sweep


def main(options: argparse.Namespace, world: World) -> None:
    store, clock = Store(options.folder), StopClock({})
    sweep = world.on_root(lambda: _sweep_to_reduce(store))
    with writing_results(world, store):
        if sweep is not None:
            reduce(world, sweep, store, survey(world, sweep, store, repair=False), clock)
        publish(world, store, clock, options.figures)
