"""One file that holds all of a task. docs/output.md specifies the format."""

import hashlib
import json
import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from ..errors import InputError, RunError
from .atomic import replacing

FORMAT_VERSION = 1
_MAGIC = b"c2c_hpc checkpoint\n"
_DIGEST_BYTES = 32
_LONGEST_HEADER = 1 << 16


class DamagedCheckpoint(RunError):
    def __init__(self, path: Path, reason: str) -> None:
        super().__init__(f"the checkpoint {path} is damaged ({reason})")


@dataclass(frozen=True)
class TaskState:
    """`swept` includes the warm-up. `goal` is the measured length that was last asked for."""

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


def _pieces(checkpoint: Checkpoint) -> Iterator[bytes | memoryview]:
    description = {
        "format_version": FORMAT_VERSION,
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


def write_checkpoint(path: Path, checkpoint: Checkpoint) -> None:
    digest = hashlib.sha256()
    with replacing(path) as file:
        for piece in _pieces(checkpoint):
            digest.update(piece)
            file.write(piece)
        file.write(digest.digest())


def _description(file: BinaryIO, path: Path) -> dict[str, Any]:
    if file.read(len(_MAGIC)) != _MAGIC:
        raise DamagedCheckpoint(path, "it does not start like one")
    try:
        description: dict[str, Any] = json.loads(file.readline(_LONGEST_HEADER))
        version = description["format_version"]
    except (ValueError, KeyError, TypeError):
        raise DamagedCheckpoint(path, "its header is unreadable") from None
    if version != FORMAT_VERSION:
        raise InputError(
            f"{path} has checkpoint format {version}, and this release reads format "
            f"{FORMAT_VERSION}. Upgrade c2c_hpc."
        )
    return description


def peek_state(path: Path) -> TaskState:
    """How far the task has come, from the header alone and so unverified."""
    with path.open("rb") as file:
        try:
            return TaskState(**_description(file, path)["state"])
        except (KeyError, TypeError):
            raise DamagedCheckpoint(path, "its header is unreadable") from None


def read_checkpoint(path: Path) -> Checkpoint:
    with path.open("rb") as file:
        content = memoryview(file.read())
        if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
            raise DamagedCheckpoint(path, "its checksum does not match")
        file.seek(0)
        description, offset = _description(file, path), file.tell()
    arrays = {}
    for name, dtype, shape in description["arrays"]:
        arrays[name] = np.frombuffer(content, dtype, math.prod(shape), offset).reshape(shape)
        offset += arrays[name].nbytes
    state = TaskState(**description["state"])
    return Checkpoint(description["key"], description["seed"], state, description["header"], arrays)
