"""Write the tables, the figures and the report from results.h5."""

import os
from pathlib import Path

from ..cluster.memory import release_memory
from ..cluster.scheduler import stop_if_due
from ..cluster.stopping import StopClock
from ..cluster.world import World
from ..results.reading import read_results
from ..results.records import Results
from ..storage.store import Store
from ..storage.visibility import await_file


def _fingerprint(path: Path) -> tuple[int, int]:
    """The size and modification time of a file. Opening it makes NFS ask its server afresh."""
    with path.open("rb") as file:
        status = os.fstat(file.fileno())
    return status.st_size, int(status.st_mtime)


def publish(world: World, store: Store, clock: StopClock, figures: bool) -> Results:
    """Write the tables, figures and report from results.h5. The ranks share the work."""
    from ..report import outputs

    results = world.on_root(lambda: read_results(store.results))
    fingerprint = world.on_root(lambda: _fingerprint(store.results))
    written: dict[int, outputs.Written] = {}

    def do_share() -> None:
        await_file(store.results, lambda: _fingerprint(store.results) == fingerprint)
        for number, job in enumerate(outputs.plan(results, store.root, figures)):
            if number % world.size == world.rank and not clock.reason():
                if figures:
                    release_memory()
                store.require_lock()
                written[number] = job()

    world.on_each(do_share)
    stop_if_due(world, clock)
    for share in world.gather(written):
        written |= share
    everything = [written[number] for number in sorted(written)]

    def finish() -> None:
        for path in (path for item in everything for path in item.files):
            await_file(path, path.is_file)
        store.require_lock()
        print(outputs.finish(results, store.root, everything))

    world.on_root(finish)
    return results
