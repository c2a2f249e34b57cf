"""Keep a user's function, however slow or stuck, from keeping a job from stopping.

A call that runs long is interrupted by an exception when the job must stop, and its task is saved.
One that cannot be interrupted, because it is in compiled code, ends the process.
"""

import math
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from importlib import import_module
from typing import Any

import numpy as np

from ..errors import STOPPED_EARLY
from ..user_code.calling import Interrupt, this_thread
from . import signals
from .pulse import patience
from .stopping import StopClock

# When a long call is named in the log, and when it counts as hung, in multiples of `patience()`.
PATIENCES_TO_NAME, PATIENCES_TO_HANG = 2, 20
# A time limit leaves a call this long to end by itself. A signal does not wait.
_PATIENCES_OF_GRACE = 0.1
# The guard thread sends this signal during a long call, to make Python run `_on_nudge`.
_NUDGE, _NUDGE_SECONDS = signal.SIGURG, 0.4
_LONGEST_NAME = 200


def _is_interactive() -> bool:
    """Whether this is a notebook or a prompt, where an exit would lose the user's other work."""
    has_shell = "IPython" in sys.modules and sys.modules["IPython"].get_ipython() is not None
    return has_shell or hasattr(sys, "ps1")


def _as_array(text: str) -> np.ndarray:
    return np.frombuffer(bytearray(text.encode(errors="replace")), np.uint8)


class Watchdog:
    """Watches the calls of a user's functions on one rank.

    Its guard thread starts with the first call, so a sweep without such functions pays nothing.
    """

    def __init__(self, rank: int, clock: StopClock, cleanup: ExitStack) -> None:
        self.place = f"rank {rank} on {socket.gethostname()}"
        # This is called now and then during a long call. It may return a reason to stop.
        self.meanwhile: Callable[[], str | None] = lambda: None
        self._rank, self._clock, self._cleanup = rank, clock, cleanup
        self._state: np.ndarray | None = None
        self._name, self._calls, self._is_in_handler = bytearray(_LONGEST_NAME), 0, False
        self._began = 0.0

    def _listen(self) -> tuple[int, int]:
        """Install the handler of the guard thread's signal, and open a pipe for all signals.

        The pipe receives signals even while compiled code runs. Returns its reading and writing
        ends.
        """
        reader, writer = os.pipe()
        for end in (reader, writer):
            os.set_blocking(end, False)
            self._cleanup.callback(os.close, end)
        if not _is_interactive():
            former = signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
            self._cleanup.callback(signal.set_wakeup_fd, former)
        handler = signal.signal(_NUDGE, self._on_nudge) or signal.SIG_DFL
        self._cleanup.callback(signal.signal, _NUDGE, handler)
        for name in signals.received():
            os.write(writer, bytes([signal.Signals[name]]))
        return reader, writer

    @cached_property
    def _guard(self) -> Any:
        """The module `kernels.guard`, which is imported late because it needs numba."""
        return import_module("..kernels.guard", __package__)

    def _start(self) -> np.ndarray:
        guard = self._guard
        state, (reader, writer) = np.zeros(guard.ENTRIES, np.int64), self._listen()
        # Rank 0 names and ends the others if it can, so they wait for longer.
        exit_delay = patience() * (3 if self._rank else 1)
        named, hung = PATIENCES_TO_NAME * patience(), PATIENCES_TO_HANG * patience()
        seconds = np.array([_NUDGE_SECONDS, named, hung + exit_delay, exit_delay])
        texts = (
            f"warning: on {self.place}, ",
            f" has not returned for {named:.0f} s, and may hang.\n",
            f"c2c_hpc: stopped early, because on {self.place} ",
            " does not return and cannot be interrupted. Its task goes on from its last "
            "checkpoint when you run the same command again.\n",
        )
        arguments = (
            state,
            np.frombuffer(self._name, np.uint8),
            np.ceil(seconds * guard.TICKS_A_SECOND).astype(np.int64),
            reader,
            np.isin(np.arange(256), signals.listened_for()),
            os.getpid(),
            int(_NUDGE),
            0 if _is_interactive() else STOPPED_EARLY,
            tuple(map(_as_array, texts)),
            np.zeros(3, np.int32),
        )
        state[guard.CLOSED] = True
        guard.stand_guard(*arguments)  # compiled here, before any call can block the thread
        state[guard.CLOSED] = False
        thread = threading.Thread(target=guard.stand_guard, args=arguments, daemon=True)

        def close() -> None:
            state[guard.CLOSED] = True
            os.write(writer, b"\0")
            thread.join()

        state[guard.AGE] = -1
        thread.start()
        self._cleanup.callback(close)
        while state[guard.AGE] < 0:  # until the thread needs Python no more
            time.sleep(0.001)
        return state

    def begin(self, name: str) -> None:
        if self._state is None:
            self._state = self._start()
        guard = self._guard
        text = name.encode(errors="replace")[:_LONGEST_NAME]
        self._name[: len(text)], self._calls = text, self._calls + 1
        left = min(self._clock.wall, self._clock.slurm) - time.monotonic()
        self._state[guard.DUE] = math.floor(min(left, 1e12) * guard.TICKS_A_SECOND)
        self._state[guard.NAME_LENGTH], self._began = len(text), time.monotonic()
        self._state[guard.CALL] = self._calls

    def end(self) -> None:
        if self._state is not None:
            self._state[self._guard.CALL] = 0

    def _on_nudge(self, *_: object) -> None:
        """Interrupt the user's function if the job must stop, or if the function hangs.

        This is a signal handler, so Python runs it in the middle of the user's code.
        """
        guard = self._guard
        if self._state is None or not self._state[guard.CALL] or self._is_in_handler:
            return
        # The guard's count leaves out the time for which the job was suspended.
        seconds = min(time.monotonic() - self._began, self._state[guard.AGE] / guard.TICKS_A_SECOND)
        self._is_in_handler = True
        try:
            reason = self._clock.reason() or self.meanwhile()
        finally:
            self._is_in_handler = False
        if seconds >= PATIENCES_TO_HANG * patience():
            reason = reason or "a function hangs"
        grace = _NUDGE_SECONDS / 2 if signals.received() else _PATIENCES_OF_GRACE * patience()
        if reason and seconds >= grace:
            raise Interrupt(reason, seconds)


@contextmanager
def watching(rank: int, clock: StopClock) -> Iterator[Watchdog]:
    """Watch the calls of a user's functions within the block.

    Python handles signals only in its main thread, so calls in other threads are not watched.
    """
    with ExitStack() as cleanup:
        watchdog = Watchdog(rank, clock, cleanup)
        if threading.current_thread() is threading.main_thread():
            cleanup.callback(setattr, this_thread, "watcher", this_thread.watcher)
            this_thread.watcher = watchdog
        yield watchdog
