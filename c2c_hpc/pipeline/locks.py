"""Who may simulate in an output folder, and who may write its results."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

from ..cluster.world import World
from ..errors import InputError, RunError
from ..storage.atomic import remove_leftovers
from ..storage.lock import FolderLock
from ..storage.store import Store


@contextmanager
def owning(world: World, store: Store) -> Iterator[None]:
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


@contextmanager
def writing_results(world: World, store: Store) -> Iterator[None]:
    """Take turns with any `analyze`, so that an older state never replaces a newer one."""
    lock = FolderLock(store.control, "results")

    def wait_for_turn() -> None:
        try:
            while not lock.try_acquire():
                time.sleep(1)
        except OSError as error:
            raise RunError(
                f"cannot write to {store.root}: {error.strerror}. What was saved is intact."
            ) from None
        for folder in (store.root, store.root / "tables", store.root / "figures"):
            remove_leftovers(folder)

    try:
        world.on_root(wait_for_turn)
        yield
    finally:
        lock.release()
