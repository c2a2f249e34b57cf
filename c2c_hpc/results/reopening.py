"""Find an opened point's numbers again, after later runs have changed its folder."""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from ..dimensions import OWN
from ..errors import InputError

Stamp = tuple[int, int, int]
# The attributes that stay the same when later `times` are added.
_OF_THE_ENSEMBLE = ("key", "dynamics", "base_seed", "seeds", "chains", "peak_threshold", "measure")


def open_file(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError:  # file locking fails on Lustre and NFS
        return h5py.File(path, "r", locking=False)


def stamp(file: h5py.File) -> Stamp:
    """The inode, size and modification time of an open `file`, even if it was since replaced."""
    status = os.fstat(file.id.get_vfd_handle())
    return status.st_ino, status.st_size, status.st_mtime_ns


def changes_with_later_times(name: str) -> bool:
    """Whether adding later `times` to a transient changes the old values of the dataset `name`.

    Only the built-in datasets named `..._exponent` change. They are slopes in time, and the slope
    at the last time is computed anew once there is a later time.
    """
    return name.endswith("_exponent") and not name.startswith(OWN)


class Opened(NamedTuple):
    """What identifies a point or a fit as it was when the user opened the results.

    `times` is the number of its times if it is a transient, and else 0.
    """

    file: Path
    path: str
    attrs: Mapping[str, Any]
    times: int
    stamp: Stamp

    def _is_same(self, group: h5py.Group) -> bool:
        return bool(group.attrs.get("digest", "") == self.attrs.get("digest"))

    def _goes_on_in(self, group: h5py.Group) -> bool:
        return (
            0 < self.times < len(group.get("time", ()))
            and not (self.attrs["partial"] or group.attrs["partial"])
            and group["time"][self.times - 1] == self.attrs["sweeps"]
            and all(
                str(group.attrs.get(key)) == str(self.attrs.get(key)) for key in _OF_THE_ENSEMBLE
            )
        )

    def _groups(self) -> Iterator[tuple[h5py.Group, bool]]:
        """Yield the HDF5 groups that may hold this record, in the present and the superseded files.

        Each comes with a flag that says whether it is the very group that was opened.
        """
        for path in [self.file, *sorted(self.file.parent.glob("superseded/*/results.h5"))[::-1]]:
            with suppress(OSError), open_file(path) as file:
                if self.path in file:
                    yield file[self.path], stamp(file) == self.stamp
                for sibling in file.get(self.path.rpartition("/")[0], {}).values():
                    yield sibling, False

    @contextmanager
    def group(self) -> Iterator[tuple[h5py.Group, bool]]:
        """Open the HDF5 group that holds this record's numbers, wherever it is now.

        Yields the group, and whether it has gained later times. Raises InputError if there is none.
        """
        for extended, holds in ((False, self._is_same), (True, self._goes_on_in)):
            for group, is_original in self._groups():
                if is_original or holds(group):
                    yield group, extended
                    return
        if not self.file.parent.is_dir():
            raise InputError(
                f"the folder {self.file.parent} is gone, and {self.path} with it. If it was moved, "
                "open it there with open_results."
            )
        raise InputError(
            f"{self.file} has changed since it was opened, and no longer holds these numbers of "
            f"{self.path}. Reopen it with open_results."
        )
