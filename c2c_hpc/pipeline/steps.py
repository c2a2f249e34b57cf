"""A whole run, and a whole analysis. Every rank calls these together."""

from dataclasses import dataclass, replace

from ..cluster import pulse
from ..cluster.stopping import StopClock
from ..cluster.world import Failure, SharedError, World
from ..errors import FAILED, InputError
from ..results.records import Results
from ..storage.store import Store
from ..studies.sweep import Sweep
from .keeping import adopt_input
from .load import stored_sweep
from .ownership import owning, writing_results
from .publish import publish
from .reduce import reduce
from .simulate import simulate
from .survey import survey, unused_note


@dataclass(frozen=True)
class Request:
    """`command` is for the provenance. `started` is on rank 0's time.monotonic()."""

    command: str
    started: float
    figures: bool = True


def run_sweep(world: World, sweep: Sweep, request: Request) -> Results:
    """Simulate what is still missing, then reduce and publish."""
    clock = StopClock.for_worker()
    if world.is_root:
        pulse.say(incidents=str(Store(sweep.output.absolute()).incidents))
        clock = StopClock.for_job(request.started, sweep.walltime)
    with owning(world, Store(sweep.output)) as store:
        saved = survey(world, sweep, store, repair=True)
        with writing_results(world, store):
            world.on_root(lambda: adopt_input(sweep, store))
        saved, advanced, broken = simulate(world, sweep, store, saved, clock)
        # Post-processing cannot be resumed. A job with nothing else to do sees it through, or a
        # short walltime would requeue for ever.
        clock = clock if advanced else StopClock()
        with writing_results(world, store):
            reduce(world, sweep, store, saved, clock, request.command)
            results = publish(world, store, clock, request.figures)
    if broken := world.broadcast(broken):
        others = f" {len(broken) - 1} more points failed likewise." * (len(broken) > 1)
        message = f"{broken[0]}{others} All other results are written."
        raise SharedError(Failure(message, FAILED))
    return results


def _sweep_to_reduce(store: Store) -> Sweep | None:
    """None if the checkpoints are gone and only results.h5 is left."""
    if store.has_checkpoints():
        return stored_sweep(store)
    if store.results.is_file():
        return None
    stored_sweep(store)  # says so if this is no output folder
    raise InputError(f"{store.root} has no checkpoints yet. Try again after the first is written.")


def analyze_folder(world: World, store: Store, request: Request, serial_hdf5: bool = False) -> None:
    """Redo the post-processing from whatever is saved, without simulating."""
    clock = StopClock()
    if not world.on_root(store.has_checkpoints):
        world.on_root(lambda: _sweep_to_reduce(store))  # refuses before a lock is written
    with writing_results(world, store):
        if sweep := world.on_root(lambda: _sweep_to_reduce(store)):
            sweep = replace(sweep, serial_hdf5=sweep.serial_hdf5 or serial_hdf5)
            saved = survey(world, sweep, store, repair=False)
            if note := world.is_root and unused_note(sweep, store):
                print(f"note: {note}")
            reduce(world, sweep, store, saved, clock, request.command)
        elif world.is_root:
            print(f"there are no checkpoints, so {store.results} is kept as it is")
        publish(world, store, clock, request.figures)
