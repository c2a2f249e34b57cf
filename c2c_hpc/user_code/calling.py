"""All calls of a user's code go through here, so that they can be named and interrupted."""

import threading
import traceback
from collections.abc import Callable
from typing import Any, Protocol

from ..errors import FunctionInterrupted
from ..whose_code import is_users


class Interrupt(BaseException):
    """The exception that interrupts a user's code. An `except Exception` does not catch it."""

    def __init__(self, reason: str, seconds: float) -> None:
        super().__init__(reason)
        self.seconds = seconds


class UsersError(Exception):
    """An exception from a user's code, or its `sys.exit()`, with a description as the message."""


class Watcher(Protocol):
    def begin(self, name: str) -> None: ...

    def end(self) -> None: ...


class _Thread(threading.local):
    watcher: Watcher | None = None


# A run puts its watchdog here.
this_thread = _Thread()


def described(error: BaseException) -> str:
    """Describe `error` in one message: its type, its text, and its last line in the user's code."""
    frames = [one for one in traceback.extract_tb(error.__traceback__) if is_users(one.filename)]
    place = f" ({frames[-1].filename}, line {frames[-1].lineno})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"


def _call(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    try:
        return function(*arguments)
    except (KeyboardInterrupt, Interrupt):
        raise
    except BaseException as error:
        raise UsersError(described(error)) from None


def call(name: str, function: Callable[..., Any], *arguments: Any) -> Any:
    """Call a user's `function` with `arguments`, so that the job can interrupt it.

    What it raises becomes a `UsersError`. `name` is for messages, such as "the function for `c3`".
    """
    if (watcher := this_thread.watcher) is None:
        return _call(function, arguments)
    try:
        try:
            watcher.begin(name)
            return _call(function, arguments)
        finally:
            watcher.end()
    except Interrupt as interrupt:
        watcher.end()  # the interrupt may have come just before the first
        raise FunctionInterrupted(name, str(interrupt), interrupt.seconds) from None
