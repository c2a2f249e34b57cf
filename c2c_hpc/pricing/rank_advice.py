"""The advice of `check` on how busy the ranks would be, and on how to keep them busier."""

from collections.abc import Iterator
from itertools import chain

from ..cluster.idling import wall_seconds
from ..cluster.progress import clock_text
from ..cluster.scheduler import MOST_RANKS_WITH_COMPUTING_ROOT, computing_ranks
from ..wording import counted, listed
from .prices import Price

USUAL_RANKS = (256, 1024, 4096)
_BUSY_ENOUGH = 0.9
_MOST_SPLIT_TASKS = 200_000

# The seconds of each unfinished task, by its study.
Tasks = dict[str, list[float]]


def _busy_share(tasks: list[float], ranks: int) -> float:
    return sum(tasks) / ranks / wall_seconds(tasks, ranks)


def _fewer_ranks(tasks: list[float], ranks: int) -> int:
    """About the largest number of ranks, up to `ranks`, that the `tasks` keep 90% busy."""
    ranks = min(ranks, int(sum(tasks) / max(tasks) / _BUSY_ENOUGH))
    while ranks > 1 and _busy_share(tasks, ranks) < _BUSY_ENOUGH:
        ranks -= 1 + ranks // 100
    return ranks


def _splitting(by_study: Tasks, ranks: int, divisible: set[str]) -> tuple[list[str], int] | None:
    """The studies whose tasks should be split to keep `ranks` busy, and into how many parts.

    Returns None if that needs a study that is not in `divisible`, or too many tasks.
    """
    longest, parts = max(map(max, by_study.values())), 2
    while True:
        cut = [name for name in by_study if max(by_study[name]) > longest / parts]
        tasks = [
            piece
            for name, own in by_study.items()
            for piece in ([task / parts for task in own] * parts if name in cut else own)
        ]
        if not set(cut) <= divisible or len(tasks) > _MOST_SPLIT_TASKS:
            return None
        if _busy_share(tasks, ranks) >= _BUSY_ENOUGH:
            return cut, parts
        parts *= 2


def _advice(priced: list[Price], by_study: Tasks, ranks: int) -> str:
    tasks = list(chain(*by_study.values()))
    text = f"note: on {ranks} ranks, {counted(len(tasks), 'task')} would leave many idle."
    if len(computing_ranks(ranks)) < ranks and len(tasks) >= ranks:
        text += f" Above {MOST_RANKS_WITH_COMPUTING_ROOT} ranks, one only hands out the tasks."
    text += f" Use {counted(_fewer_ranks(tasks, ranks), 'rank')}"
    schedules = {one.point.study: one.point.schedule for one in priced}
    divisible = {name for name, one in schedules.items() if one.how_to_split(2) is not None}
    if splitting := _splitting(by_study, ranks, divisible):
        names, parts = splitting
        text += f", or give {listed([f'`{name}`' for name in names])} {parts} times the `seeds`"
        text += max(schedules[name].how_to_split(parts) or "" for name in names)
    return f"{text}."


def rank_lines(priced: list[Price], ranks: int | None) -> Iterator[str]:
    """Yield lines on the wall time and on how busy the ranks are, with advice if many idle.

    They are for `ranks` ranks, or for some usual numbers of ranks if that is None.
    """
    by_study: Tasks = {}
    for one in priced:
        if own := one.tasks(one.planned):
            by_study.setdefault(one.point.study, []).extend(own)
    tasks, crowded = list(chain(*by_study.values())), None
    for count in [ranks] if ranks else [count for count in USUAL_RANKS if count <= len(tasks)]:
        wall = wall_seconds(tasks, count)
        busy = sum(tasks) / count / wall
        time = clock_text(wall) if wall >= 1 else "under a second"
        yield f"on {counted(count, 'rank')}: {time}, with the ranks {busy:.0%} busy"
        if busy < _BUSY_ENOUGH:
            crowded = crowded or count
    if crowded:
        yield _advice(priced, by_study, crowded)
