"""A lock on the output folder, which the next job can take over if its owner is killed.

On the owner's own host, `flock` tells at once whether the owner lives. From another host it tells
nothing: a shared file system may not support it, or may keep the lock of a dead node. So the owner
also keeps rewriting a counter, its heartbeat. A dead owner's file is never reused: the next job
creates the next number, which only one contender can do.
"""

import fcntl
import json
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..errors import FolderTaken, RunError, StoppedEarly
from .visibility import comes_into_view

HEARTBEAT_SECONDS = 1.0
PATIENCE_SECONDS = 20.0
# Ranks can outlive a killed launcher by a moment.
_ORPHAN_SECONDS = 2.0
_RECORD_BYTES = 512


def _record(path: Path) -> dict[str, Any]:
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _flocked(path: Path) -> bool | None:
    """Whether a process holds an `flock` on `path`, or None if the file system cannot tell."""
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except OSError:
        return None
    return False


def _runs_here(record: dict[str, Any]) -> bool:
    """Whether the process ID in the lock's `record` belongs to a process on this host."""
    return Path("/proc", str(record.get("pid"))).exists()


def _is_alive(path: Path, patience: float) -> bool:
    record, flocked = _record(path), _flocked(path)
    if record.get("released"):
        return False
    if record.get("host") == socket.gethostname():
        if flocked is False:
            return False
        if flocked and _runs_here(record):
            return True
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        time.sleep(HEARTBEAT_SECONDS / 4)
        if (latest := _record(path)) != record:
            return not latest.get("released")
    return False


class FolderLock:
    def __init__(self, folder: Path, name: str, job: str = "") -> None:
        """Prepare the lock called `name` in `folder`. `job` is the queue's ID of this job."""
        self._folder, self._name = folder, name
        self._released = threading.Event()
        self._heart: threading.Thread | None = None
        self.number, self.token, self._job = 0, secrets.token_hex(8), job

    def _path(self, number: int) -> Path:
        return self._folder / f"{self._name}.lock.{number}"

    def _newest(self) -> int:
        suffixes = (path.suffix[1:] for path in self._folder.glob(f"{self._name}.lock.*"))
        return max((int(suffix) for suffix in suffixes if suffix.isdecimal()), default=0)

    def is_held(self, patience: float = PATIENCE_SECONDS) -> bool:
        newest = self._newest()
        return newest > 0 and _is_alive(self._path(newest), patience)

    def try_acquire(self) -> bool:
        self._folder.mkdir(parents=True, exist_ok=True)
        newest = self._newest()
        if newest and _is_alive(self._path(newest), PATIENCE_SECONDS):
            return False
        try:
            descriptor = os.open(self._path(newest + 1), os.O_RDWR | os.O_CREAT | os.O_EXCL, 0o666)
        except FileExistsError:
            return False
        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        try:
            self._write(descriptor, 0)
        except OSError:
            os.close(descriptor)
            self._path(newest + 1).unlink()
            raise
        self.number = newest + 1
        self._path(newest).unlink(missing_ok=True)
        self._heart = threading.Thread(target=self._beat, args=(descriptor,), daemon=True)
        self._heart.start()
        return True

    def acquire(self, patience: float | None = None) -> None:
        """Take the lock, or raise `FolderTaken` if another job holds it.

        With `patience`, wait up to that many seconds for an earlier start of this same job, which
        may still run on a node that has been cut off. After that, raise `StoppedEarly`.
        """
        began = time.monotonic()
        while not self.try_acquire():
            owner, waited = _record(self._path(self._newest())), time.monotonic() - began
            who = f"process {owner.get('pid', '?')} on {owner.get('host', '?')}"
            is_own = patience is not None and owner.get("job") == self._job
            if is_own and waited > (patience or 0):
                raise StoppedEarly(
                    f"an earlier start of this job still runs in the output folder ({who})."
                )
            if not is_own and waited >= _ORPHAN_SECONDS:
                raise FolderTaken(
                    f"another job is running in this output folder ({who}). Wait for it or stop "
                    "it, or choose another --output."
                )
            time.sleep(_ORPHAN_SECONDS)

    def is_in_view(self, number: int, token: str) -> bool:
        """Whether this node sees the lock file `number` with the owner's `token`, after a wait."""
        path = self._path(number)
        return comes_into_view(path, lambda: _record(path).get("token") == token)

    def require(self, number: int) -> None:
        if self._newest() > number:
            raise RunError(
                "another job has taken over the output folder while this one was suspended or cut "
                "off. This one stops, and writes nothing more."
            )

    def release(self) -> None:
        self._released.set()
        if self._heart:
            self._heart.join()

    def _write(self, descriptor: int, beat: int) -> None:
        record = {
            "host": socket.gethostname(),
            "pid": os.getpid(),
            "beat": beat,
            "job": self._job,
            "token": self.token,
        }
        text = json.dumps(record | {"released": self._released.is_set()})
        os.pwrite(descriptor, text.ljust(_RECORD_BYTES).encode(), 0)
        os.fsync(descriptor)

    def _beat(self, descriptor: int) -> None:
        beat, last = 0, False
        while not last:
            last, beat = self._released.wait(HEARTBEAT_SECONDS), beat + 1
            with suppress(OSError):  # a full disk is reported by whoever has data to save
                self._write(descriptor, beat)
        os.close(descriptor)
