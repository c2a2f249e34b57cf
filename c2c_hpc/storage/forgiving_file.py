"""A file for HDF5 to write to, which hides write errors until HDF5 is done.

HDF5 cannot close a file after a failed write, and crashes at exit. So the error is kept here, and
raised later by `check`.
"""

import io
import os
from pathlib import Path
from typing import Any


class ForgivingFile(io.FileIO):
    def __init__(self, path: Path) -> None:
        super().__init__(path, "w+")
        self._failure: OSError | None = None
        self._unwritten: list[tuple[int, bytes]] = []

    def write(self, data: Any) -> int:
        rest, offset = memoryview(data).cast("B"), self.tell()
        size = len(rest)
        self.seek(offset + size)
        while rest and self._failure is None:
            try:
                done = os.pwrite(self.fileno(), rest, offset)
                rest, offset = rest[done:], offset + done
            except OSError as error:
                self._failure = error
        if rest:
            self._unwritten.append((offset, bytes(rest)))
        return size

    def readinto(self, buffer: Any) -> int:
        """Fill `buffer` from the file, including data whose write failed: HDF5 reads that back."""
        target, start = memoryview(buffer).cast("B"), self.tell()
        target[:] = os.pread(self.fileno(), len(target), start).ljust(len(target), b"\0")
        for offset, data in self._unwritten:
            low, high = max(start, offset), min(start + len(target), offset + len(data))
            if low < high:
                target[low - start : high - start] = data[low - offset : high - offset]
        self.seek(start + len(target))
        return len(target)

    def truncate(self, size: int | None = None) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._failure = self._failure or error
            return size or 0

    def check(self) -> None:
        if self._failure:
            raise self._failure
