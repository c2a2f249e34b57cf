"""The means of a user's own functions of c[chain, site]."""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any

import numpy as np

from ..analysis.blocks import Blocks, History, Run
from ..analysis.convergence import sample_doubts
from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..analysis.rare_events import Kind, Watch
from ..analysis.resampling import Arrays
from ..analysis.samples import HistoryMaker, Samples
from ..analysis.skewness import watched_entries
from ..chains.chain_set import ChainSet
from ..dimensions import OWN
from ..errors import FunctionFailure
from ..user_code import edits
from ..user_code.function import Function
from ..user_code.measurement import Measurement
from ..user_code.trial import wiggled
from .base import Observable, Shapes, Sums, Watches, shape_memory, summarise

DEFAULT_STRIDE = 128
# Single chains show the tails for so many samples. From then on, the time blocks show them.
_SUMMARISED_SAMPLES = 256
# The masses on which a function's answers are kept, and the seeds whose answers are compared.
_MOST_KEPT_MASSES, _COMPARED_SEEDS = 1 << 16, 8
# The totals of a closed chain drift by less than this share, through rounding.
_DRIFT = 1e-9


def built_in(name: str) -> Function | None:
    """The `per_chain` of the module of this name beside this one."""
    if not name.isidentifier() or find_spec(f"{__package__}.{name}") is None:
        return None
    found = getattr(import_module(f"{__package__}.{name}"), "per_chain", None)
    return found and Function(found)


def _rounding(one: Measurement, masses: np.ndarray) -> float:
    """How far the sum of its entries moves when the masses drift."""
    with suppress(FunctionFailure, ValueError), np.errstate(all="ignore"):
        before = one.answer(masses).astype(float)
        change = (one.answer(wiggled(masses, _DRIFT)) - before).reshape(len(masses), -1)
        return float(np.nan_to_num(np.median(np.abs(change).sum(axis=1)), posinf=0))
    return 0.0


