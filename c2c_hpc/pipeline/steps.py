"""The sequence of steps in `run` and in `analyze`. Every rank calls these functions together."""

import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..cluster import pulse
from ..cluster.stopping import StopClock
from ..cluster.watchdog import watching
from ..cluster.world import Failure, SharedError, World
from ..config.document import Document, read_text
from ..config.values import BadValue, duration
from ..errors import FAILED, InputError
from ..results.records import Results
from ..storage.store import Store
from ..studies.sweep import ParameterSweep
from .functions import unpack_functions
from .keeping import adopt_input
from .load import restore_copies, stored_sweep, use_kept_copies
from .mending import mend_without_checkpoints
from .ownership import owning, writing_results
from .publish import publish
from .reduce import reduce
from .simulate import simulate
from .survey import survey, unused_note


@dataclass(frozen=True)
class Request:
    """How a run was asked for.

    `command` goes into the provenance. `started` is rank 0's time.monotonic() at the start.
    """

    command: str
    started: float
    figures: bool = True


def _stated_walltime(entries: Any, override: Any) -> float | None:
    """The walltime in seconds, from `override` or else from the input's entries.

    A missing or bad value gives None. A bad one is reported later, when the whole input is read.
    """
    stated = (entries[key] for key in entries if str(key).lower() == "walltime")
    with suppress(BadValue, TypeError):
        return duration(next(stated, None) if override is None else override)
    return None


@contextmanager
def loading(source: Any, walltime: Any, request: Request) -> Iterator[None]:
    """Enforce the walltime while the input is read, because a user's code already runs then."""
    entries = source if isinstance(source, Mapping) else {}
    if isinstance(source, Path):
        entries = Document(str(source), read_text(source)).data
    entries = entries if isinstance(entries, Mapping) else {}
    with watching(0, StopClock.until(request.started, _stated_walltime(entries, walltime))):
        yield


def _clock(world: World, sweep: ParameterSweep, request: Request) -> StopClock:
    if world.is_root:
        pulse.say(incidents=str(Store(sweep.output.absolute()).incidents))
    clock = StopClock.for_job(request.started, sweep.walltime) if world.is_root else StopClock()
    seconds_left = world.broadcast(clock.wall - time.monotonic())
    return clock if world.is_root else StopClock.for_worker(seconds_left)


def run_sweep(world: World, sweep: ParameterSweep, request: Request) -> Results:
    """Simulate what is still missing, then write results.h5, the tables, figures and report."""
    clock = _clock(world, sweep, request)
    with ExitStack() as held:
        watchdog = held.enter_context(watching(world.rank, clock))
        by_rank = world.gather(world.on_each(lambda: unpack_functions(sweep)))
        for warning in dict.fromkeys(text for warnings in by_rank for text in warnings):
            print(f"warning: {warning}")
        store = held.enter_context(owning(world, Store(sweep.output)))
        use_kept_copies(sweep, store)
        saved = survey(world, sweep, store, repair=True)
        with writing_results(world, store):
            world.on_root(lambda: adopt_input(sweep, store))
        saved, advanced, broken = simulate(world, sweep, store, saved, clock, watchdog)
        # Post-processing cannot be resumed. A job with nothing else to do sees it through, or a
        # short walltime would requeue for ever.
        clock = clock if advanced else StopClock()
        with writing_results(world, store):
            reduce(world, sweep, store, saved, clock, request.command)
            results = publish(world, store, clock, request.figures)
    if broken := world.broadcast(broken):
        others = f" {len(broken) - 1} more points failed likewise." if len(broken) > 1 else ""
        message = f"{broken[0]}{others} All other results are written."
        raise SharedError(Failure(message, FAILED))
    return results


def _sweep_to_reduce(store: Store) -> ParameterSweep | None:
    """The folder's stored sweep, or None if the checkpoints are gone but results.h5 is left."""
    if store.has_checkpoints():
        return stored_sweep(store)
    if store.results.is_file():
        return None
    stored_sweep(store)  # raises a clearer error if this is not an output folder
    raise InputError(f"{store.root} has no checkpoints yet. Try again after the first is written.")


def analyze_folder(world: World, store: Store, request: Request, serial_hdf5: bool = False) -> None:
    """Redo the post-processing from whatever is saved, without simulating."""
    clock = StopClock()
    if not world.on_root(store.has_checkpoints):
        world.on_root(lambda: _sweep_to_reduce(store))  # refuses before a lock is written
    with writing_results(world, store):
        if sweep := world.on_root(lambda: _sweep_to_reduce(store)):
            sweep = replace(sweep, serial_hdf5=sweep.serial_hdf5 or serial_hdf5)
            world.on_root(lambda: restore_copies(sweep, store))
            use_kept_copies(sweep, store)
            saved = survey(world, sweep, store, repair=False)
            if note := world.is_root and unused_note(sweep, store):
                print(f"note: {note}")
            reduce(world, sweep, store, saved, clock, request.command)
        else:
            world.on_root(lambda: mend_without_checkpoints(store))
        publish(world, store, clock, request.figures)
