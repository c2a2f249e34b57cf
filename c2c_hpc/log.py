"""Standard output and error that can neither fail nor block, so that a log never costs work."""

import io
import os
import select
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

from .sharing import shared

_MOST_PENDING_BYTES = 1 << 20
_LAST_WAIT_SECONDS = 5.0


class _Log:
    """An output stream that never fails or blocks. Text that cannot be written yet is kept."""

    def __init__(self, stream: Any) -> None:
        self._stream, self._pending = stream, b""
        self._descriptor: int | None = None
        self._lock = threading.RLock()
        if type(stream) is io.TextIOWrapper:  # a notebook's stream only pretends to be a file
            with suppress(OSError, ValueError):
                self._descriptor = stream.fileno()
                stream.flush()

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        if self._descriptor is not None:
            with self._lock:
                self._pending += text.encode(self._stream.encoding, "backslashreplace")
                self._pending = self._pending[-_MOST_PENDING_BYTES:]
            if "\n" in text:
                self.flush()
        elif self._stream is not None:
            with suppress(OSError, ValueError):
                self._stream.write(text)
        return len(text)

    def flush(self, patience: float = 0.0) -> None:
        with self._lock, suppress(OSError, ValueError):
            if self._descriptor is not None:
                self._drain(self._descriptor, time.monotonic() + patience)
            elif self._stream is not None:
                self._stream.flush()

    def _drain(self, descriptor: int, deadline: float) -> None:
        while self._pending:
            if not select.select([], [descriptor], [], max(0, deadline - time.monotonic()))[1]:
                return
            self._pending = self._pending[os.write(descriptor, self._pending[: select.PIPE_BUF]) :]


@shared
@contextmanager
def harmless_log() -> Iterator[None]:
    logs: list[Any] = [_Log(sys.stdout), _Log(sys.stderr)]
    try:
        with redirect_stdout(logs[0]), redirect_stderr(logs[1]):
            yield
    finally:
        for log in logs:
            log.flush(_LAST_WAIT_SECONDS)


def fill_closed_streams() -> None:
    """Open /dev/null in place of any standard stream that is closed.

    Otherwise a checkpoint file could get that stream's descriptor, and a library print into it.
    """
    while (descriptor := os.open(os.devnull, os.O_RDWR)) <= 2:
        os.set_inheritable(descriptor, True)
    os.close(descriptor)
