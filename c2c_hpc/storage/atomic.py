"""Replace a file all at once: a reader, or a restart, sees the old one or the new one."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ..errors import RunError

_SUFFIX = ".c2c-tmp"


def temporary_beside(path: Path) -> Path:
    return path.with_name(f".{path.name}.{secrets.token_hex(6)}{_SUFFIX}")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def commit(temporary: Path, path: Path) -> None:
    _sync(temporary)
    os.replace(temporary, path)
    with suppress(OSError):  # some file systems cannot sync a folder
        _sync(path.parent)


@contextmanager
def explaining_write_errors(path: Path, temporary: Path | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        reason = os.strerror(error.errno) if error.errno else str(error)
        raise RunError(
            f"cannot write {path}: {reason}. What was saved before is intact. "
            "Free some space or mend the permissions, then run the same command again."
        ) from None
    finally:
        if temporary:
            with suppress(OSError):
                temporary.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    temporary = temporary_beside(path)
    with explaining_write_errors(path, temporary):
        path.parent.mkdir(parents=True, exist_ok=True)
        with temporary.open("wb") as file:
            yield file
        commit(temporary, path)


def write_text(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())


def remove_leftovers(folder: Path) -> None:
    """Delete the unfinished files of a job that was killed while it wrote."""
    for leftover in folder.glob(f".*{_SUFFIX}"):
        leftover.unlink(missing_ok=True)
