"""A sweep's results, a study's, and a point's."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..analysis.estimate import Estimate
from . import deriving, display, frames
from .configurations import configurations
from .parameters import in_words, state_keys
from .selecting import selected
from .stored import Stored


class Record(Stored):
    """A point or a fit."""

    def read(self, *names: str) -> list[Estimate]:
        pairs = zip(names, super().read(*names), strict=True)
        return [
            Estimate.with_noise(one.value, one.error, partial(deriving.noise_of, self, name))
            for name, one in pairs
        ]

    def configurations(self) -> np.ndarray:
        """The last masses of all seeds and chains as [chain, site], in the order of the seeds."""
        return configurations(self)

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

    def __repr__(self) -> str:
        return f"<Record {self.path}: {in_words(self.attrs, ['N', *state_keys([self.attrs])])}>"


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
        return display.study_html(self.name, self.records)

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
        return display.results_html(
            {name: study.records for name, study in self.items()}, self.partial
        )

    def __getitem__(self, name: str) -> StudyResults:
        return self._studies[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._studies)

    def __len__(self) -> int:
        return len(self._studies)

    def __repr__(self) -> str:
        return f"<Results{' (partial)' * self.partial}: {', '.join(self)}>"
