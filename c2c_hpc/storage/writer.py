"""Write results.h5 from all ranks, a group from each at a time, and put it in place at the end."""

import errno
import json
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..cluster.world import World
from .atomic import commit, explaining_write_errors, temporary_beside
from .reader import FORMAT_VERSION

# Room for HDF5's own records.
_BYTES_PER_DATASET = 2048
_SPARE_BYTES = 256 << 10


@dataclass(frozen=True)
class Group:
    path: str
    attributes: dict[str, Any]
    datasets: dict[str, np.ndarray]


@dataclass(frozen=True)
class _Layout:
    """A group without its numbers: what every rank needs to create it."""

    path: str
    attributes: dict[str, Any]
    shapes: dict[str, tuple[tuple[int, ...], np.dtype]]

    @classmethod
    def of(cls, group: Group) -> "_Layout":
        shapes = {name: (array.shape, array.dtype) for name, array in group.datasets.items()}
        return cls(group.path, group.attributes, shapes)

    def create(self, file: h5py.File) -> dict[str, h5py.Dataset]:
        group = file.require_group(self.path)
        for name, value in self.attributes.items():
            group.attrs[name] = _storable(value)
        return {name: group.create_dataset(name, *form) for name, form in self.shapes.items()}


def _storable(value: Any) -> Any:
    if isinstance(value, list):
        return json.dumps(value)
    return str(value) if isinstance(value, int) and abs(value) >= 2**63 else value


def _fill(datasets: dict[str, h5py.Dataset], group: Group) -> None:
    for name, array in group.datasets.items():
        datasets[name][...] = array


def uses_mpio(world: World, path: Path) -> bool:
    """MPI-IO would take what precedes a colon in the path for the name of a file system."""
    return bool(h5py.get_config().mpi) and world.size > 1 and ":" not in str(path)


class ResultsWriter:
    """All methods are collective."""

    def __init__(self, world: World, path: Path) -> None:
        self._world, self._path = world, path
        self._temporary = world.broadcast(temporary_beside(path))
        self._parallel = uses_mpio(world, path)
        self._file: h5py.File | None = None
        self._unflushed = _SPARE_BYTES

    def write(self, group: Group | None) -> None:
        """Store this rank's group, if it has one."""
        world = self._world
        arrays = group.datasets.values() if group else []
        sizes = world.allgather(sum(array.nbytes + _BYTES_PER_DATASET for array in arrays))
        world.on_root(lambda: self._require_space(sum(sizes)))
        if self._parallel:
            for rank, layout in enumerate(world.allgather(group and _Layout.of(group))):
                if layout:
                    datasets = layout.create(self._opened())
                    if group and rank == world.rank:
                        _fill(datasets, group)
        else:
            for received in world.one_by_one(group):
                if received:
                    _fill(_Layout.of(received).create(self._opened()), received)

    def _require_space(self, data_bytes: int) -> None:
        """HDF5 does not fail cleanly on a full disk, least of all in a collective call."""
        self._unflushed += min(data_bytes, _SPARE_BYTES)
        if shutil.disk_usage(self._path.parent).free < data_bytes + min(self._unflushed, 32 << 20):
            with explaining_write_errors(self._path, self._temporary):
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    def _opened(self) -> h5py.File:
        if self._file is None:
            driver = {"driver": "mpio", "comm": self._world.communicator} if self._parallel else {}
            self._file = h5py.File(self._temporary, "w", **driver)
            self._file.attrs["format_version"] = FORMAT_VERSION
        return self._file

    def _close(self) -> None:
        if self._file is not None:
            file, self._file = self._file, None
            file.close()

    @contextmanager
    def session(self) -> Iterator["ResultsWriter"]:
        """The old results.h5 stays unless the block ends normally on all ranks."""
        with explaining_write_errors(self._path, self._temporary):
            try:
                yield self
            except Exception as error:
                if self._world.is_shared(error):
                    self._close()
                raise
            self._world.barrier()
            self._close()
            self._world.barrier()
            if self._world.is_root:
                commit(self._temporary, self._path)
            self._world.barrier()
