"""From results.h5 to the tables, figures and report."""

from ..cluster.memory import release_memory
from ..cluster.scheduler import stop_if_due
from ..cluster.stopping import StopClock
from ..cluster.world import World
from ..results.reading import read_results
from ..results.records import Results
from ..storage.store import Store


def publish(world: World, store: Store, clock: StopClock, figures: bool) -> Results:
    """Write all that derives from results.h5, the ranks sharing out the figures and tables."""
    from ..report import outputs

    results = world.on_root(lambda: read_results(store.results))
    written: dict[int, outputs.Written] = {}

    def do_share() -> None:
        for number, job in enumerate(outputs.plan(results, store.root, figures)):
            if number % world.size == world.rank and not clock.reason():
                if figures:
                    release_memory()
                written[number] = job()

    world.on_each(do_share)
    stop_if_due(world, clock)
    for share in world.gather(written):
        written |= share
    everything = [written[number] for number in sorted(written)]
    world.on_root(lambda: print(outputs.finish(results, store.root, everything)))
    return results
