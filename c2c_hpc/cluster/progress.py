"""Show progress: a bar on a terminal, plain lines in a log, and a file for `status`."""

import json
import time
from contextlib import suppress
from datetime import timedelta
from typing import Any

from ..errors import RunError
from ..points.point import Point
from ..storage.atomic import write_text
from ..storage.store import Store
from .planner import Planner
from .terminal import on_terminal

_BAR_SECONDS, _FILE_SECONDS = 0.25, 2.0
_FIRST_LINE_SECONDS, _LONGEST_LINE_SECONDS = 10.0, 300.0


def clock_text(seconds: float) -> str:
    return str(timedelta(seconds=round(min(seconds, 1e13))))


def progress_line(state: dict[str, Any]) -> str:
    # A point with `sweeps: auto` counts only up to its next judgement, until it has a forecast.
    may_need_more = state.get("may_need_more")
    line = f"{'at most ' if may_need_more else ''}{state['fraction']:.1%} done, "
    line += f"{state['tasks_done']} of {state['tasks']} tasks finished"
    if silent := state.get("silent"):
        return f"{line}, waiting for {silent}"
    if state["seconds_left"] is None:
        return line
    bound = "at least" if may_need_more else "about"
    return f"{line}, {bound} {clock_text(state['seconds_left'])} left"


def settled_name(point: Point) -> str:
    """The name of `point` in the progress file, which does not depend on its place in the input."""
    return f"{point.study}/{point.key}" + (f"-{point.dynamics}" if point.shares_key else "")


def progress_state(planner: Planner, work_per_second: float) -> dict[str, Any]:
    estimable = work_per_second > 0 and not planner.finished
    return {
        "fraction": planner.fraction_done,
        "tasks_done": planner.tasks_done,
        "tasks": planner.tasks,
        "seconds_left": planner.work_left / work_per_second if estimable else None,
        "may_need_more": planner.may_need_more,
        "work_per_second": work_per_second,
        "settled": [
            settled_name(planner.points[k]) for k in sorted(planner.settled - planner.broken.keys())
        ],
        "forecasts": {
            settled_name(planner.points[k]): length for k, length in planner.forecasts.items()
        },
    }


class Progress:
    def __init__(self, planner: Planner, store: Store) -> None:
        self._planner, self._store, self._silent = planner, store, ""
        self._began = time.monotonic()
        self._next_look = self._next_file = 0.0
        self._next_line = _FIRST_LINE_SECONDS
        self._bar: Any = None
        if on_terminal():
            from tqdm import tqdm

            # tqdm's monitor would leave a thread behind in a caller's process.
            self._bar = type("Bar", (tqdm,), {"monitor_interval": 0})(
                total=1.0, bar_format="{bar:10} {desc}", ncols=79, nrows=24, mininterval=0
            )

    def _state(self, elapsed: float) -> dict[str, Any]:
        speed = self._planner.work_done / max(elapsed, 1e-9)
        return progress_state(self._planner, speed) | {"silent": self._silent}

    def show_silent(self, ranks: str) -> None:
        if ranks and ranks != self._silent:
            print(f"warning: no word from {ranks}, which may hang.", flush=True)
        self._silent = ranks

    def update(self, last: bool = False) -> None:
        elapsed = time.monotonic() - self._began
        if elapsed < self._next_look and not last:
            return
        state = self._state(elapsed)
        self._next_look = elapsed + (_BAR_SECONDS if self._bar is not None else _FILE_SECONDS)
        if self._bar is not None:
            self._bar.n = state["fraction"]
            self._bar.set_description_str(progress_line(state))
        elif elapsed >= self._next_line or last:
            print(f"[{clock_text(elapsed)}] {progress_line(state)}", flush=True)
            self._next_line = elapsed + min(
                max(elapsed / 2, _FIRST_LINE_SECONDS), _LONGEST_LINE_SECONDS
            )
        if elapsed >= self._next_file or last:
            self._next_file = elapsed + _FILE_SECONDS
            with suppress(RunError):  # not worth ending a run for
                self._store.require_lock()
                write_text(self._store.progress, json.dumps(state))

    def close(self) -> None:
        self.update(last=True)
        if self._bar is not None:
            self._bar.close()
