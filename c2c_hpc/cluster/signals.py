"""Catch the signals that ask a job to stop. This is imported first, so it must stay light."""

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
_TERMINATING_SIGNALS = (signal.SIGTERM, signal.SIGINT, signal.SIGQUIT, signal.SIGHUP)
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
    """Whether this is the main thread, the only one that Python lets set a signal handler."""
    return threading.current_thread() is threading.main_thread()


def _is_pool_worker() -> bool:
    """Whether `multiprocessing` has started this process.

    Such a worker must die of a terminating signal. A pool would catch our exception, and its parent
    would wait for ever for the worker to end.
    """
    module = sys.modules.get("multiprocessing.process")
    return module is not None and module.parent_process() is not None


@contextmanager
def deferred() -> Iterator[None]:
    """Within the block, record the stop signals instead of letting them end the process.

    This is for a run inside a user's own script. Afterwards that script's handlers are put back,
    and get the signals that arrived meanwhile.
    """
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
            if callable(handlers[number]) or (number in _TERMINATING_SIGNALS and _is_pool_worker()):
                signal.raise_signal(number)


@contextmanager
def handlers_kept() -> Iterator[None]:
    """Block the stop signals while MPI loads and starts, and then restore their handlers.

    UCX would otherwise take over SIGHUP, and MPICH's ch3 SIGUSR1.
    """
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        if _in_main_thread():
            for number in STOP_SIGNALS:
                if (handler := signal.getsignal(number)) is not None:
                    signal.signal(number, handler)
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def ignore() -> None:
    """Ignore the stop signals while exiting: Python drops its handlers before the process ends."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def received() -> list[str]:
    """The names of the signals received so far, in order of arrival."""
    return _received
