"""`run`: simulate what is still missing, then reduce and analyse."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from .. import __version__
from ..cluster.planner import Planner, SavedStates
from ..cluster.progress import Progress
from ..cluster.scheduler import Scheduler, computing_ranks
from ..cluster.stopping import StopClock
from ..cluster.worker import Worker, serve
from ..cluster.world import SharedError, World
from ..config.sweep import Sweep, load_sweep
from ..config.values import BadValue, duration
from ..errors import InputError
from ..storage.lock import FolderLock
from ..storage.store import Store
from .compile import fill_cache
from .keeping import adopt_input
from .postprocess import publish, reduce, writing_results
from .survey import survey


def _read_input(options: argparse.Namespace) -> Sweep:
    sweep = load_sweep(options.input)
    try:
        walltime = sweep.walltime if options.walltime is None else duration(options.walltime)
    except BadValue as error:
        raise InputError(f"--walltime: {error}") from None
    serial = sweep.serial_hdf5 or options.serial_hdf5
    folder = options.output or sweep.output
    return replace(sweep, folder=folder, walltime=walltime, serial_hdf5=serial)


@contextmanager
def _owning(world: World, store: Store) -> Iterator[None]:
    lock = FolderLock(store.control, "job")

    def acquire() -> None:
        try:
            lock.acquire()
        except OSError as error:
            raise InputError(
                f"cannot write to the output folder {store.root}: {error.strerror}. "
                "Free some space, mend the permissions, or choose another --output."
            ) from None

    try:
        world.on_root(acquire)
        yield
    finally:
        lock.release()


def _simulate(
    world: World, sweep: Sweep, store: Store, saved: SavedStates, clock: StopClock
) -> tuple[SavedStates, bool]:
    """The tasks' final states, and whether any had to be advanced. Both are for rank 0."""
    worker = Worker(world.rank, sweep.points, store, sweep.checkpoint_every)
    world.on_root(lambda: fill_cache(sweep.points, clock.reason))
    outcome, advanced = None, False
    if world.is_root:
        planner = Planner(sweep.points, saved)
        print(
            f"c2c_hpc {__version__}: {len(sweep.points)} points and {planner.tasks} tasks on "
            f"{world.size} rank{'s' * (world.size > 1)} ({world.library}), in {store.root}"
        )
        if any(saved):
            print(f"resuming from {sum(map(len, saved))} checkpoints")
        if len(computing_ranks(world.size)) > planner.tasks:
            print(
                "note: there are more ranks than tasks, so some stay idle. "
                "More seeds would use them."
            )
        for note in sweep.notes():
            print(f"note: {note}")
        progress = Progress(planner, store.progress)
        outcome = Scheduler(world, planner, worker, progress).run(clock)
        progress.close()
        saved, advanced = planner.states, planner.work_done > 0
    else:
        serve(world, worker, clock)
    if failure := world.broadcast(outcome):
        raise SharedError(failure)
    return saved, advanced


def main(options: argparse.Namespace, world: World) -> None:
    sweep = world.on_root(lambda: _read_input(options))
    store = Store(sweep.output)
    clock = (
        StopClock.for_job(options.started, sweep.walltime)
        if world.is_root
        else StopClock.for_worker()
    )
    with _owning(world, store):
        saved = survey(world, sweep, store, repair=True)
        with writing_results(world, store):
            world.on_root(lambda: adopt_input(sweep, store))
        saved, advanced = _simulate(world, sweep, store, saved, clock)

        # Post-processing cannot be resumed. A job with nothing else to do sees it through, or a
        # short walltime would requeue for ever.
        clock = clock if advanced else StopClock()
        with writing_results(world, store):
            reduce(world, sweep, store, saved, clock)
            publish(world, store, clock, options.figures)
