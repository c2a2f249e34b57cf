"""The heartbeat by which a rank tells the supervising process its state.

The state says that the rank lives, which task it holds unsaved, and how the job ended. Each
heartbeat is a marked line of standard output, which every launcher carries. This module is imported
first, so it must stay light.
"""

import faulthandler
import json
import math
import os
import select
import socket
import stat
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from . import signals

# Open MPI passes only variables with its own prefix to other hosts.
SUPERVISED_KEY = "OMPI_C2C_SUPERVISED"
MARK = "\x1ec2c "
_PATIENCE_KEY, _PATIENCE_SECONDS = "C2C_PATIENCE", 30.0
_BEATS_PER_PATIENCE = 15

# A heartbeat may fall between the announcement of a library and its loading. So heartbeats keep
# saying `loading` for this long.
_SECONDS_UNTIL_LOADING = 0.1
_state: dict[str, Any] = {}
_loading_since = -math.inf


def patience() -> float:
    """The seconds of silence after which a rank counts as lost. Other waits are multiples."""
    with suppress(KeyError, ValueError):
        if 0 < (seconds := float(os.environ[_PATIENCE_KEY])) < 1e6:
            return seconds
    return _PATIENCE_SECONDS


def is_supervised() -> bool:
    return bool(_state)


def note(**news: Any) -> None:
    """Update this rank's state. The supervisor learns of it with the next heartbeat."""
    if _state:
        _state.update(news)


def say(**news: Any) -> None:
    """Update this rank's state, and send it to the supervisor at once.

    A full log drops the line, but every heartbeat repeats the whole state.
    """
    note(**news)
    if _state:
        line = MARK + json.dumps(_state | {"heard": bool(signals.received())}) + "\n"
        with suppress(OSError):
            if select.select([], [1], [], 1.0)[1]:
                os.write(1, line.encode())


def _sockets() -> list[int]:
    found = []
    for name in os.listdir("/dev/fd"):
        with suppress(OSError):
            if stat.S_ISSOCK(os.fstat(int(name)).st_mode):
                found.append(int(name))
    return found


@contextmanager
def stand_in() -> Iterator[None]:
    """Within the block, run a helper shell that holds this rank's sockets open if the rank dies.

    A closed socket would make Slurm kill all other ranks before they have saved, or crash their MPI
    library. The shell also tells the supervisor of the death.
    """
    if not _state:
        yield
        return
    last_words = MARK + json.dumps({"rank": _state["rank"], "has_died": True})
    ignored = " ".join(number.name.removeprefix("SIG") for number in signals.STOP_SIGNALS)
    script = f'trap "" {ignored}; read _ || {{ printf "%s\\n" "$0"; exec sleep "$1"; }}'
    command = ["/bin/sh", "-c", script, last_words, str(math.ceil(3 * patience()))]
    with subprocess.Popen(command, stdin=subprocess.PIPE, pass_fds=_sockets()) as shell:
        try:
            yield
        finally:
            shell.communicate(b"\n")


def _announce_loading(event: str, arguments: tuple[Any, ...]) -> None:
    """An audit hook that tells the supervisor before a compiled library is loaded.

    Python runs no other thread during the loading, so the heartbeats pause. On a busy file system
    that can take minutes, and the rank must not be taken for lost.
    """
    global _loading_since
    if event == "ctypes.dlopen" or (event == "import" and arguments[1] is not None):
        _loading_since = time.monotonic()
        if not _state.get("loading"):
            say(loading=True)


def _beat() -> None:
    while True:
        time.sleep(patience() / _BEATS_PER_PATIENCE)
        say(loading=time.monotonic() - _loading_since < _SECONDS_UNTIL_LOADING)


def start(rank: int) -> None:
    if os.environ.pop(SUPERVISED_KEY, None):
        _state.update(rank=rank, host=socket.gethostname())
        faulthandler.enable()
        say()
        sys.addaudithook(_announce_loading)
        threading.Thread(target=_beat, daemon=True).start()
