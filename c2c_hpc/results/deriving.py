"""Evaluate a user's own function of a point's results, and find its error.

A point stores resamples: its results computed again from parts of the data. The function is
evaluated on each, and the spread of the answers gives the error.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from operator import itemgetter
from typing import Any

import numpy as np

from ..analysis.answers import as_numbers
from ..analysis.covariance import RESCALED_NAMES, rescaling
from ..analysis.estimate import Estimate, value_of
from ..analysis.linearity import Moved, warn_unless_linear
from ..analysis.pair_uses import refusing_pairs
from ..analysis.propagation import (
    Deviations,
    Noise,
    Source,
    difference,
    error_of,
    require_independent,
    require_shape,
)
from ..errors import InputError
from ..theory.local_equilibrium import QUANTITIES, local_quantities
from .numbers import MATRIX_ENTRIES
from .stored import Stored

Derivation = Callable[[Mapping[str, Any]], Any]
_ENTRIES = {f"L_{pair}": at for pair, at in MATRIX_ENTRIES.items()}

_PLAIN_NAMES = {scaled: plain for plain, scaled in RESCALED_NAMES.items()}


class _Source:
    """A cache of a record's datasets, which reads each once however many resamples need it."""

    def __init__(self, record: Stored) -> None:
        self.record, self.was_asked = record, False
        self._read: dict[str, tuple[Estimate, np.ndarray | None]] = {}

    def __getitem__(self, name: str) -> tuple[Estimate, np.ndarray | None]:
        if name not in self._read:
            self._read[name] = self.record[name], self.record.resamples(name)
        return self._read[name]

    @property
    def warnings(self) -> tuple[str, ...]:
        """The warnings about the datasets that have been read so far."""
        return tuple(text for name in self._read for text in self.record.warnings_about(name))

    @property
    def count(self) -> int:
        """The largest number of resamples among the datasets that have been read so far."""
        return max((len(rows) for _, rows in self._read.values() if rows is not None), default=0)


class _Values(Mapping[str, Any]):
    """The mapping from dataset names to plain values that a user's function gets in `derive`.

    If `shift` is None, these are the measured values. If it is an integer, they are moved by the
    deviation of that resample. If it is an array, they are moved by the sum of all resamples'
    deviations with those weights.
    """

    def __init__(self, source: _Source, shift: int | np.ndarray | None) -> None:
        self._source, self._record, self._shift = source, source.record, shift

    def _deviation(self, rows: np.ndarray) -> Any:
        if isinstance(self._shift, np.ndarray):
            return np.tensordot(self._shift, rows, 1)
        return rows[self._shift]

    @cached_property
    def _local(self) -> dict[str, np.ndarray]:
        a, h, j_a, j_h = (self[name] for name in ("a", "h", "j_a", "j_h"))
        attrs = self._record.attrs
        return local_quantities(a, h, j_a, j_h, None if "rate" in attrs else attrs["dynamics"])

    def _dataset(self, name: str) -> Any:
        (value, error), rows = self._source[name]
        if rows is not None:
            shift = 0.0 if self._shift is None else self._deviation(rows) * error
            return (value + np.where(np.isinf(value), 0.0, shift))[()]
        if name in QUANTITIES and "j_a" in self._record:
            return self._local[name].copy()
        if (plain := _PLAIN_NAMES.get(name)) in self._record.resampled:
            attrs = self._record.attrs
            factor = rescaling(attrs["N"], attrs["beta_left"], attrs["beta_right"])
            return factor * self._dataset(plain)
        if np.any(error != 0):
            raise InputError(
                f"{name} has no resamples, so the correlations of its errors are unknown. These of "
                f"{self._record.path} have them: {', '.join(self._record.resampled)}. For the "
                "results of an earlier release, `analyze` may add more."
            )
        return np.copy(value)[()]

    def __getitem__(self, name: str) -> Any:
        self._source.was_asked = True
        if name in self._record:
            return self._dataset(name)
        if name in _ENTRIES and "L" in self._record:
            return self["L"][_ENTRIES[name]]
        if name in self._record.attrs:
            return self._record.attrs[name]
        raise KeyError(f"{self._record.path} has no {name!r}. It has: {', '.join(self._record)}")

    def __contains__(self, name: object) -> bool:
        return name in self._record or name in self._record.attrs

    def __iter__(self) -> Iterator[str]:
        return iter(self._record)

    def __len__(self) -> int:
        return len(self._record)


def _numbers(answer: Any) -> np.ndarray:
    return np.asarray(as_numbers(value_of(answer)))


def _check_linearity(
    source: _Source, function: Derivation, value: np.ndarray, deviations: np.ndarray
) -> None:
    """Warn if `function` is so nonlinear within the errors that its own error is unreliable.

    `deviations` holds its changes from `value`, as [resample, flat index].
    """

    def toward(place: int) -> Moved:
        return lambda factor: _numbers(function(_Values(source, factor * deviations[:, place])))

    with np.errstate(all="ignore"):
        warn_unless_linear(toward, value, np.linalg.norm(deviations, axis=0))


def _resampled(record: Stored, function: Derivation, is_users: bool) -> Estimate:
    """Evaluate `function` on `record` and on each of its resamples, to get a value with an error.

    If the function uses estimates from elsewhere, their errors count too.
    """
    if not record.attrs.get("measured_sweeps", 1):
        raise InputError(f"{record.path} has measured nothing yet.")
    if not record.resampled:
        raise InputError(
            f"{record.file} is from an earlier release, and lacks the resamples that errors are "
            f"carried by. Run `c2c-hpc analyze {record.file.parent}` to add them, and reopen it."
        )
    source = _Source(record)
    with refusing_pairs():
        value = _numbers(whole := function(_Values(source, None)))
        with np.errstate(all="ignore"):
            rows = [_numbers(function(_Values(source, row))) for row in range(source.count)]
    if not source.was_asked and not isinstance(whole, Estimate):
        raise InputError(
            "the function reads nothing from its argument, so it would have no error. Write "
            '`lambda p: p["a"]`, and not `lambda p: point["a"].value`.'
        )
    for row in rows:
        require_shape(row, value)
    noise = dict(whole.noise) if isinstance(whole, Estimate) else {}
    if rows:
        own = Source(record.attrs.get("digest", f"{record.file} {record.path}"), record.streams)
        deviations = difference(np.array(rows), value).reshape(len(rows), value.size)
        brought_in = noise[own].at(np.arange(value.size)) if own in noise else 0.0
        noise[own] = Deviations.of(deviations + brought_in)
        if is_users:
            _check_linearity(source, function, value, deviations)
    require_independent(noise)
    warnings = (*source.warnings, *(whole.warnings if isinstance(whole, Estimate) else ()))
    error = error_of(value, noise)[()]
    return Estimate.with_noise(value[()], error, noise.copy, tuple(dict.fromkeys(warnings)))


def noise_of(record: Stored, name: str) -> Noise:
    if name not in record.measured:
        return {}
    return _resampled(record, itemgetter(name), is_users=False).noise


def derive(record: Stored, function: Derivation) -> Estimate:
    return _resampled(record, function, is_users=True)