@dataclass(frozen=True, kw_only=True)
class Own(Observable):
    """The user's functions. They share one set of sums, so a sample enters all of them or none."""

    measurements: tuple[Measurement, ...]

    cost, costly_samples = 1.1, _SUMMARISED_SAMPLES

    def header(self, saved: dict[str, Any] | None = None) -> dict[str, Any]:
        """What a checkpoint records of the functions, so that the analysis need not run them.

        A task keeps the fingerprints that it began with, if it has any.
        """
        if saved and all("fingerprint" in signature for *_, signature in saved.values()):
            return saved
        return {one.name: [one.shape, one.is_count, one.signature] for one in self.measurements}

    def as_saved(self, header: dict[str, Any]) -> "Own":
        saved = (
            Measurement(name, None, tuple(shape), *rest) for name, (shape, *rest) in header.items()
        )
        return replace(self, measurements=tuple(saved))

    def doubts(self) -> list[Doubt]:
        """Warnings about values in the functions whose edits could go unnoticed."""
        texts = {OWN + one.name: edits.unchecked_warning(one) for one in self.measurements}
        return [Doubt(text, (name,)) for name, text in texts.items() if text]

    def verdicts(self, header: dict[str, Any], saved: Run) -> Iterator[tuple[str, edits.Verdict]]:
        """Whether each function has been edited since a task was saved."""
        memory = saved.memory.get(self.name)
        kept = int(memory["kept"]) if memory and saved.seed < _COMPARED_SEEDS else 0
        for k, before in enumerate(self.as_saved(header).measurements):
            now = self.measurements[k]
            verdict = edits.compare(now, before, self.setup.N)
            if memory and kept and now.function and not verdict.is_edited:
                masses, answers = memory["masses"][:kept], memory["answers"][k, :, :kept]
                verdict = verdict._replace(is_edited=not edits.answers_alike(now, masses, answers))
            yield now.name, verdict

    def sums(self) -> Sums:
        return Sums(1 + sum(math.prod(one.shape) for one in self.measurements), since_format=3)

    def memory(self) -> Shapes:
        """Some real masses with each function's answers on them, to notice an edit by."""
        n_sites, count = self.setup.N, len(self.measurements)
        limits = (one.chains_in_a_call for one in self.measurements)
        kept = max(1, min(self.setup.chains, _MOST_KEPT_MASSES // n_sites, *limits))
        return shape_memory(self) | {
            "samples": (),
            "kept": (),
            "masses": (kept, n_sites),
            "answers": (count, 2, kept),
            "rounding": (count,),
        }

    def _remember(self, masses: np.ndarray, memory: Arrays) -> None:
        """Keep masses and answers at samples 1, 2, 4, 8 and so on, which costs next to nothing."""
        samples, masses = int(memory["samples"]) + 1, masses[: len(memory["masses"])]
        if samples == 1:
            memory["rounding"][:] = [_rounding(one, masses) for one in self.measurements]
        if samples.bit_count() == 1:
            with suppress(FunctionFailure):  # only a failure on a whole sample stops the point
                answers = [edits.summary_of(one.answer(masses)) for one in self.measurements]
                memory["kept"][...], memory["masses"][: len(masses)] = len(masses), masses
                memory["answers"][..., : len(masses)] = answers
        memory["samples"][...] = samples

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        masses = chains.masses
        is_summarised = self.is_timed or memory["samples"] < _SUMMARISED_SAMPLES
        watched: list[list[np.ndarray]] = [[] for _ in self.measurements]
        totals = [
            one.total(masses, calls if is_summarised else None)
            for one, calls in zip(self.measurements, watched, strict=True)
        ]
        self._remember(masses, memory)
        if is_summarised:
            summarise(np.hstack([np.vstack(calls) for calls in watched]), memory)
        sums += np.concatenate([[len(masses)], *totals])

    def _split(self, rows: np.ndarray) -> Arrays:
        ends = np.cumsum([math.prod(one.shape) for one in self.measurements])
        pairs = zip(self.measurements, np.split(rows, ends[:-1], axis=1), strict=True)
        return {OWN + one.name: part.reshape(len(rows), *one.shape) for one, part in pairs}

    def _history(self, run: Run) -> History:
        """The totals in each block. The last masses are left out, as they need the functions."""
        sums, length = run.blocks["own"].sums, run.blocks["own"].length
        parts = [part.reshape(len(sums), -1) for part in self._split(sums[:, 1:]).values()]
        totals = [part.sum(axis=1) for part in parts]
        blocks = Blocks(np.column_stack([sums[:, 0], *totals]), length)
        # Release 1.2.0 kept no `rounding`. There the entries' own sizes must do.
        sizes = [_DRIFT * np.abs(part).sum() / max(1, sums[:, 0].sum()) for part in parts]
        rounding = np.maximum(sizes, run.memory.get(self.name, {}).get("rounding", 0.0))
        last = np.zeros((self.setup.chains, len(totals)))
        return History(blocks, run.measured, last, rounding=tuple(rounding))

    def history_makers(self) -> dict[str, HistoryMaker]:
        return {"own": self._history}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        """A function that tiny changes of the masses leave as it is counts events."""
        roundings, watches, first = memory.get(self.name, {}).get("rounding"), [], 0
        for k, one in enumerate(self.measurements):
            size, rounding = math.prod(one.shape), 0.0 if roundings is None else roundings[k]
            counts = one.is_count or (roundings is not None and not rounding)
            kind, columns = Kind.STEPS if counts else Kind.SMOOTH, first + watched_entries(size)
            watches.append(Watch((OWN + one.name,), columns, kind, rounding))
            first += size
        return {"own": watches}

    def add_results(self, result: Findings, samples: Samples) -> None:
        bins = samples.bins("own")
        over = {OWN + one.name: one.dimensions(self.setup.N) for one in self.measurements}
        result.measure(bins, lambda means: self._split(means["own"]), (), over)
        if not self.is_timed:
            advice = "A lower `measure_every` gives more samples too."
            result.doubts += sample_doubts(bins.count, (f"{OWN}*",), advice)
