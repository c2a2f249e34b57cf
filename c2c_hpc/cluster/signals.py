"""Remember a request to stop. This module is imported first, so it must stay light."""

import signal
from types import FrameType

_STOP_SIGNALS = (signal.SIGUSR1, signal.SIGTERM, signal.SIGINT)
_received: list[str] = []


def _remember(number: int, _frame: FrameType | None) -> None:
    _received.append(signal.Signals(number).name)


def listen() -> None:
    for number in _STOP_SIGNALS:
        signal.signal(number, _remember)


def ignore() -> None:
    """For the way out: Python drops its handlers before the process has ended."""
    for number in _STOP_SIGNALS:
        signal.signal(number, signal.SIG_IGN)


def received() -> str | None:
    return _received[0] if _received else None
