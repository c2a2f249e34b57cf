"""The means of a user's own functions of c[chain, site]."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..analysis.blocks import Blocks, Run, Trace
from ..analysis.convergence import sample_warnings
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples, Tracer
from ..config.functions import Function, described
from ..dimensions import OWN, SITES
from ..errors import FunctionFailure
from .base import Adder, Observable, Sums, chains_of
from .signature import Signature, is_same, signature_of

DEFAULT_STRIDE = 128
_MOST_VALUES = 1 << 18
_MOST_RESAMPLED = 1 << 12
_ENOUGH_EVENTS = 10


@dataclass(frozen=True)
class Measurement:
    """Without its `function` it can be analysed, but not go on. `shape` is for one chain."""

    name: str
    function: Function | None = field(default=None, compare=False)
    shape: tuple[int, ...] = ()
    is_count: bool = False
    signature: Signature = field(default_factory=dict, compare=False)

    def _failure(self, problem: str) -> FunctionFailure:
        return FunctionFailure(f"the function for `{self.name}` {problem}")

    def _answer(self, masses: np.ndarray) -> np.ndarray:
        assert self.function
        try:
            with np.errstate(all="ignore"):
                answer = self.function.plain(masses)
                array = np.asarray(answer)
        except (Exception, SystemExit) as error:
            if "read-only" in str(error) or "readonly" in str(error):
                raise self._failure("writes to the masses. Let it work on `c.copy()`.") from None
            raise self._failure(f"raised {described(error)}.") from None
        if array.dtype.kind not in "biuf" or np.ma.is_masked(answer):
            what = "None" if answer is None else f"{type(answer).__name__} of {array.dtype}"
            raise self._failure(f"returned {what}. Return an array of real numbers.")
        if array.shape[:1] != masses.shape[:1] or not array.size:
            raise self._failure(
                f"returned the shape {array.shape} for masses of shape {masses.shape}. Its first "
                "axis must be the chain: reduce along axis=1."
            )
        return array

    def total(self, masses: np.ndarray) -> np.ndarray:
        """Over the chains."""
        if (array := self._answer(masses)).shape[1:] != self.shape:
            shapes = f"{array.shape[1:]} for a chain, and before {self.shape}"
            raise self._failure(f"returned the shape {shapes}. It must not depend on the masses.")
        if not np.isfinite(total := np.ascontiguousarray(array).sum(axis=0, dtype=float)).all():
            raise self._failure("returned NaN or an infinite number.")
        return np.ravel(total)

    def tried_on(self, masses: np.ndarray) -> "Measurement":
        """With what its answers show."""
        assert self.function
        signature = signature_of(self.function.plain, masses.shape[1])
        first = self._answer(masses).copy()
        if not np.array_equal(first, self._answer(masses), equal_nan=True):
            raise self._failure(
                "gives different answers for the same masses. Draw no random numbers."
            )
        if first[0].size > _MOST_VALUES:
            raise self._failure(f"returns over {_MOST_VALUES:_} numbers a chain. Return fewer.")
        return replace(
            self, shape=first.shape[1:], is_count=first.dtype == bool, signature=signature
        )

    def dimensions(self, n_sites: int) -> tuple[str, ...]:
        """An axis of length N runs over the sites."""
        sites = iter(SITES)
        names = (f"{self.name}_axis{k + 1}" for k in range(len(self.shape)))
        return tuple(
            next(sites, name) if size == n_sites else name
            for name, size in zip(names, self.shape, strict=True)
        )


def built_in(name: str) -> Function | None:
    """The `per_chain` of the module of this name beside this one."""
    if not name.isidentifier() or find_spec(f"{__package__}.{name}") is None:
        return None
    found = getattr(import_module(f"{__package__}.{name}"), "per_chain", None)
    return found and Function(found)


def read_only(c: np.ndarray, chains: int) -> np.ndarray:
    masses = np.array(chains_of(c, chains), order="C")
    masses.flags.writeable = False
    return masses


@dataclass(frozen=True, kw_only=True)
class Own(Observable):
    """They share one set of sums, so that a sample enters all of them or none."""

    measurements: tuple[Measurement, ...]
    N: int = 0

    cost = 1.1

    def settings(self) -> dict[str, Any]:
        return {
            "measure": ", ".join(one.name for one in self.measurements),
            "measure_every": self.stride,
        }

    def header(self) -> dict[str, Any]:
        """All that the analysis needs, so that it runs no code of the user's."""
        return {one.name: [one.shape, one.is_count, one.signature] for one in self.measurements}

    def as_saved(self, header: dict[str, Any]) -> "Own":
        saved = (
            Measurement(name, None, tuple(shape), *rest) for name, (shape, *rest) in header.items()
        )
        return replace(self, measurements=tuple(saved))

    def edited(self, header: dict[str, Any]) -> Iterator[str]:
        for now, before in zip(self.measurements, self.as_saved(header).measurements, strict=True):
            if now != before or not is_same(before.signature, now.signature):
                yield now.name

    def sums(self, n_sites: int) -> Sums:
        return Sums(1 + sum(math.prod(one.shape) for one in self.measurements), since_format=3)

    def adder(self, c: np.ndarray, chains: int) -> Adder:
        def add(sums: np.ndarray) -> None:
            masses = read_only(c, chains)
            sums += np.concatenate([[chains], *(one.total(masses) for one in self.measurements)])

        return add

    def _split(self, rows: np.ndarray) -> Arrays:
        ends = np.cumsum([math.prod(one.shape) for one in self.measurements])
        pairs = zip(self.measurements, np.split(rows, ends[:-1], axis=1), strict=True)
        return {OWN + one.name: part.reshape(len(rows), *one.shape) for one, part in pairs}

    def tracers(self, chains: int) -> dict[str, Tracer]:
        def trace(run: Run) -> Trace:
            """Only the blocks tell their time: the last masses would need the functions."""
            sums, length = run.blocks["own"].sums, run.blocks["own"].length
            totals = [
                part.reshape(len(sums), -1).sum(axis=1)
                for part in self._split(sums[:, 1:]).values()
            ]
            blocks = Blocks(np.column_stack([sums[:, 0], *totals]), length)
            return Trace(blocks, run.measured, np.zeros((chains, len(totals))))

        return {"own": trace}

    def add_results(self, result: Findings, samples: Samples) -> None:
        units, most = samples.units("own"), max(self.N, _MOST_RESAMPLED)
        over = {OWN + one.name: one.dimensions(self.N) for one in self.measurements}
        small = [OWN + one.name for one in self.measurements if math.prod(one.shape) <= most]
        result.measure(units, lambda means: self._split(means["own"]), (), over, small)
        result.warnings += sample_warnings(units.count, "For `measure`, lower `measure_every`.")
        for one in self.measurements:
            share = result.datasets[OWN + one.name]
            if one.is_count and np.min([share, 1 - share]) * units.count < _ENOUGH_EVENTS:
                result.notes.append(
                    f"own/{one.name} was true, or false, under {_ENOUGH_EVENTS} times for "
                    "some entry, and has no reliable error there."
                )
