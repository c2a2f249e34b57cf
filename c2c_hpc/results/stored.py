"""The datasets and attributes of a point or a fit, read from results.h5 when they are asked for."""

from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..analysis.estimate import Estimate
from ..dimensions import RESAMPLES, Dimensions
from ..errors import InputError
from .reopening import Opened, Stamp, changes_with_later_times


@dataclass(frozen=True, eq=False, repr=False)
class Stored(Mapping[str, Estimate]):
    """One point or fit. record["a"] is an `Estimate`; exact datasets have zero errors."""

    file: Path
    path: str
    attrs: dict[str, Any]
    shapes: dict[str, tuple[int, ...]]
    # The datasets that have an error, and those of them that have resamples.
    measured: frozenset[str]
    resampled: tuple[str, ...]
    dimensions: Dimensions
    # The names of the random streams that went into this record.
    streams: frozenset[str]
    _stamp: Stamp

    def _group(self) -> AbstractContextManager[tuple[h5py.Group, bool]]:
        """Open this record's HDF5 group, and say whether later times have been added to it.

        The group holds the numbers that the record had when the results were opened.
        """
        times = self.shapes.get("time", (0,))[0]
        return Opened(self.file, self.path, self.attrs, times, self._stamp).group()

    def _rows(self, name: str, extended: bool) -> tuple[slice, ...]:
        """The index that cuts the dataset `name` back to its shape when the results were opened.

        It is empty unless the group has been `extended` by later times.
        """
        if extended and changes_with_later_times(name):
            raise InputError(f"later times have changed {name}. Reopen it with open_results.")
        return tuple(map(slice, self.shapes.get(name.removesuffix("_err"), ()))) * extended

    def __getitem__(self, name: str) -> Estimate:
        return self.read(name)[0]

    def read(self, *names: str) -> list[Estimate]:
        """Read the datasets with these `names`, opening the file only once."""
        estimates = []
        with self._group() as (group, extended):
            for name in names:
                if not isinstance(group.get(name), h5py.Dataset):
                    hint = f". Write `.attrs[{name!r}]`" * (name in self.attrs)
                    raise KeyError(f"{self.path} has no dataset {name!r}{hint}")
                rows = self._rows(name, extended)
                value, error = group[name][rows], group.get(f"{name}_err")
                estimates.append(
                    Estimate(value, np.zeros_like(value)[()] if error is None else error[rows])
                )
        return estimates

    def warnings_about(self, name: str) -> tuple[str, ...]:
        """The warnings that concern a dataset, or one entry of a matrix such as `L_ah`."""
        dataset = name if name in self else name.rpartition("_")[0]
        pairs = zip(self.attrs.get("warnings", []), self.attrs.get("warned", []), strict=True)
        return tuple(text for text, names in pairs if dataset in names)

    def resamples(self, name: str) -> np.ndarray | None:
        """How far each resample of the dataset `name` lies from its value, in units of its error.

        A resample is the result computed again from part of the data. The array is [resample, ...].
        Returns None if the dataset has no stored resamples.
        """
        if name not in self.resampled:
            return None
        with self._group() as (group, extended):
            if (rows := group.get(RESAMPLES + name)) is None:
                return None
            return np.asarray(rows[(slice(None), *self._rows(name, extended))], float)

    def __contains__(self, name: object) -> bool:
        return name in self.shapes

    def __iter__(self) -> Iterator[str]:
        return iter(self.shapes)

    def __len__(self) -> int:
        return len(self.shapes)

    # Mapping's own would compare arrays.
    __eq__, __hash__ = object.__eq__, object.__hash__
