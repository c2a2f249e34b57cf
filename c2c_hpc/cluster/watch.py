"""The supervisor's decisions: when to ask the ranks to stop, when to kill them, the exit code."""

import enum
import signal
import sys
from collections.abc import Sequence
from pathlib import Path

from ..errors import FAILED, FINISHED, STOPPED_EARLY
from ..storage.incidents import record_incident
from .allocation import job_name
from .pulse import patience
from .roll_call import RollCall

# How launchers report that SIGUSR1 came before the ranks could catch it.
_KILLED_WHILE_STARTING = (-signal.SIGUSR1, signal.SIGUSR1, 128 + signal.SIGUSR1)
# After this long, another Ctrl-C ends a job that does not stop.
_INSISTING_SECONDS = 10.0
# These waits are multiples of `patience()`. The first is longer than the 2 after which rank 0 gives
# up on the others, because rank 0 knows better which of them hang.
_PATIENCES_TO_STOP = 2.5
_PATIENCES_TO_ASK_AGAIN = 1 / 6
_PATIENCES_TO_LEAVE = 1.0
_PATIENCES_TO_SUSPECT = 1 / 4


class Action(enum.Enum):
    WAIT, ASK, KILL = range(3)


def _tell(text: str) -> None:
    print(f"c2c_hpc: {text}", file=sys.stderr, flush=True)


def report_loss(incidents: Path | None, text: str, tasks: list[str]) -> tuple[str, int]:
    """Record that the job has lost ranks, and return its message and exit code."""
    why_give_up = incidents and record_incident(incidents, job_name(), text, tasks)
    if why_give_up:
        return f"{text}. {why_give_up}, so it is not tried again. What was saved is intact.", FAILED
    return f"{text}. Run the same command to resume from the checkpoints.", STOPPED_EARLY


class LossWatch:
    """Decides the supervisor's next action, and the job's exit code, from the ranks' heartbeats.

    If the ranks send none, it only passes signals on, and goes by the launcher's exit code.
    """

    def __init__(self, roll: RollCall, ranks_speak: bool) -> None:
        self._roll, self._ranks_speak = roll, ranks_speak
        self._signals, self._missing = 0, list[int]()
        self._wanted_at: float | None = None
        self._ended_at: float | None = None
        self._ask_at, self._problem = 0.0, "stopped answering"

    def _since(self, then: float | None) -> float:
        return -1.0 if then is None else self._roll.now - then

    def _want_stop(self, why: str) -> None:
        if self._wanted_at is None:
            self._wanted_at = self._roll.now
            _tell(f"{why}: asking the ranks to save.")

    def _must_kill(self) -> bool:
        roll = self._roll
        if roll.said("code") is not None:
            self._ended_at = self._ended_at or roll.now
            is_overdue = self._since(self._wanted_at) > _PATIENCES_TO_STOP * patience()
            return (
                self._since(self._ended_at)
                > (_PATIENCES_TO_SUSPECT if is_overdue else _PATIENCES_TO_LEAVE) * patience()
            )
        # A rank whose MPI call has failed knows that another is gone.
        if self._missing or roll.silent(_PATIENCES_TO_SUSPECT if roll.said("cut_off") else 1):
            self._missing = self._missing or roll.silent(_PATIENCES_TO_SUSPECT)
            self._want_stop(f"{roll.names(self._missing)} stopped answering")
            if set(roll.unsaved()) <= set(roll.silent(_PATIENCES_TO_SUSPECT)):
                return True
        elif roll.said("cut_off"):
            self._want_stop("the ranks have lost contact")
        if self._since(self._wanted_at) <= _PATIENCES_TO_STOP * patience():
            return False
        if not self._missing:
            self._missing = roll.unsaved() or list(roll.ranks)
            self._problem = f"did not stop within {_PATIENCES_TO_STOP * patience():.0f} s"
        return True

    def next_action(self, received: Sequence[str]) -> Action:
        roll, fresh, self._signals = self._roll, received[self._signals :], len(received)
        if "SIGINT" in fresh and self._since(self._wanted_at) > _INSISTING_SECONDS:
            return Action.KILL
        if fresh:
            self._want_stop(fresh[0])
        if not self._ranks_speak:
            return Action.ASK if fresh else Action.WAIT
        if self._must_kill():
            return Action.KILL
        # A rank that is still starting would miss the signal, or die of it. A launcher may drop it.
        is_due = self._wanted_at is not None and roll.said("joined") and roll.now >= self._ask_at
        if not is_due or self._ended_at or all(words["heard"] for words in roll.ranks.values()):
            return Action.WAIT
        self._ask_at = roll.now + _PATIENCES_TO_ASK_AGAIN * patience()
        return Action.ASK

    def exit_code(self, launcher_code: int) -> int:
        roll, was_asked = self._roll, self._signals > 0
        if (code := roll.said("code")) is not None:
            return int(code)
        if not roll.ranks or (not roll.said("joined") and not self._missing):
            if was_asked and (self._ranks_speak or launcher_code in _KILLED_WHILE_STARTING):
                return STOPPED_EARLY
            if launcher_code == FINISHED and self._ranks_speak:
                _tell("error: the launcher ended, but no rank has said that the job is finished.")
                return FAILED
            if not roll.ranks or launcher_code in (FAILED, 2):  # MPI itself could not start
                return launcher_code if launcher_code >= 0 else FAILED
        missing = (
            self._missing
            or roll.silent(_PATIENCES_TO_SUSPECT)
            or roll.unsaved()
            or list(roll.ranks)
        )
        problem = self._problem if self._missing else "ended without a word"
        incidents = roll.said("incidents")
        text, code = report_loss(
            incidents and Path(incidents), f"{roll.names(missing)} {problem}", roll.tasks(missing)
        )
        _tell(f"error: {text}" if code == FAILED else text)
        return code
