"""The one door through which a user's code is run, so that it can be named and interrupted."""

import threading
import traceback
from collections.abc import Callable
from typing import Any, Protocol

from ..errors import FunctionInterrupted
from ..whose_code import is_users


class Interrupt(BaseException):
    """Raised inside a user's code, whose `except Exception` lets it pass."""

    def __init__(self, reason: str, seconds: float) -> None:
        super().__init__(reason)
        self.seconds = seconds


class UsersError(Exception):
    """What a user's code has raised, in words. That includes its `sys.exit()`."""


class Watcher(Protocol):
    def begin(self, name: str) -> None: ...

    def end(self) -> None: ...


class _Thread(threading.local):
    watcher: Watcher | None = None


# A run puts its watchdog here.
this_thread = _Thread()


def described(error: BaseException) -> str:
    """The error with its last place in the user's code, and no traceback."""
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
    """`name` is for messages, such as "the function for `c3`"."""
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
