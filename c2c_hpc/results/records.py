"""The classes that `open_results` returns: `Results`, `StudyResults` and `Record`."""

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
    """A point or a fit: a mapping from the names of its datasets to an `Estimate` each.

    Attributes
    ----------
    attrs : dict
        Its parameters and verdicts, and the lists `warnings` and `notes`. For each warning,
        `warned` lists the datasets that it concerns, and `remedies` has the keys to change.

    Examples
    --------
    >>> point = c2c_hpc.open_results("results/example")["steady"][0]
    >>> point.attrs["N"], "j_a" in point, point["h"].error.shape
    (8, True, (8,))
    """

    def read(self, *names: str) -> list[Estimate]:
        pairs = zip(names, super().read(*names), strict=True)
        return [
            Estimate.with_noise(
                one.value,
                one.error,
                partial(deriving.noise_of, self, name),
                self.warnings_about(name),
            )
            for name, one in pairs
        ]

    def configurations(self) -> np.ndarray:
        """Read the last masses of all seeds and chains from the checkpoints.

        Returns
        -------
        ndarray, shape (seeds * chains, N)
            In the order of the seeds. A transient can start from them.

        Examples
        --------
        >>> c2c_hpc.open_results("results/example")["steady"][0].configurations().shape
        (512, 8)
        """
        return configurations(self)

    def derive(self, function: Callable[[Mapping[str, Any]], Any]) -> Estimate:
        """Evaluate your own function of the results, with an error that counts their correlations.

        Parameters
        ----------
        function : callable
            It gets a mapping from names to plain values, and returns a number or an array.

        Returns
        -------
        Estimate
            Of the shape that the function returns.

        Examples
        --------
        >>> point = c2c_hpc.open_results("results/example")["steady"][0]
        >>> point.derive(lambda p: np.diff(p["a"]) / p["j_a"]).error.shape
        (7,)
        """
        return deriving.derive(self, function)

    def to_xarray(self) -> Any:
        """Give all datasets with their dimensions, for xarray. Needs the optional extra `notebook`.

        Returns
        -------
        xarray.Dataset
            Sites count from 1, and a / in a name becomes an underscore.

        Examples
        --------
        >>> c2c_hpc.open_results("results/example")["steady"][0].to_xarray().a_err.dims
        ('site',)
        """
        return frames.dataset(self)

    def _repr_html_(self) -> str:
        return display.record_html(self)

    def __repr__(self) -> str:
        return f"<Record {self.path}: {in_words(self.attrs, ['N', *state_keys([self.attrs])])}>"


@dataclass(frozen=True, eq=False, repr=False)
class StudyResults(Sequence[Record]):
    """A study: the sequence of its points, each a `Record`.

    Attributes
    ----------
    name, kind : str
        As in the input.
    fits : dict
        Records of fits across points, by paths such as "onsager_fit/N160".

    Examples
    --------
    >>> [point.attrs["N"] for point in c2c_hpc.open_results("results/example")["steady"]]
    [8, 12]
    """

    name: str
    kind: str
    points: list[Record]
    fits: dict[str, Record]

    @property
    def records(self) -> list[Record]:
        """The records of all points, followed by those of the fits."""
        return [*self.points, *self.fits.values()]

    def table(self, fits: bool = False) -> Any:
        """Tabulate the parameters and the scalar results. Needs the optional extra `notebook`.

        Parameters
        ----------
        fits : bool
            Give a row to each fit, and not to each point.

        Returns
        -------
        pandas.DataFrame
            A number's error is in the column `<name>_err`.

        Examples
        --------
        >>> study = c2c_hpc.open_results("results/example")["steady"]
        >>> study.table()[["N", "j_a", "j_a_err"]].shape
        (2, 3)
        """
        return frames.data_frame(list(self.fits.values()) if fits else self.points)

    def select(self, **wanted: Any) -> list[Record]:
        """Find points by their attributes.

        Parameters
        ----------
        **wanted
            Attributes, or `T` and `mu`, with values that are spelled as in the input. A list or a
            range matches any of its members, and floats match to their rounding.

        Returns
        -------
        list of Record

        Examples
        --------
        >>> (point,) = c2c_hpc.open_results("results/example")["steady"].select(N=12, T_left=1)
        >>> point.path
        '/steady/0001'
        """
        chosen = selected(self.name, [point.attrs for point in self.points], wanted)
        return [self.points[index] for index in chosen]

    def _repr_html_(self) -> str:
        return display.study_html(self.name, self.records)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, str):
            raise TypeError(f"a study is a list of points. Write `study[0][{index!r}]`.")
        return self.points[index]

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<StudyResults {self.name}: {len(self)} {self.kind} points, fits {list(self.fits)}>"


@dataclass(frozen=True, eq=False, repr=False)
class Results(Mapping[str, StudyResults]):
    """A sweep's results: a mapping from the names of its studies to their `StudyResults`.

    Attributes
    ----------
    partial : bool
        Whether some point is unfinished.
    provenance : dict
        The input's text, and the versions, hosts and CPU types.

    Examples
    --------
    >>> results = c2c_hpc.open_results("results/example")
    >>> list(results), results.partial
    (['steady'], False)
    """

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
