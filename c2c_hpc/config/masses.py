"""Masses that a user has given: those of one chain, or an ensemble with one chain in each row."""

import hashlib
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from . import limits
from .values import BadValue

T = TypeVar("T")
# An ensemble is processed in pieces of this many masses, to bound the memory.
_MASSES_IN_A_PIECE = 1 << 18
# A file of site rates is read and kept as one of masses is, with this before its name.
OF_RATES = "<rates> "


@dataclass(unsafe_hash=True)
class Masses:
    """The masses that a user has given, for one chain or for an ensemble with a chain in each row.

    Two objects are equal if their numbers are. `source` says where in the file the numbers stood.

    A large ensemble is pickled without its numbers. Other ranks get them from the output folder's
    copy, through `read_copy`, and read only the rows of their tasks.
    """

    name: str = field(compare=False)
    digest: str
    rows: int
    n_sites: int
    source: str = field(compare=False)
    in_memory: np.ndarray | None = field(compare=False, repr=False)
    read_copy: Callable[[], np.ndarray] | None = field(default=None, compare=False, repr=False)
    # What has been worked out from all rows. It travels with them, so that no rank does it again.
    known: dict[Any, Any] = field(default_factory=dict, compare=False, repr=False)

    @classmethod
    def of(cls, name: str, array: np.ndarray, source: str = "") -> "Masses":
        values = np.add(array, 0.0, dtype="<f8", order="C")  # a copy, in which -0 is 0
        values = values.reshape(-1) if len(values) == 1 else values
        values.flags.writeable = False
        digest = hashlib.sha256(values.data).hexdigest()[:16]
        rows = len(values) if values.ndim > 1 else 1
        return cls(name, digest, rows, values.shape[-1], source, values)

    @property
    def is_large(self) -> bool:
        """Whether this is an ensemble with more numbers than the YAML input itself may hold."""
        return self.rows > 1 and self.rows * self.n_sites > limits.EXPANDED_VALUES

    def __getstate__(self) -> dict[str, Any]:
        in_memory = None if self.is_large else self.in_memory
        return vars(self) | {"in_memory": in_memory, "read_copy": None}

    @property
    def values(self) -> np.ndarray:
        """The masses, as [site] for one chain and as [row, site] for an ensemble."""
        if self.in_memory is not None:
            return self.in_memory
        assert self.read_copy
        return self.read_copy()

    def pieces(self) -> Iterator[np.ndarray]:
        """Yield copies of all rows as [row, site], a few rows at a time to save memory."""
        step = max(1, _MASSES_IN_A_PIECE // self.n_sites)
        for first in range(0, self.rows, step):
            yield np.array(np.atleast_2d(self.values)[first : first + step])

    def remembered(self, question: Hashable, work_out: Callable[[], T]) -> T:
        if question not in self.known:
            self.known[question] = work_out()
        answer: T = self.known[question]
        return answer

    def moments(self, chains: int) -> np.ndarray:
        """The means of c and c^2, as [site, (c, c^2)], over `chains` chains.

        Chain k has the masses of row k, and the rows repeat if there are too few.
        """

        def work_out() -> np.ndarray:
            uses, more = divmod(chains, self.rows)
            sums, first = np.zeros((2, self.n_sites)), 0
            for piece in self.pieces():
                weights = uses + (np.arange(first, first := first + len(piece)) < more)
                sums += [(piece**power * weights[:, None]).sum(axis=0) for power in (1, 2)]
                if first >= chains:
                    break
            return sums.T / chains

        return self.remembered(("moments", chains), work_out)

    def __str__(self) -> str:
        row = np.atleast_2d(self.values)[0]
        first = ", ".join(f"{c:.6g}" for c in row[:3])
        count = f"{self.rows} rows of {row.size}" if self.rows > 1 else row.size
        noun = "rates" if self.name.startswith(OF_RATES) else "masses"
        return f"{count} {noun} from {self.source} ({first}, ...; total {row.sum():.10g})"


def _first_impossible(values: np.ndarray) -> int | None:
    """The flat index of the first value that is negative, too large or NaN, or else None."""
    if values.min() >= 0 and values.max() <= limits.LARGEST_MASS:
        return None
    return int(np.argmin((values >= 0) & (values <= limits.LARGEST_MASS)))


_REMEDY = f"Give one from 0 to {limits.LARGEST_MASS:g}."


def require_possible(values: np.ndarray, line_of: Callable[[int], int]) -> None:
    """Raise BadValue if a mass read from a file is negative, too large or NaN.

    `line_of` gives the file's line for an index into `values`.
    """
    if (place := _first_impossible(values)) is not None:
        raise BadValue(f"the mass {values[place]:g} is impossible. {_REMEDY}", line_of(place))


def checked_masses(name: str, given: Any, n_sites: int) -> np.ndarray:
    """Convert `given` to floats, as [site] or [chain, site], and refuse impossible masses.

    The result may share its memory with `given`. `name` is what error messages call it.
    """
    try:
        array = np.asarray(given)
        casting: Any = "unsafe" if array.dtype.kind == "U" else "same_kind"
        array = array.astype(float, casting=casting, copy=False)
    except (TypeError, ValueError):
        raise BadValue(
            f"{name} is not an array of real numbers, with rows of one length."
        ) from None
    if array.ndim not in (1, 2) or array.shape[-1] != n_sites or not array.size:
        raise BadValue(
            f"{name} has the shape {array.shape}. Give [chain, site], with N = {n_sites} sites."
        )
    if np.ma.is_masked(given):
        raise BadValue(f"{name} has masked entries. Give every mass.")
    if (place := _first_impossible(array)) is not None:
        at = list(map(int, np.unravel_index(place, array.shape)))
        raise BadValue(f"{name}: the mass {array.flat[place]:g} at {at} is impossible. {_REMEDY}")
    return array


def masses_of(name: str, given: Any, n_sites: int, source: str = "an array") -> Masses:
    return Masses.of(name, checked_masses(name, given, n_sites), source)
