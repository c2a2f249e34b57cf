"""Lock an output folder, so that only one job simulates in it and only one writes its results."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from ..cluster.allocation import slurm_job
from ..cluster.pulse import patience
from ..cluster.world import Failure, SharedError, World
from ..errors import BAD_INPUT, InputError, RunError
from ..storage.atomic import remove_leftovers
from ..storage.lock import FolderLock
from ..storage.store import Store


def _require_shared(world: World, store: Store, lock: FolderLock) -> None:
    """Refuse the output folder unless every node sees the lock that rank 0 has just taken."""
    mark = world.broadcast((lock.number, lock.token))
    sees = world.allgather(not world.leads_its_host or lock.is_in_view(*mark))
    if blind := [host for host, seen in zip(world.hosts, sees, strict=True) if not seen]:
        message = (
            f"{', '.join(blind[:8])} cannot see the output folder {store.root} that "
            f"{world.hosts[0]} has opened. Choose an --output that all nodes share."
        )
        raise SharedError(Failure(message, BAD_INPUT))


@contextmanager
def owning(world: World, store: Store) -> Iterator[Store]:
    """Lock the output folder for this job, and yield the store to write through.

    From then on, an earlier job that held the lock may write nothing more.
    """
    # Only a requeued job waits for its own earlier start. Otherwise a process with the same
    # job ID is a rival like any other.
    is_requeued = os.environ.get("SLURM_RESTART_COUNT", "0") != "0"
    lock = FolderLock(store.control, "job", slurm_job())

    def acquire() -> None:
        try:
            lock.acquire(2 * patience() if is_requeued else None)
        except OSError as error:
            raise InputError(
                f"cannot write to the output folder {store.root}: {error.strerror}. "
                "Free some space, mend the permissions, or choose another --output."
            ) from None

    try:
        world.on_root(acquire)
        _require_shared(world, store, lock)
        yield replace(store, lock_number=world.broadcast(lock.number))
    finally:
        lock.release()


@contextmanager
def writing_results(world: World, store: Store) -> Iterator[None]:
    """Hold the lock on the results, after waiting for any other run or `analyze` that has it.

    Taking turns ensures that older results never replace newer ones.
    """
    lock = FolderLock(store.control, "results")

    def wait_for_turn() -> None:
        try:
            while not lock.try_acquire():
                time.sleep(1)
        except OSError as error:
            raise RunError(
                f"cannot write to {store.root}: {error.strerror}. What was saved is intact."
            ) from None
        store.require_lock()
        for folder in (store.root, store.root / "tables", store.root / "figures"):
            remove_leftovers(folder)

    try:
        world.on_root(wait_for_turn)
        if store.lock_number is None:
            _require_shared(world, store, lock)
        yield
    finally:
        lock.release()
