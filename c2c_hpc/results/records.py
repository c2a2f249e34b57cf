"""A sweep's results, a study's, and a point's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from ..analysis.estimate import Estimate
from ..analysis.result import RESAMPLES
from ..errors import InputError
from . import deriving, display, frames
from .finding import Opened, Stamp, changes_with_later_times
from .parameters import in_words, state_keys
from .selecting import selected


@dataclass(frozen=True, eq=False, repr=False)
class Record(Mapping[str, Estimate]):
    """One point or fit. record["a"] is an `Estimate`; exact datasets have zero errors."""

    file: Path
    path: str
    attrs: dict[str, Any]
    shapes: dict[str, tuple[int, ...]]
    # The datasets that have an error, and those of them that have resamples.
    measured: frozenset[str]
    resampled: tuple[str, ...]
    _stamp: Stamp

    def _group(self) -> AbstractContextManager[tuple[h5py.Group, bool]]:
        """Only ever with the numbers that it had when the results were opened."""
        times = self.shapes.get("time", (0,))[0]
        return Opened(self.file, self.path, self.attrs, times, self._stamp).group()

    def _rows(self, name: str, extended: bool) -> tuple[slice, ...]:
        """Those of a dataset that it had then."""
        if extended and changes_with_later_times(name):
            raise InputError(f"later times have changed {name}. Reopen it with open_results.")
        return tuple(map(slice, self.shapes.get(name.removesuffix("_err"), ()))) * extended

    def __getitem__(self, name: str) -> Estimate:
        return self.read(name)[0]

    def read(self, *names: str) -> list[Estimate]:
        """Several datasets, with the file opened once."""
        estimates = []
        with self._group() as (group, extended):
            for name in names:
                if not isinstance(group.get(name), h5py.Dataset):
                    raise KeyError(f"{self.path} has no dataset {name!r}")
                rows = self._rows(name, extended)
                value, error = group[name][rows], group.get(f"{name}_err")
                estimates.append(
                    Estimate(value, np.zeros_like(value)[()] if error is None else error[rows])
                )
        return estimates

    def resamples(self, name: str) -> np.ndarray | None:
        """A dataset's deviations[resample, ...], in units of its error."""
        if name not in self.resampled:
            return None
        with self._group() as (group, extended):
            if (rows := group.get(RESAMPLES + name)) is None:
                return None
            return np.asarray(rows[(slice(None), *self._rows(name, extended))], float)

    def derive(self, function: Callable[[Mapping[str, Any]], Any]) -> Estimate:
        """Your own function of the results, with an error that counts their correlations.

        It gets plain values by name: point.derive(lambda p: p["j_h"] / p["j_a"]).
        """
        return deriving.derive(self, function)

    def to_xarray(self) -> Any:
        """All datasets as an xarray.Dataset. Sites count from 1, and `/` in a name becomes `_`."""
        return frames.dataset(self)

    def _repr_html_(self) -> str:
        return display.record_html(self)

    def __contains__(self, name: object) -> bool:
        return name in self.shapes

    def __iter__(self) -> Iterator[str]:
        return iter(self.shapes)

    def __len__(self) -> int:
        return len(self.shapes)

    def __repr__(self) -> str:
        return f"<Record {self.path}: {in_words(self.attrs, ['N', *state_keys([self.attrs])])}>"

    # Mapping's own would compare arrays.
    __eq__, __hash__ = object.__eq__, object.__hash__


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

    def table(self, fits: bool = False) -> Any:
        """A pandas.DataFrame with a row for each point, or for each fit."""
        return frames.data_frame(list(self.fits.values()) if fits else self.points)

    def select(self, **wanted: Any) -> list[Record]:
        """The points with these attributes: select(N=160, beta_left=[0.05, 0.1])."""
        chosen = selected(self.name, [point.attrs for point in self.points], wanted)
        return [self.points[index] for index in chosen]

    def _repr_html_(self) -> str:
        return display.study_html(self)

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

    def _repr_html_(self) -> str:
        return display.results_html(self)

    def __getitem__(self, name: str) -> StudyResults:
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def __repr__(self) -> str:
        return f"<Results{' (partial)' * self.partial}: {', '.join(self)}>"
