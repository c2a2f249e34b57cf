"""Write results.h5, one HDF5 group from each rank at a time, and put it in place at the end."""

import fcntl
import json
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..dimensions import Dimensions
from .atomic import commit, explaining_write_errors, temporary_beside
from .axes import Axes, axes_of
from .digest import digest
from .forgiving_file import ForgivingFile
from .ranks import Ranks

FORMAT_VERSION = 1
# HDF5 has no booleans, so h5py stores an enumeration. netCDF skips an attribute of such a type,
# unless the file also holds the type itself under some name.
BOOLEAN_TYPE = "provenance/boolean"
# Room for HDF5's own records.
_BYTES_PER_DATASET = 2048
_SPARE_BYTES = 256 << 10
_LARGEST_CACHE_BYTES = 32 << 20


@dataclass(frozen=True)
class Group:
    path: str
    attributes: dict[str, Any]
    datasets: dict[str, np.ndarray]
    dimensions: Dimensions = field(default_factory=Dimensions)

    @cached_property
    def axes(self) -> Axes:
        return axes_of(self.datasets, self.dimensions)

    @property
    def arrays(self) -> dict[str, np.ndarray]:
        """All arrays to be written: the datasets, and the coordinates of their axes."""
        return self.datasets | self.axes.added


@dataclass(frozen=True)
class _Layout:
    """An HDF5 group's names, shapes and attributes, which every rank needs to create the group."""

    path: str
    attributes: dict[str, Any]
    shapes: dict[str, tuple[tuple[int, ...], np.dtype]]
    scales: dict[str, str]
    attached: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, group: Group) -> "_Layout":
        shapes = {name: (array.shape, array.dtype) for name, array in group.arrays.items()}
        layout = vars(group.dimensions) | {"scales": list(group.axes.added)}
        marks = {"digest": digest(group.datasets), "layout": layout} if shapes else {}
        return cls(group.path, group.attributes | marks, shapes, *group.axes[1:])

    def create(self, file: h5py.File) -> dict[str, h5py.Dataset]:
        group = file.require_group(self.path)
        for name, value in self.attributes.items():
            group.attrs[name] = _storable(value)
        made = {name: group.create_dataset(name, *form) for name, form in self.shapes.items()}
        for name, dimension in self.scales.items():
            made[name].make_scale(dimension)
        for name, scales in self.attached.items():
            for axis, scale in zip(made[name].dims, scales, strict=True):
                axis.attach_scale(made[scale])
        return made


def _storable(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json.dumps(value)
    return str(value) if isinstance(value, int) and abs(value) >= 2**63 else value


def _fill(datasets: dict[str, h5py.Dataset], group: Group) -> None:
    for name, array in group.arrays.items():
        datasets[name][...] = array


def _has_locks(path: Path) -> bool:
    """Whether the file system of `path` supports file locks.

    Without them MPI-IO aborts on NFS and Lustre, whatever HDF5's own locking is set to.
    """
    probe = temporary_beside(path)
    with explaining_write_errors(path, probe), probe.open("wb") as file:
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            return False
    return True


def _rehearse_writing(path: Path, offset: int, size: int) -> None:
    """Test for disk space, by writing `size` zero bytes at `offset` of a file beside `path`.

    Only a real write meets a quota, and MPI-IO does not fail cleanly in a collective call.
    """
    probe, zeros = temporary_beside(path), memoryview(bytes(1 << 20))
    with explaining_write_errors(path, probe), probe.open("wb", buffering=0) as file:
        end = offset + size
        while offset < end:
            offset += os.pwrite(file.fileno(), zeros[: end - offset], offset)
        os.fsync(file.fileno())


class ResultsWriter:
    """Writes results.h5. All ranks must call each method together.

    `how` says, for the log, whether the ranks write in parallel or one rank writes alone.
    """

    def __init__(self, world: Ranks, path: Path, serial: bool = False) -> None:
        self._world, self._path = world, path
        self._temporary = world.broadcast(temporary_beside(path))
        # MPI-IO would take what precedes a colon in the path for the name of a file system.
        wanted = h5py.get_config().mpi and world.size > 1 and not serial and ":" not in str(path)
        self._parallel = wanted and world.on_root(lambda: _has_locks(path))
        self.how = "serial HDF5 from one rank"
        if self._parallel:
            self.how = f"parallel HDF5 (mpio) from {world.size} ranks"
        elif wanted:
            self.how += ", because this file system has no locks"
        self._file: h5py.File | None = None
        self._serial_file: ForgivingFile | None = None
        self._written_bytes, self._cached_bytes = 0, _SPARE_BYTES

    def write(self, group: Group | None) -> None:
        """Store this rank's group, if it has one."""
        if self._parallel:
            self._write_together(group)
        else:
            self._world.on_each(lambda: self._write_from_root(group))

    def _write_from_root(self, group: Group | None) -> None:
        arriving = self._world.one_by_one(group)
        with explaining_write_errors(self._path):
            try:
                for received in filter(None, arriving):
                    _fill(_Layout.of(received).create(self._opened()), received)
                    self._check()
            finally:
                for _ in arriving:  # the other ranks wait until theirs is taken
                    pass

    def _write_together(self, group: Group | None) -> None:
        world = self._world
        arrays = list(group.arrays.values()) if group else []
        sizes = world.allgather((sum(array.nbytes for array in arrays), len(arrays)))
        data_bytes, datasets = map(sum, zip(*sizes, strict=True))
        self._cached_bytes += _BYTES_PER_DATASET * datasets
        room = data_bytes + min(self._cached_bytes, _LARGEST_CACHE_BYTES)
        world.on_root(lambda: _rehearse_writing(self._path, self._written_bytes, room))
        self._written_bytes += data_bytes
        for rank, layout in enumerate(world.allgather(group and _Layout.of(group))):
            if layout:
                created = layout.create(self._opened())
                if group and rank == world.rank:
                    _fill(created, group)

    def _opened(self) -> h5py.File:
        if self._file is None:
            if self._parallel:
                communicator = self._world.communicator
                self._file = h5py.File(self._temporary, "w", driver="mpio", comm=communicator)
            else:
                self._serial_file = ForgivingFile(self._temporary)
                self._file = h5py.File(self._serial_file, "w")
            self._file.attrs["format_version"] = FORMAT_VERSION
            self._file[BOOLEAN_TYPE] = np.dtype(bool)
        return self._file

    def _check(self) -> None:
        if self._serial_file:
            self._serial_file.check()

    def _close(self) -> None:
        if self._file is not None:
            file, self._file = self._file, None
            file.close()
        if self._serial_file:
            self._serial_file.close()

    def _put_in_place(self, make_way: Callable[[Path], None]) -> None:
        with explaining_write_errors(self._path):
            self._close()
            self._check()
            make_way(self._temporary)
            commit(self._temporary, self._path)

    @contextmanager
    def session(self, make_way: Callable[[Path], None]) -> Iterator["ResultsWriter"]:
        """Write a new results.h5 in a `with` block. The old one stays unless all ranks succeed.

        Rank 0 calls `make_way` with the new file, just before that replaces the old one.
        """
        with explaining_write_errors(self._path, self._temporary):
            try:
                yield self
            except Exception as error:
                if self._world.is_shared(error):
                    with suppress(OSError):
                        self._close()
                raise
            self._world.barrier()
            if self._parallel:
                self._close()
                self._world.barrier()
            self._world.on_root(lambda: self._put_in_place(make_way))
