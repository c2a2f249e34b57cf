"""Read a results folder. Arrays are loaded when asked for, and no MPI is needed."""

import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..analysis.estimate import Estimate
from ..errors import InputError
from ..paths import user_path

FORMAT_VERSION = 1
_LISTS = ("warnings", "notes", "studies", "cpus")


def _open(path: Path) -> h5py.File:
    try:
        return h5py.File(path, "r")
    except OSError:  # file locking fails on Lustre and NFS
        return h5py.File(path, "r", locking=False)


def _stamp(file: h5py.File) -> tuple[int, int, int]:
    """Of the file that is open, whatever its path leads to by now."""
    status = os.fstat(file.id.get_vfd_handle())
    return status.st_ino, status.st_size, status.st_mtime_ns


def _attributes(node: Any) -> dict[str, Any]:
    plain = {
        key: value.item() if isinstance(value, np.generic) else value
        for key, value in node.attrs.items()
    }
    return plain | {key: json.loads(plain[key]) for key in _LISTS if key in plain}


@dataclass(frozen=True, eq=False, repr=False)
class Record(Mapping[str, Estimate]):
    """One point or fit. record["a"] is an `Estimate`; exact datasets have zero errors."""

    file: Path
    path: str
    attrs: dict[str, Any]
    shapes: dict[str, tuple[int, ...]]
    _stamp: tuple[int, int, int]

    @contextmanager
    def _group(self) -> Iterator[h5py.Group]:
        """Only ever with the numbers that it had when the results were opened."""
        changed = InputError(
            f"{self.file} has changed since it was opened, and {self.path} with it. "
            "Reopen it with open_results; earlier results are in superseded/."
        )
        try:
            file = _open(self.file)
        except OSError:
            raise changed from None
        with file:
            group = file.get(self.path)
            if _stamp(file) != self._stamp:
                digest = self.attrs.get("digest")
                if group is None or digest is None or group.attrs.get("digest") != digest:
                    raise changed
            yield group

    def __getitem__(self, name: str) -> Estimate:
        return self.read(name)[0]

    def read(self, *names: str) -> list[Estimate]:
        """Several datasets, with the file opened once."""
        estimates = []
        with self._group() as group:
            for name in names:
                if not isinstance(group.get(name), h5py.Dataset):
                    raise KeyError(f"{self.path} has no dataset {name!r}")
                value, error = group[name][()], group.get(f"{name}_err")
                estimates.append(
                    Estimate(value, np.zeros_like(value)[()] if error is None else error[()])
                )
        return estimates

    def __contains__(self, name: object) -> bool:
        return name in self.shapes

    def __iter__(self) -> Iterator[str]:
        return iter(self.shapes)

    def __len__(self) -> int:
        return len(self.shapes)

    def __repr__(self) -> str:
        return f"<Record {self.path}>"


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults(Sequence[Record]):
    """A study's points in their order. `fits` maps paths such as "onsager_fit/N160" to records."""

    name: str
    kind: str
    points: list[Record]
    fits: dict[str, Record]

    @property
    def records(self) -> list[Record]:
        """The points, and then the fits."""
        return [*self.points, *self.fits.values()]

    def __getitem__(self, index: Any) -> Any:
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<StudyResults {self.name}: {len(self)} {self.kind} points, fits {list(self.fits)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Results(Mapping[str, StudyResults]):
    """The studies of a sweep, by name."""

    partial: bool
    provenance: dict[str, Any]
    _studies: dict[str, StudyResults]

    def __getitem__(self, name: str) -> StudyResults:
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def __repr__(self) -> str:
        return f"<Results{' (partial)' * self.partial}: {', '.join(self)}>"


def _study(path: Path, name: str, group: h5py.Group) -> StudyResults:
    def record(node: h5py.Group) -> Record:
        links: list[str] = []
        node.visit(links.append)
        members = {link: node[link] for link in links if not link.endswith("_err")}
        shapes = {
            link: item.shape for link, item in members.items() if isinstance(item, h5py.Dataset)
        }
        return Record(path, node.name, _attributes(node), shapes, _stamp(node.file))

    points = [record(group[key]) for key in sorted(filter(str.isdecimal, group), key=int)]
    families = [key for key in group if not key.isdecimal()]
    fits = {
        f"{family}/{key}": record(group[family][key])
        for family in families
        for key in sorted(group[family], key=lambda key: (len(key), key))
    }
    return StudyResults(name, points[0].attrs["kind"], points, fits)


def _results(path: Path, file: h5py.File) -> Results:
    attributes = _attributes(file)
    version = attributes["format_version"]
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format {version}, which this release cannot read. Upgrade c2c_hpc."
        )
    studies = {name: _study(path, name, file[name]) for name in attributes["studies"]}
    return Results(attributes["partial"], _attributes(file["provenance"]), studies)


def read_results(path: Path) -> Results:
    if not path.is_file():
        raise InputError(f"there is no {path}. For an unfinished run, `analyze` writes one.")
    try:
        with _open(path) as file:
            return _results(path, file)
    except (OSError, KeyError, RuntimeError) as error:
        raise InputError(
            f"{path} is damaged, or was not written by c2c_hpc ({error}). "
            "`analyze` rebuilds it from the checkpoints."
        ) from None


def open_results(folder: str | os.PathLike[str]) -> Results:
    """Open a results folder, or its results.h5: open_results(folder)["paths"][0]["j_a"]."""
    path = user_path(folder).absolute()
    return read_results(path / "results.h5" if path.is_dir() else path)
