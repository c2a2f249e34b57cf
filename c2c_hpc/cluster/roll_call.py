"""The supervisor's record of what each rank has said, and when. It does no I/O."""

import json
import re
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from .pulse import MARK, patience

# The pattern includes the label that a launcher may put before each line.
_HEARTBEAT_LINE = re.compile(rf"(?m:^ *\[?[\d,]+\]?(?:<stdout>)?:? ?)?{MARK}(.*?)\r?\n")
# A slow file system may hold a rank up for long while it starts or loads a library.
_PATIENCES_TO_START = 20
_MOST_NAMED = 8


def named(ranks: Iterable[tuple[int, str]]) -> str:
    """List pairs of rank and host for a message, as in `rank 2 on n1, rank 3 on n1`."""
    names = [f"rank {rank} on {host}" for rank, host in sorted(ranks)]
    more = len(names) - _MOST_NAMED
    text = ", ".join(names[:_MOST_NAMED])
    if more > 0:
        text += f" and {more} more"
    return text


class RollCall:
    def __init__(self) -> None:
        self.ranks: dict[int, dict[str, Any]] = {}
        # The seconds that the supervisor has listened for. This clock stops while the whole job
        # is suspended, so that no rank seems lost afterwards.
        self.now = 0.0
        self._heard_at: dict[int, float] = {}
        self._last_word_of_start = 0.0
        self._held = ""

    def _hear(self, found: re.Match[str]) -> str:
        with suppress(ValueError, KeyError, TypeError):
            words = json.loads(found[1])
            rank, has_died = words["rank"], "has_died" in words
            self.ranks[rank] = self.ranks[rank] | words if has_died else words
            self._heard_at[rank] = self.now
            if not self.ranks[rank].get("joined"):
                self._last_word_of_start = self.now
        return ""

    def without_words(self, text: str) -> str:
        """Record the heartbeats in the next piece of the ranks' output, and return the rest.

        An incomplete heartbeat is held back until the next piece.
        """
        text, mark, rest = _HEARTBEAT_LINE.sub(self._hear, self._held + text).partition(MARK[0])
        self._held = mark + rest
        if "\n" in rest:  # it only looked like the start of a heartbeat
            self._held = ""
            return text + self.without_words(rest)
        return text

    def said(self, key: str) -> Any:
        """The value of `key` from the first rank that has reported one, or None."""
        return next((words[key] for words in self.ranks.values() if key in words), None)

    def _is_silent(self, rank: int, seconds: float) -> bool:
        words, since = self.ranks[rank], self._heard_at[rank]
        if "has_died" in words:
            return True
        if not words.get("joined"):
            # A rank cannot speak while it waits inside MPI_Init for one that is still starting.
            since = max(since, self._last_word_of_start)
        is_held_up = words.get("loading") or not words.get("joined")
        return self.now - since > seconds * (_PATIENCES_TO_START if is_held_up else 1)

    def silent(self, share: float = 1.0) -> list[int]:
        """The ranks that have died, or have been silent for over `share` of the time allowed."""
        seconds = share * patience()
        return [rank for rank in self.ranks if self._is_silent(rank, seconds)]

    def unsaved(self) -> list[int]:
        """The ranks that may have unsaved work: they hold a task, or have not heard of the stop."""
        return [k for k, words in self.ranks.items() if words.get("task") or not words["heard"]]

    def names(self, ranks: list[int]) -> str:
        return named((rank, self.ranks[rank]["host"]) for rank in ranks)

    def tasks(self, ranks: list[int]) -> list[str]:
        return sorted(filter(None, (self.ranks[rank].get("task") for rank in ranks)))
