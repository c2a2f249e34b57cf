"""The paths in an output folder. Each task has its own file, so ranks never share one."""

import re
import secrets
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol, TypeVar

from ..errors import RunError
from ..paths import on_disk
from .checkpoint import (
    Checkpoint,
    DamagedCheckpoint,
    TaskState,
    peek_checkpoint,
    peek_header,
    peek_state,
    read_checkpoint,
    write_checkpoint,
)
from .lock import FolderLock
from .visibility import await_file

T = TypeVar("T")
INPUT_COPY = "input.yaml"


def _reading(read: Callable[[Path], T], path: Path) -> T:
    try:
        return read(path)
    except OSError as error:
        raise RunError(f"cannot read {path}: {error.strerror}.") from None


class Addressed(Protocol):
    @property
    def study(self) -> str: ...

    @property
    def key(self) -> str: ...

    @property
    def dynamics(self) -> str: ...

    @property
    def shares_key(self) -> bool: ...


def _saved_dynamics(folder: Path) -> str | None:
    for path in sorted(folder.glob("*.ckpt")):
        with suppress(DamagedCheckpoint, OSError):
            return str(peek_header(path)["settings"]["dynamics"])
    return None


@dataclass(frozen=True)
class Store:
    root: Path
    # The number of this job's lock. The job writes nothing once another has taken the lock.
    lock_number: int | None = None

    @property
    def checkpoints(self) -> Path:
        return self.root / "checkpoints"

    @property
    def control(self) -> Path:
        """The folder for the locks, the progress file and the copy of the input.

        It cannot clash with a study's folder, because no study's name starts with an underscore.
        """
        return self.checkpoints / "_run"

    @property
    def input_copy(self) -> Path:
        return self.control / INPUT_COPY

    @property
    def progress(self) -> Path:
        return self.control / "progress.json"

    @property
    def incidents(self) -> Path:
        return self.control / "incidents.jsonl"

    @property
    def results(self) -> Path:
        return self.root / "results.h5"

    @property
    def summary(self) -> Path:
        return self.root / "summary.json"

    @property
    def report(self) -> Path:
        return self.root / "report.html"

    def folder(self, point: Addressed) -> Path:
        """The folder of a point's checkpoints, which is named after `point.key`.

        A pinned and an unpinned point can have the same key. If a study has both, the dynamics is
        appended to the name. A folder that already holds the point's work keeps its name.
        """
        plain = self.checkpoints / on_disk(point.study) / point.key
        named = plain.with_name(f"{point.key}-{point.dynamics}")
        if named.exists() or (point.shares_key and _saved_dynamics(plain) != point.dynamics):
            return named
        return plain

    def path(self, point: Addressed, seed: int) -> Path:
        return self.folder(point) / f"seed-{seed:05d}.ckpt"

    def saved_seeds(self, point: Addressed) -> list[int]:
        names = (
            re.fullmatch(r"seed-([0-9]{5}|[1-9][0-9]{5})\.ckpt", path.name)
            for path in self.folder(point).glob("*.ckpt")
        )
        return sorted(int(name[1]) for name in names if name)

    def all_checkpoints(self) -> Iterator[Path]:
        return self.checkpoints.glob("[!_]*/N*-*/seed-*.ckpt")

    def has_checkpoints(self) -> bool:
        return any(self.all_checkpoints())

    def save(self, point: Addressed, checkpoint: Checkpoint) -> None:
        write_checkpoint(self.path(point, checkpoint.seed), checkpoint, self.require_lock)

    def require_lock(self) -> None:
        if self.lock_number is not None:
            FolderLock(self.control, "job").require(self.lock_number)

    def peek(self, point: Addressed, seed: int) -> Checkpoint:
        """A checkpoint's header alone, unverified and without its arrays."""
        return _reading(peek_checkpoint, self.path(point, seed))

    def load(self, point: Addressed, seed: int, expected: TaskState | None = None) -> Checkpoint:
        """Read and verify the checkpoint of one `seed` of `point`.

        With `expected`, first wait until this node sees a checkpoint with that many sweeps.
        """
        path = self.path(point, seed)
        while True:
            if expected:
                await_file(path, lambda: peek_state(path).swept == expected.swept)
            checkpoint = _reading(read_checkpoint, path)
            if not expected or checkpoint.state.swept == expected.swept:
                return checkpoint

    def set_aside(self, point: Addressed, seed: int) -> Path:
        path = self.path(point, seed)
        return path.rename(path.with_name(f"{path.name}.damaged-{secrets.token_hex(3)}"))
