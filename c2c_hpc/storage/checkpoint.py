"""Read and write a checkpoint, the file with a task's whole state. See docs/architecture.md."""

import errno
import hashlib
import io
import json
import math
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any, BinaryIO, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from ..errors import InputError, RunError
from .atomic import replacing

FORMAT_VERSION = 5
_MAGIC = b"c2c_hpc checkpoint\n"
_DIGEST_BYTES = 32
_LONGEST_HEADER = 1 << 17
_READ_ATTEMPTS = 5

_Count = Annotated[int, Field(ge=0, lt=2**62)]


class DamagedCheckpoint(RunError):
    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(f"the checkpoint {path} is damaged ({reason})")
        self.path = path


@dataclass(frozen=True)
class TaskState:
    """How far a task has come, in sweeps, and the core-seconds that it has used.

    `swept` includes the warm-up. `goal` is the number of measured sweeps that was last asked for.
    """

    warmup: int
    swept: int = 0
    goal: int = 0
    seconds: float = 0.0

    @property
    def measured(self) -> int:
        return max(0, self.swept - self.warmup)


@dataclass(frozen=True)
class Checkpoint:
    key: str
    seed: int
    state: TaskState
    header: dict[str, Any]
    arrays: dict[str, np.ndarray]
    # The oldest format that can hold this task's sums, so that earlier releases read what they can.
    format_version: int = 1

    @property
    def begun_in_format(self) -> int:
        """The version of the checkpoint format that was in use when this task was started.

        The task lacks any measurements that only later versions brought in.
        """
        return int(self.header.get("begun_in_format", self.format_version))

    @property
    def time(self) -> int:
        """The number of sweeps that the task's chains have made.

        For a transient saved in format 4 or later, this differs from `state.swept`.
        """
        return int(self.header.get("time", self.state.swept))


def _pieces(checkpoint: Checkpoint) -> Iterator[bytes | memoryview]:
    description = {
        "format_version": checkpoint.format_version,
        "key": checkpoint.key,
        "seed": checkpoint.seed,
        "state": asdict(checkpoint.state),
        "header": checkpoint.header,
        "arrays": [
            [name, array.dtype.str, array.shape] for name, array in checkpoint.arrays.items()
        ],
    }
    yield _MAGIC + json.dumps(description).encode() + b"\n"
    for array in checkpoint.arrays.values():
        yield array.reshape(-1).view(np.uint8).data


def write_checkpoint(
    path: Path, checkpoint: Checkpoint, may_commit: Callable[[], None] = lambda: None
) -> None:
    """Write `checkpoint` to `path`, replacing the old file all at once.

    `may_commit` is called just before the replacement, and raises if this job has lost its lock. A
    job that takes over after that call deletes the unfinished file.
    """
    digest = hashlib.sha256()
    with replacing(path) as file:
        for piece in _pieces(checkpoint):
            digest.update(piece)
            file.write(piece)
        file.write(digest.digest())
        may_commit()


class _Strict(BaseModel):
    model_config = ConfigDict(strict=True, allow_inf_nan=False, defer_build=True)


class _Version(_Strict):
    format_version: int


class _State(_Strict):
    warmup: _Count
    swept: _Count
    goal: _Count
    seconds: Annotated[float, Field(ge=0)]


class _Header(_Strict):
    model_config = ConfigDict(extra="allow")

    settings: dict[str, Any]
    block_lengths: dict[str, Annotated[_Count, Field(gt=0)]]
    cpus: list[str] = Field(default=[])
    time: _Count = 0
    begun_in_format: _Count = 0
    tied_until: list[Annotated[int, Field(ge=0)]] = Field(default=[])
    precisions: list[list[tuple[_Count, str]]] = Field(default=[])


class _Description(_Version):
    key: str
    seed: _Count
    state: _State
    header: _Header
    arrays: list[tuple[str, Literal["<f8", "<u8", ">f8", ">u8"], list[_Count]]]


def _description(file: BinaryIO, path: Path) -> _Description:
    if file.read(len(_MAGIC)) != _MAGIC:
        raise DamagedCheckpoint(path, "it does not start like one")
    line = file.readline(_LONGEST_HEADER)
    try:
        version = _Version.model_validate_json(line).format_version
        if 1 <= version <= FORMAT_VERSION:
            return _Description.model_validate_json(line)
    except ValidationError:
        raise DamagedCheckpoint(path, "its header is unreadable") from None
    raise InputError(
        f"{path} has checkpoint format {version}, and this release reads up to "
        f"{FORMAT_VERSION}. Upgrade c2c_hpc."
    )


def _read_bytes(path: Path, size: int = -1) -> bytes:
    """Read `size` bytes of the file `path`, or all of it, and retry if it is stale or missing.

    On NFS a file goes stale while it is read, if a running job replaces it.
    """
    for attempt in range(_READ_ATTEMPTS):
        try:
            with path.open("rb") as file:
                return file.read(size)
        except OSError as error:
            failure = error
            if error.errno not in (errno.ESTALE, errno.ENOENT):
                break
            time.sleep(0.02 * attempt)
    raise failure


def peek_checkpoint(path: Path) -> Checkpoint:
    """Read only the header of a checkpoint. The result has no arrays, and is not verified."""
    start = io.BytesIO(_read_bytes(path, len(_MAGIC) + _LONGEST_HEADER))
    try:
        return _checkpoint(_description(start, path), {})
    except InputError:  # the checksum tells a newer format from damage
        return read_checkpoint(path)


def peek_state(path: Path) -> TaskState:
    return peek_checkpoint(path).state


def peek_header(path: Path) -> dict[str, Any]:
    return peek_checkpoint(path).header


def read_checkpoint(path: Path) -> Checkpoint:
    raw = _read_bytes(path)
    content = memoryview(raw)[:-_DIGEST_BYTES]
    if hashlib.sha256(content).digest() != raw[-_DIGEST_BYTES:]:
        raise DamagedCheckpoint(path, "its checksum does not match")
    start = io.BytesIO(content[: len(_MAGIC) + _LONGEST_HEADER])
    description, offset = _description(start, path), start.tell()
    arrays = {}
    with suppress(ValueError, OverflowError):
        for name, dtype, shape in description.arrays:
            arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
            offset += arrays[name].nbytes
    if offset != len(content) or len(arrays) != len(description.arrays):
        raise DamagedCheckpoint(path, "its arrays do not match its header")
    return _checkpoint(description, arrays)


def _checkpoint(description: _Description, arrays: dict[str, np.ndarray]) -> Checkpoint:
    state, header = TaskState(**description.state.model_dump()), description.header.model_dump()
    optional = {"time", "begun_in_format", "tied_until", "precisions"}
    for key in optional - description.header.model_fields_set:
        del header[key]
    return Checkpoint(
        description.key, description.seed, state, header, arrays, description.format_version
    )
