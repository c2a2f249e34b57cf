"""What an output folder already holds, and whether the input may build on it."""

from ..cluster.planner import SavedStates
from ..cluster.world import World
from ..storage.atomic import remove_leftovers
from ..storage.checkpoint import Checkpoint, DamagedCheckpoint, TaskState
from ..storage.store import Store
from ..studies.base import Point
from ..studies.sweep import Sweep
from ..tasks.ledgers import saved_run
from ..tasks.simulation import fits


def _as_typed(value: object) -> str:
    return str(value).lower()


def _refuse_mixing(sweep: Sweep, point: Point, saved: Checkpoint) -> None:
    keep = "or give the study a new name or the sweep a new output folder. Nothing was changed."
    before, now = saved.header["settings"], point.fixed_settings()
    for key in now | before:
        if (old := before.get(key)) != (value := now.get(key)):
            problem = (
                f"changed from {_as_typed(old)} to {_as_typed(value)}, but "
                f"`{point.study}` has saved work."
            )
            raise sweep.error(point.study, key, f"{problem} Restore the old value, {keep}")
    if fits(point, saved) and (conflict := point.conflict(saved_run(saved))):
        raise sweep.error(point.study, conflict[0], f"{conflict[1]}, {keep}")


def _survey_point(
    sweep: Sweep, store: Store, point: Point, repair: bool
) -> tuple[dict[int, TaskState], list[str]]:
    states, notices = {}, []
    if repair:
        remove_leftovers(store.folder(point))
    for seed in store.saved_seeds(point):
        try:
            saved = store.load(point, seed)
            _refuse_mixing(sweep, point, saved)
            if not fits(point, saved):
                raise DamagedCheckpoint(store.path(point, seed), "its arrays are not this task's")
        except DamagedCheckpoint as damage:
            if repair:
                notices.append(
                    f"{damage}. It is set aside as "
                    f"{store.set_aside(point, seed).name} and recomputed."
                )
            else:
                notices.append(f"{damage}. It is left out; running the sweep again recomputes it.")
            continue
        if seed < point.seeds:
            states[seed] = saved.state
    return states, notices


def survey(world: World, sweep: Sweep, store: Store, repair: bool) -> SavedStates:
    """Verify every checkpoint, the ranks sharing out the points. Only rank 0 gets the states."""
    mine = sweep.points[world.rank :: world.size]
    shares = world.gather(
        world.on_each(lambda: [_survey_point(sweep, store, point, repair) for point in mine])
    )
    found = (
        [shares[k % world.size][k // world.size] for k in range(len(sweep.points))]
        if shares
        else []
    )
    for _, notices in found:
        for notice in notices:
            print(f"warning: {notice}")
    return [states for states, _ in found]
