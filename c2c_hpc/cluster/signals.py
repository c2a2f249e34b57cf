"""Remember a request to stop. This module is imported first, so it must stay light."""

import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

# Slurm, PBS and Grid Engine warn with USR1, USR2 or XCPU, and cancel with TERM.
STOP_SIGNALS = (
    signal.SIGUSR1,
    signal.SIGUSR2,
    signal.SIGXCPU,
    signal.SIGALRM,
    signal.SIGTERM,
    signal.SIGINT,
    signal.SIGQUIT,
    signal.SIGHUP,
)
_ENDING = (signal.SIGTERM, signal.SIGINT, signal.SIGQUIT, signal.SIGHUP)
_received: list[str] = []


def _remember(number: int, _frame: FrameType | None) -> None:
    _received.append(signal.Signals(number).name)


def listen(numbers: Sequence[int] = STOP_SIGNALS) -> None:
    for number in numbers:
        under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, _remember)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, numbers)


def listened_for() -> list[int]:
    return [number for number in STOP_SIGNALS if signal.getsignal(number) is _remember]


def _in_main_thread() -> bool:
    """Python lets no other thread set a handler."""
    return threading.current_thread() is threading.main_thread()


def _is_pool_worker() -> bool:
    """A pool would catch our exception, and its parent wait for ever for the worker to end."""
    module = sys.modules.get("multiprocessing.process")
    return module is not None and module.parent_process() is not None


@contextmanager
def deferred() -> Iterator[None]:
    """Listen in a caller's process. Its own handlers come back, and then get what was received."""
    if not _in_main_thread():
        yield
        return
    # SIGALRM serves the caller's timers, and a handler that was set from C cannot be put back.
    untouched = (None, signal.SIG_IGN)
    handlers = {number: signal.getsignal(number) for number in STOP_SIGNALS}
    handlers = {
        n: old for n, old in handlers.items() if old not in untouched and n != signal.SIGALRM
    }
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [])
    listen(list(handlers))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)
        missed = [signal.Signals[name] for name in dict.fromkeys(_received)]
        _received.clear()
        for number in missed:
            if callable(handlers[number]) or (number in _ENDING and _is_pool_worker()):
                signal.raise_signal(number)


@contextmanager
def handlers_kept() -> Iterator[None]:
    """For loading and starting MPI, where UCX takes SIGHUP and MPICH's ch3 takes SIGUSR1."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        for number in STOP_SIGNALS if _in_main_thread() else ():
            if (handler := signal.getsignal(number)) is not None:
                signal.signal(number, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def ignore() -> None:
    """For the way out: Python drops its handlers before the process has ended."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def received() -> list[str]:
    """The names of the signals so far, the first one first."""
    return _received
