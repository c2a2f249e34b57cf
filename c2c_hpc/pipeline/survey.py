"""What an output folder already holds, and whether the input may build on it."""

from collections import Counter
from collections.abc import Iterator

from ..analysis.findings import Findings
from ..cluster.planner import SavedStates
from ..cluster.world import World
from ..errors import FolderTaken
from ..paths import as_text
from ..points.point import Point, users_of
from ..storage.atomic import remove_leftovers
from ..storage.checkpoint import Checkpoint, DamagedCheckpoint, TaskState
from ..storage.store import Store
from ..studies.sweep import ParameterSweep
from ..tasks.loading import load_task
from ..tasks.restoring import misfit, saved_run
from ..tasks.saved import analyse_saved
from ..tasks.soundness import flaw
from ..user_code.edits import Verdict

_OTHER_REMEDY = (
    "or give the study a new name or the sweep a new output folder. Nothing was changed."
)


def _as_typed(value: object, other: object) -> str:
    """Spell a setting's `value` as an input file would, for a message that says it has changed.

    `other` is the value that it is compared with. A switch that is off is not stored, so None is
    spelled `false` if `other` shows that the setting is a switch.
    """
    return "false" if value is None and other in (True, "all") else str(value).lower()


def _refuse_mixing(
    sweep: ParameterSweep, store: Store, point: Point, seed: int, saved: Checkpoint
) -> None:
    """Refuse a checkpoint of another task, or one that was made with other settings.

    An intact checkpoint is somebody's work, so it is never set aside.
    """
    before, now = saved.header["settings"], point.identity.settings
    changes = [
        (key, _as_typed(before.get(key), now.get(key)), _as_typed(now.get(key), before.get(key)))
        for key in now | before
        if before.get(key) != now.get(key)
    ]
    if (saved.key, saved.seed) != (point.key, seed):
        also = "".join(f", with {key} {old} and not {new}" for key, old, new in changes)
        raise FolderTaken(
            f"{store.path(point, seed)} is intact, but holds seed {saved.seed} of the point "
            f"{saved.key}{also}. Move it away, {_OTHER_REMEDY}"
        )
    for key, old, new in changes:
        problem = f"changed from {old} to {new}, but `{point.study}` has saved work."
        raise FolderTaken(
            sweep.error(point.study, key, f"{problem} Restore the old value, {_OTHER_REMEDY}")
        )


def _verdicts(point: Point, saved: Checkpoint) -> Iterator[tuple[str, str, Verdict]]:
    """For each user's function and rule: its input key, its name, and whether it was edited."""
    for own in users_of(point):
        for name, verdict in own.verdicts(saved.header[own.name], saved_run(saved)):
            yield own.key, f"the function for `{name}`", verdict
    for place, rule in point.setup.rules.items():
        side = place.split()[0]
        yield side, rule.label, rule.compare(saved.header["rules"][place])


def _refuse_edits(sweep: ParameterSweep, point: Point, saved: Checkpoint) -> list[str]:
    """Refuse a checkpoint whose sums came from another version of a user's function.

    Returns warnings about what could not be compared.
    """
    doubts = []
    for key, label, verdict in _verdicts(point, saved):
        if verdict.is_edited:
            problem = (
                f"{label}, or a value or helper that it uses, has changed: it gives other "
                f"answers, but `{point.study}` has saved sums of the old ones. Restore it, "
                f"{_OTHER_REMEDY}"
            )
            raise sweep.error(point.study, key, problem)
        if verdict.doubt:
            doubts.append(f"in `{point.study}`, {verdict.doubt}")
    return doubts


def _checked(
    sweep: ParameterSweep, store: Store, point: Point, seed: int, saved: Checkpoint
) -> Checkpoint:
    if difference := misfit(point, saved):
        raise FolderTaken(
            f"{store.path(point, seed)} is intact, but was written by code that measures "
            f"otherwise: {difference}. Go on with that code, {_OTHER_REMEDY}"
        )
    if conflict := point.schedule.conflict(point.study, saved_run(saved)):
        raise FolderTaken(sweep.error(point.study, conflict[0], f"{conflict[1]}, {_OTHER_REMEDY}"))
    if problem := flaw(
        saved.arrays, point.setup.start.totals(point.setup, None), saved.state.swept
    ):
        raise DamagedCheckpoint(store.path(point, seed), problem)
    return saved


