"""One entry of `measure`: a user's function of the masses c[chain, site], and its checked calls."""

import math
import zlib
from collections.abc import Callable, Iterator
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
# A function with a parameter of this name also gets what the ends have carried.
CARRIED = "carried"
# In the signature of a function that ships with the package: its name.
BUILT_IN = "built_in"
# In the signature of a tried function: its answers on the probes, and the digest of its source.
PROBES, SOURCE = "probes", "source"


def _stand_in(masses: np.ndarray) -> np.ndarray:
    """Make up the argument `carried` from the `masses` near the ends, to try a user's function.

    In a real run, `carried` is the mass and the energy that have passed each end of each chain.
    """
    fields = masses[:, [0, 1, -2, -1], None] ** [1, 2]
    return np.asarray(fields[:, ::2] - fields[:, 1::2] / 2)


@dataclass(frozen=True)
class Measurement:
    """A user's function under `measure` or `correlate`, with the `shape` of one chain's answer.

    If `function` is None, the saved sums can be analysed, but no more can be measured.
    """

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

    @property
    def checksum(self) -> int:
        """A short number that differs between two functions, to remember their speeds by."""
        return zlib.crc32(f"{self.signature.get(PROBES)} {self.signature.get(SOURCE)}".encode())

    @property
    def takes_carried(self) -> bool:
        """Whether the function has a parameter `carried`, for what has passed the chain's ends.

        If so, `signature[CARRIED]` is the number of arguments that come before it: 0 or 1.
        """
        return CARRIED in self.signature

    def failure(self, problem: str) -> FunctionFailure:
        return FunctionFailure(f"{self.label} {problem}")

    def answer_on(self, masses: np.ndarray, carried: np.ndarray | None = None) -> np.ndarray:
        """Call the function on `masses`, and check that it returns real numbers for each chain.

        `masses` is not copied, so the function may change it or keep it.
        """
        arguments, named = [masses], {}
        if self.takes_carried:
            named = {CARRIED: _stand_in(masses) if carried is None else carried.copy()}
            arguments = arguments[: self.signature[CARRIED]]

        def work(function: Callable[..., Any]) -> tuple[Any, np.ndarray]:
            with np.errstate(all="ignore"):
                answer = function(*arguments, **named)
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

    def answer(self, masses: np.ndarray, carried: np.ndarray | None = None) -> np.ndarray:
        return self.answer_on(np.array(masses, order="C"), carried)

    def _answers(self, masses: np.ndarray, carried: np.ndarray | None) -> Iterator[np.ndarray]:
        """Yield the function's answers as [chain, entry], for a few chains at a time."""
        calls = math.ceil(len(masses) / self.chains_in_a_call)
        size, longer = divmod(len(masses), calls)
        for call in range(calls):
            first = call * size + min(call, longer)
            some = slice(first, first + size + (call < longer))
            array = self.answer(masses[some], None if carried is None else carried[some])
            if array.shape[1:] != self.shape:
                shapes = f"{array.shape[1:]} for a chain, and before {self.shape}"
                raise self.failure(
                    f"returned the shape {shapes}. It must not depend on the masses."
                )
            yield np.ascontiguousarray(array).reshape(len(array), -1)
            del array  # so that two large answers are never held at once

    def _finite(self, numbers: np.ndarray | None) -> np.ndarray:
        if numbers is None or not np.isfinite(numbers).all():
            raise self.failure("returned NaN or an infinite number.")
        return numbers

    def all_answers(self, masses: np.ndarray, carried: np.ndarray | None) -> np.ndarray:
        return self._finite(np.concatenate([*self._answers(masses, carried)], dtype=float))

    def total(
        self,
        masses: np.ndarray,
        carried: np.ndarray | None = None,
        watched: list[np.ndarray] | None = None,
    ) -> np.ndarray:
        """The sum of the function's answers over the chains, as a flat array.

        If the list `watched` is given, some entries of each chain's own answer are appended to it.
        They serve to check whether a few large values dominate the error.
        """
        total = None
        for answer in self._answers(masses, carried):
            part = answer.sum(axis=0, dtype=float)
            total = part if total is None else total + part
            if watched is not None:
                watched.append(answer[:, watched_entries(len(part))].astype(float))
            del answer
        return self._finite(total)

    def dimensions(self, n_sites: int, stem: str) -> tuple[str, ...]:
        """Name the axes of one chain's answer, for results.h5.

        Axes that run over the sites are `site` and `other_site`. Any other is
        `<stem>_axis<number>`. Release 1.2.0 did not record which are which, so in its work the
        length `n_sites` decides.
        """
        by_length = [axis for axis, size in enumerate(self.shape) if size == n_sites]
        of_sites = dict(zip(self.signature.get("site_axes", by_length), SITES, strict=False))
        axes = range(len(self.shape))
        return tuple(of_sites.get(axis, f"{stem}_axis{axis + 1}") for axis in axes)
