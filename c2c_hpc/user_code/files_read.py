"""Notice the files that a user's function reads, since its fingerprint cannot hold them."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from typing import Any

from ..whose_code import is_users

_opened: ContextVar[set[str] | None] = ContextVar("opened", default=None)
# Imports and compilers read these.
_CODE, _SYSTEM = (".py", ".pyc", ".so"), ("/proc/", "/sys/", "/dev/", "/etc/", "/usr/")


def _note(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open" and (opened := _opened.get()) is not None:
        path, _, flags = arguments
        if not isinstance(path, int) and flags & os.O_ACCMODE != os.O_WRONLY:
            opened.add(os.path.abspath(os.fsdecode(path)))


@cache
def _listen() -> None:
    """Python cannot remove such a hook, so it is added once and then does nothing."""
    sys.addaudithook(_note)


@contextmanager
def noting_files(found: list[str]) -> Iterator[None]:
    """Add to `found` the files of data that this thread reads meanwhile."""
    _listen()
    token = _opened.set(opened := set[str]())
    try:
        yield
    finally:
        _opened.reset(token)
        for path in sorted(opened.difference(found)):
            is_data = not path.endswith(_CODE) and not path.startswith(_SYSTEM) and is_users(path)
            if is_data and os.path.isfile(path):
                found.append(path)
