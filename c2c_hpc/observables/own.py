"""The means of a user's own functions of c[chain, site]."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..analysis.blocks import Blocks, History, Run
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import HistoryMaker, Samples
from ..analysis.skewness import watched_entries
from ..chains.keeper import Shapes
from ..diagnostics.few_samples import sample_doubts
from ..diagnostics.heavy_tails import Kind, Watch, Watches
from ..dimensions import OWN
from .base import Sums, shape_memory, summarise
from .users import DRIFT, UsersFunctions

DEFAULT_STRIDE = 128
# Heavy tails are judged from single chains for this many samples, and then from the time blocks.
_SUMMARISED_SAMPLES = 256

# One sample's count and totals, and the watched values[chain, entry] if they are summarised.
_Answers = tuple[np.ndarray, np.ndarray | None]


@dataclass(frozen=True, kw_only=True)
class Own(UsersFunctions):
    key, prefix = "measure", OWN
    cost, costly_samples = 1.1, _SUMMARISED_SAMPLES

    @property
    def headlines(self) -> list[str]:
        return [OWN + one.name for one in self.measurements]

    @property
    def has_matrix(self) -> bool:
        return any(len(one.shape) > 1 for one in self.measurements)

    def sums(self) -> Sums:
        return Sums(1 + sum(math.prod(one.shape) for one in self.measurements), since_format=3)

    def memory(self) -> Shapes:
        return shape_memory(self) | super().memory()

    def _ask(self, masses: np.ndarray, carried: np.ndarray | None, memory: Arrays) -> _Answers:
        is_summarised = not self.sampling.has_time_blocks or memory["samples"] < _SUMMARISED_SAMPLES
        watched: list[list[np.ndarray]] = [[] for _ in self.measurements]
        totals = [
            one.total(masses, carried, calls if is_summarised else None)
            for one, calls in zip(self.measurements, watched, strict=True)
        ]
        values = np.hstack([np.vstack(calls) for calls in watched]) if is_summarised else None
        return np.concatenate([[len(masses)], *totals]), values

    def _record(self, answers: _Answers, sums: np.ndarray, memory: Arrays) -> None:
        totals, watched = answers
        sums += totals
        if watched is not None:
            summarise(watched, memory)

    def _split(self, rows: np.ndarray) -> Arrays:
        ends = np.cumsum([math.prod(one.shape) for one in self.measurements])
        pairs = zip(self.measurements, np.split(rows, ends[:-1], axis=1), strict=True)
        return {OWN + one.name: part.reshape(len(rows), *one.shape) for one, part in pairs}

    def _history(self, run: Run) -> History:
        """A time series of each user's function, summed over its entries, to check for drift.

        A `History` also holds each chain's values at the end of the run. Those are left as 0,
        because the analysis does not call the user's functions.
        """
        sums, length = run.blocks["own"].sums, run.blocks["own"].length
        parts = [part.reshape(len(sums), -1) for part in self._split(sums[:, 1:]).values()]
        totals = [part.sum(axis=1) for part in parts]
        blocks = Blocks(np.column_stack([sums[:, 0], *totals]), length)
        # Release 1.2.0 kept no `rounding`. There the entries' own sizes must do.
        sizes = [DRIFT * np.abs(part).sum() / max(1, sums[:, 0].sum()) for part in parts]
        rounding = np.maximum(sizes, run.memory.get(self.name, {}).get("rounding", 0.0))
        last = np.zeros((self.setup.chains, len(totals)))
        return History(blocks, run.measured, last, rounding=tuple(rounding))

    def history_makers(self) -> dict[str, HistoryMaker]:
        return {"own": self._history}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """Check each function for heavy tails, or for rare events if it counts events.

        A function is taken to count events if tiny changes of the masses leave its answer as it is.
        """
        roundings, watches, first = memory.get(self.name, {}).get("rounding"), [], 0
        for k, one in enumerate(self.measurements):
            size, rounding = math.prod(one.shape), 0.0 if roundings is None else roundings[k]
            counts = one.is_count or (roundings is not None and not rounding)
            kind, columns = Kind.STEPS if counts else Kind.SMOOTH, first + watched_entries(size)
            watches.append(Watch((OWN + one.name,), columns, kind, rounding, one.takes_carried))
            first += size
        return {"own": watches}

    def add_results(self, result: Findings, samples: Samples) -> None:
        bins = samples.bins("own")
        over = {OWN + one.name: one.dimensions(self.setup.N, one.name) for one in self.measurements}
        result.measure(bins, lambda means: self._split(means["own"]), (), over)
        if self.sampling.has_time_blocks:
            advice = "A lower `measure_every` gives more samples too."
            result.doubts += sample_doubts(bins.count, (f"{OWN}*",), advice)
