"""What `measure` and `correlate` share: calling a user's functions, and noticing their edits."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from importlib import import_module
from importlib.util import find_spec
from typing import Any, ClassVar, Self

import numpy as np

from ..analysis.blocks import Run
from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.keeper import Shapes
from ..errors import FunctionFailure
from ..user_code import edits
from ..user_code.answers import summary_of, wiggled
from ..user_code.function import Function
from ..user_code.measurement import Measurement
from .base import Observable

# The masses on which a function's answers are kept, and the seeds whose answers are compared.
_MOST_KEPT_MASSES, _COMPARED_SEEDS = 1 << 16, 8
# The totals of a closed chain drift by less than this share, through rounding.
DRIFT = 1e-9


def built_in(name: str) -> Function | None:
    """The function `per_chain` of the module `observables/<name>.py`, or None if there is none."""
    if not name.isidentifier() or find_spec(f"{__package__}.{name}") is None:
        return None
    found = getattr(import_module(f"{__package__}.{name}"), "per_chain", None)
    return found and Function(found)


def _rounding(one: Measurement, masses: np.ndarray) -> float:
    """How far rounding of the `masses` alone can move the answer of `one`, summed over entries."""
    with suppress(FunctionFailure, ValueError), np.errstate(all="ignore"):
        before = one.answer(masses).astype(float)
        change = (one.answer(wiggled(masses, DRIFT)) - before).reshape(len(masses), -1)
        return float(np.nan_to_num(np.median(np.abs(change).sum(axis=1)), posinf=0))
    return 0.0


@dataclass(frozen=True, kw_only=True)
class UsersFunctions(Observable):
    """The base of the observables that call a user's functions, under `measure` or `correlate`.

    The functions share their sums, so a sample enters those of all functions or of none.
    """

    measurements: tuple[Measurement, ...]

    # The key of the input, which is also the field of a point, and how its datasets begin.
    key: ClassVar[str]
    prefix: ClassVar[str]

    def header(self, saved: dict[str, Any] | None = None) -> dict[str, Any]:
        """What a checkpoint records of the user's functions, so the analysis need not run them.

        For each function that is the shape of its answer, whether it counts events, and a signature
        that reveals edits. A resumed task continues the signature in `saved`, its earlier header.
        """
        header = {}
        for one in self.measurements:
            record = edits.continued(saved[one.name][-1], one.signature) if saved else one.signature
            header[one.name] = [one.shape, one.is_count, record]
        return header

    def as_saved(self, header: dict[str, Any]) -> Self:
        saved = (
            Measurement(name, None, tuple(shape), *rest) for name, (shape, *rest) in header.items()
        )
        return replace(self, measurements=tuple(saved))

    def warnings(self) -> list[str]:
        """Warnings about functions that failed on some of the trial masses that detect edits."""
        return list(filter(None, map(edits.unprobed_warning, self.measurements)))

    def verdicts(self, header: dict[str, Any], saved: Run) -> Iterator[tuple[str, edits.Verdict]]:
        """Whether each function has been edited since a task was saved."""
        memory = saved.memory.get(self.name)
        kept = int(memory["kept"]) if memory and saved.seed < _COMPARED_SEEDS else 0
        for k, before in enumerate(self.as_saved(header).measurements):
            now = self.measurements[k]
            verdict = edits.compare(now, before, self.setup.N)
            if memory and kept and now.function and not verdict.is_edited:
                masses, sums = memory["masses"][:kept], memory["answers"][k, 0, :kept]
                verdict = verdict._replace(is_edited=not edits.answers_alike(now, masses, sums))
            yield now.name, verdict

    @property
    def takes_carried(self) -> bool:
        return any(one.takes_carried for one in self.measurements)

    @property
    def compares_times(self) -> bool:
        """Whether a sample depends on the time since the one before.

        It does in a steady run if a user's function takes `carried`, the mass and energy that have
        passed the ends.
        """
        return self.takes_carried and self.sampling.is_stationary

    def chain_axes(self) -> dict[str, int]:
        return {"carried": 0} if self.takes_carried and self.sampling.is_stationary else {}

    def memory(self) -> Shapes:
        """The shapes of the kept arrays: some masses and each function's answers on them.

        A restart asks the functions again, and so notices if they were edited.
        """
        n_sites, count = self.setup.N, len(self.measurements)
        limits = (one.chains_in_a_call for one in self.measurements)
        kept = max(1, min(self.setup.chains, _MOST_KEPT_MASSES // n_sites, *limits))
        shapes: Shapes = {
            "samples": (),
            "kept": (),
            "masses": (kept, n_sites),
            "answers": (count, 2, kept),
            "rounding": (count,),
        }
        if self.takes_carried and self.sampling.is_stationary:
            shapes |= {"carried": (self.setup.chains, 2, 2), "has_carried": ()}
        return shapes

    def _remember(self, masses: np.ndarray, memory: Arrays) -> None:
        """Store some `masses` and the functions' answers in `memory`, at samples 1, 2, 4, 8, ..."""
        samples, masses = int(memory["samples"]) + 1, masses[: len(memory["masses"])]
        if samples == 1:
            memory["rounding"][:] = [_rounding(one, masses) for one in self.measurements]
        if samples.bit_count() == 1:
            with suppress(FunctionFailure):  # only a failure on a whole sample stops the point
                answers = [summary_of(one.answer(masses)) for one in self.measurements]
                memory["kept"][...], memory["masses"][: len(masses)] = len(masses), masses
                memory["answers"][..., : len(masses)] = answers

    @abstractmethod
    def _ask(self, masses: np.ndarray, carried: np.ndarray | None, memory: Arrays) -> Any:
        """Call the functions. This may fail or be interrupted, so it must change nothing."""

    @abstractmethod
    def _record(self, answers: Any, sums: np.ndarray, memory: Arrays) -> None:
        """Add the answers to the sums."""

    def sample(self, chains: ChainSet, memory: Arrays) -> Callable[[np.ndarray], None]:
        masses, carried = chains.masses, chains.carried if self.takes_carried else None
        since = carried - memory["carried"] if "carried" in memory else carried
        # What a steady run has carried since the sample before is not known at its first.
        answers = None
        if memory.get("has_carried", True):
            answers = self._ask(masses, since, memory)
            self._remember(masses, memory)

        def record(sums: np.ndarray) -> None:
            if answers is not None:
                self._record(answers, sums, memory)
                memory["samples"][...] += 1
            if "carried" in memory:
                memory["carried"][...], memory["has_carried"][...] = carried, 1

        return record

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        self.sample(chains, memory)(sums)
