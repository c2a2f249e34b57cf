"""One entry of `measure`: a user's function of the masses c[chain, site], and its checked calls."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..analysis.skewness import watched_entries
from ..dimensions import SITES
from ..errors import FunctionFailure
from .calling import UsersError
from .function import Function

MOST_VALUES = 1 << 18
# One call gets at most so many chains, and returns at most so many numbers.
_CHAINS_IN_A_CALL, _VALUES_IN_A_CALL = 64, 1 << 22

Signature = dict[str, Any]


@dataclass(frozen=True)
class Measurement:
    """Without its `function` it can be analysed, but not go on. `shape` is for one chain."""

    name: str
    function: Function | None = field(default=None, compare=False)
    shape: tuple[int, ...] = ()
    is_count: bool = False
    # What the checkpoints record of the function. See `edits.py`.
    signature: Signature = field(default_factory=dict, compare=False)

    @property
    def label(self) -> str:
        return f"the function for `{self.name}`"

    @property
    def chains_in_a_call(self) -> int:
        return min(_CHAINS_IN_A_CALL, _VALUES_IN_A_CALL // max(1, math.prod(self.shape)))

    def failure(self, problem: str) -> FunctionFailure:
        return FunctionFailure(f"{self.label} {problem}")

    def answer_on(self, masses: np.ndarray) -> np.ndarray:
        """The function gets these very masses, and may change them or keep them."""

        def work(function: Callable[..., Any]) -> tuple[Any, np.ndarray]:
            with np.errstate(all="ignore"):
                answer = function(masses)
                return answer, np.asarray(answer)

        assert self.function
        shape = masses.shape
        try:
            answer, array = self.function.run(self.label, work)
        except UsersError as error:
            raise self.failure(f"raised {error}.") from None
        if array.dtype.kind not in "biuf" or np.ma.is_masked(answer):
            what = "None" if answer is None else f"{type(answer).__name__} of {array.dtype}"
            raise self.failure(f"returned {what}. Return an array of real numbers.")
        if array.shape[:1] != shape[:1] or not array.size:
            raise self.failure(
                f"returned the shape {array.shape} for masses of shape {shape}. Its first "
                "axis must be the chain: reduce along axis=1."
            )
        return np.asarray(array)

    def answer(self, masses: np.ndarray) -> np.ndarray:
        return self.answer_on(np.array(masses, order="C"))

    def _answer_of_one_call(self, masses: np.ndarray) -> np.ndarray:
        if (array := self.answer(masses)).shape[1:] != self.shape:
            shapes = f"{array.shape[1:]} for a chain, and before {self.shape}"
            raise self.failure(f"returned the shape {shapes}. It must not depend on the masses.")
        return np.ascontiguousarray(array).reshape(len(masses), -1)

    def total(self, masses: np.ndarray, watched: list[np.ndarray] | None = None) -> np.ndarray:
        """The sum of its answers over the chains, as one row.

        If `watched` is given, the watched entries of each call's answers are appended to it.
        """
        calls, total = math.ceil(len(masses) / self.chains_in_a_call), None
        for piece in np.array_split(masses, calls) if calls > 1 else [masses]:
            answer = self._answer_of_one_call(piece)
            part = answer.sum(axis=0, dtype=float)
            total = part if total is None else total + part
            if watched is not None:
                watched.append(answer[:, watched_entries(len(part))].astype(float))
            del answer  # so that two large answers are never held at once
        if total is None or not np.isfinite(total).all():
            raise self.failure("returned NaN or an infinite number.")
        return np.asarray(total)

    def dimensions(self, n_sites: int) -> tuple[str, ...]:
        """The names of its axes. Release 1.2.0 took every axis of length N for the sites."""
        by_length = [axis for axis, size in enumerate(self.shape) if size == n_sites]
        of_sites = dict(zip(self.signature.get("site_axes", by_length), SITES, strict=False))
        axes = range(len(self.shape))
        return tuple(of_sites.get(axis, f"{self.name}_axis{axis + 1}") for axis in axes)
