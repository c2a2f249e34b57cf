"""Wait for what another node has written: NFS remembers for a while that a name was missing."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from ..errors import RunError

PATIENCE_SECONDS = 40.0
_POLL_SECONDS = 0.25


def comes_into_view(path: Path, is_right: Callable[[], object]) -> bool:
    deadline = time.monotonic() + PATIENCE_SECONDS
    while True:
        with suppress(OSError):
            if is_right():
                return True
        if time.monotonic() > deadline:
            return False
        time.sleep(_POLL_SECONDS)
        for folder in reversed(path.absolute().parents):  # opening one refreshes what NFS knows
            with suppress(OSError):
                os.scandir(folder).close()


def await_file(path: Path, is_right: Callable[[], object]) -> None:
    if not comes_into_view(path, is_right):
        raise RunError(
            f"{os.uname().nodename} does not see {path} as this job saved it, even after "
            f"{PATIENCE_SECONDS:.0f} s. Nothing else is used in its place. Check that the nodes "
            "share the folder and that nothing else writes there, then run the same command again."
        )
