"""Advance every task to its goal, or until the job must stop."""

from typing import NamedTuple

from .. import __version__
from ..cluster.planner import Planner, SavedStates
from ..cluster.progress import Progress
from ..cluster.scheduler import Scheduler, computing_ranks
from ..cluster.stopping import StopClock
from ..cluster.watchdog import Watchdog
from ..cluster.worker import Worker, serve
from ..cluster.world import SharedError, World
from ..storage.store import Store
from ..studies.sweep import ParameterSweep
from ..wording import counted
from .kernel_cache import fill_cache


class Simulated(NamedTuple):
    """The tasks' final states, whether any had to be advanced, and why points were given up."""

    states: SavedStates
    advanced: bool = False
    broken: tuple[str, ...] = ()


def simulate(
    world: World,
    sweep: ParameterSweep,
    store: Store,
    saved: SavedStates,
    clock: StopClock,
    watchdog: Watchdog,
) -> Simulated:
    """Run the sweep's unfinished tasks on all ranks. Only rank 0's return value is meaningful."""
    worker = Worker(world.rank, sweep.points, store, sweep.checkpoint_every, watchdog)
    # Rank 0 goes first, because the other nodes may share its cache.
    world.on_root(lambda: fill_cache(sweep.points, clock.reason))
    if len(set(world.hosts)) > 1:
        is_next = world.leads_its_host and not world.is_root
        world.on_each(lambda: fill_cache(sweep.points, clock.reason) if is_next else None)
    outcome, simulated = None, Simulated(saved)
    if world.is_root:
        planner = Planner(sweep.points, saved)
        node_count = len(set(world.hosts))
        nodes = f" of {node_count} nodes" if node_count > 1 else ""
        print(
            f"c2c_hpc {__version__}: {counted(len(sweep.points), 'point')} and "
            f"{counted(planner.tasks, 'task')} on {counted(world.size, 'rank')} "
            f"({world.library}){nodes}, in {store.root}"
        )
        if any(saved):
            print(f"resuming from {counted(sum(map(len, saved)), 'checkpoint')}")
        if len(computing_ranks(world.size)) > planner.tasks:
            print(
                "note: there are more ranks than tasks, so some stay idle. "
                "More seeds would use them."
            )
        for note in sweep.notes():
            print(f"note: {note}")
        for warning in sweep.warnings():
            print(f"warning: {warning}")
        progress = Progress(planner, store)
        outcome = Scheduler(world, planner, worker, progress, store).run(clock)
        progress.close()
        for index in planner.broken:  # its tasks reported more than they saved
            point = sweep.points[index]
            seeds = set(store.saved_seeds(point)).intersection(range(point.seeds))
            planner.states[index] = {seed: store.peek(point, seed).state for seed in seeds}
        simulated = Simulated(planner.states, planner.work_done > 0, (*planner.broken.values(),))
    else:
        serve(world, worker, clock)
    if failure := world.broadcast(outcome):
        raise SharedError(failure)
    return simulated
