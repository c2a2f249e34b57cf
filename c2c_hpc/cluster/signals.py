"""Remember a request to stop. This module is imported first, so it must stay light."""

import signal
from collections.abc import Iterator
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
_received: list[str] = []


def _remember(number: int, _frame: FrameType | None) -> None:
    _received.append(signal.Signals(number).name)


def listen() -> None:
    for number in STOP_SIGNALS:
        under_nohup = number == signal.SIGHUP and signal.getsignal(number) == signal.SIG_IGN
        if not under_nohup:
            signal.signal(number, _remember)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)


@contextmanager
def handlers_kept() -> Iterator[None]:
    """For loading and starting MPI, where UCX takes SIGHUP and MPICH's ch3 takes SIGUSR1."""
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        for number in STOP_SIGNALS:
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