def verified(
    sweep: ParameterSweep, store: Store, point: Point, seed: int
) -> tuple[TaskState, list[str]]:
    """Read a whole checkpoint, and refuse it unless the input may go on from it.

    Returns its state, and warnings about what could not be compared.
    """
    saved = load_task(store, point, seed)
    _refuse_mixing(sweep, store, point, seed, saved)
    doubts = _refuse_edits(sweep, point, saved)
    return _checked(sweep, store, point, seed, saved).state, doubts


def verified_header(
    sweep: ParameterSweep, store: Store, point: Point, seed: int
) -> tuple[TaskState, list[str]]:
    """Like `verified`, but quick: read only the header, unless that shows a reason to refuse."""
    saved = store.peek(point, seed)
    is_own = (saved.key, saved.seed) == (point.key, seed)
    is_too_far = saved.state.measured > point.schedule.cap
    if is_own and saved.header["settings"] == point.identity.settings and not is_too_far:
        return saved.state, []
    return verified(sweep, store, point, seed)


def _left_out(damage: DamagedCheckpoint) -> str:
    return f"{damage}. It is left out; running the sweep again recomputes it."


def analyse_intact(
    sweep: ParameterSweep, store: Store, point: Point, states: dict[int, TaskState]
) -> Findings:
    """Analyse a point from its intact checkpoints.

    Each checkpoint is verified as it is read. If one is damaged, the analysis starts again without
    it.
    """
    remaining = dict(states)

    def load(seed: int) -> Checkpoint:
        # Without the job's lock, a running job may have gone on since the survey.
        saved = load_task(store, point, seed, states[seed] if store.lock_number else None)
        _refuse_mixing(sweep, store, point, seed, saved)
        return _checked(sweep, store, point, seed, saved)

    while True:
        try:
            return analyse_saved(point, load, remaining)
        except DamagedCheckpoint as damage:
            print(f"warning: {_left_out(damage)}")
            del remaining[
                next(seed for seed in remaining if store.path(point, seed) == damage.path)
            ]


def _survey_point(
    sweep: ParameterSweep, store: Store, point: Point, repair: bool
) -> tuple[dict[int, TaskState], list[str]]:
    states: dict[int, TaskState] = {}
    notices = []
    if repair:
        remove_leftovers(store.folder(point))
    for seed in store.saved_seeds(point):
        try:
            if repair:
                state, doubts = verified(sweep, store, point, seed)
                notices += doubts
            else:
                state = store.peek(point, seed).state
        except DamagedCheckpoint as damage:
            if repair:
                name = store.set_aside(point, seed).name
                notices.append(f"{damage}. It is set aside as {name} and recomputed.")
            else:
                notices.append(_left_out(damage))
        else:
            if seed < point.seeds:
                states[seed] = state
    return states, notices


def unused_note(sweep: ParameterSweep, store: Store) -> str | None:
    """A note on the checkpoints whose point or seed the input does not have."""
    seeds = {store.folder(point): point.seeds for point in sweep.points}
    unused = Counter(
        as_text(path.parents[1].name)
        for path in store.all_checkpoints()
        if not (number := path.stem.removeprefix("seed-")).isdecimal()
        or int(number) >= seeds.get(path.parent, 0)
    )
    counts = ", ".join(f"{count} of `{study}`" for study, count in sorted(unused.items()))
    if not unused:
        return None
    return (
        f"checkpoints that the folder's input does not list are left out: {counts}. To use them, "
        "run an input that has their points and seeds."
    )


def survey(world: World, sweep: ParameterSweep, store: Store, repair: bool) -> SavedStates:
    """Find the state of every saved task. Rank 0 gets them, and the other ranks an empty list.

    With `repair`, each checkpoint is verified, and a damaged one is set aside. Without it, only the
    headers are read.
    """
    mine = sweep.points[world.rank :: world.size]
    shares = world.gather(
        world.on_each(lambda: [_survey_point(sweep, store, point, repair) for point in mine])
    )
    found = (
        [shares[k % world.size][k // world.size] for k in range(len(sweep.points))]
        if shares
        else []
    )
    for notice in dict.fromkeys(notice for _, notices in found for notice in notices):
        print(f"warning: {notice}")
    return [states for states, _ in found]
