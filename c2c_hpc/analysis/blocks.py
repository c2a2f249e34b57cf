"""Sums over time blocks, and their regrouping into independent units."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .resampling import Units

# In blocks this many relaxation times long, the variance comes out at most a tenth too low.
RELAXATIONS_PER_UNIT = 10
# With fewer independent units the errors are too uncertain to publish.
ENOUGH_UNITS = 8


@dataclass
class Blocks:
    """sums[block] over successive stretches of `length` sweeps; the last may be incomplete.

    When they run out, neighbours merge and the length doubles. The blocks therefore do not depend
    on how long the run is meant to be, and an extended run equals one that was long from the start.
    """

    sums: np.ndarray
    length: int

    def row_for(self, sweep: int) -> np.ndarray:
        """The sums that measured sweep number `sweep` adds to."""
        half = len(self.sums) // 2
        if sweep >= 2 * half * self.length:
            for block in range(half):
                np.add(self.sums[2 * block], self.sums[2 * block + 1], out=self.sums[block])
            self.sums[half:] = 0
            self.length *= 2
        return np.asarray(self.sums[sweep // self.length])

    def copy(self) -> "Blocks":
        """Loaded sums are views, which would keep their whole checkpoint in memory."""
        return Blocks(self.sums.copy(), self.length)

    def used(self, measured: int) -> np.ndarray:
        return self.sums[: math.ceil(measured / self.length)]

    def centres(self, measured: int) -> np.ndarray:
        edges = np.minimum(np.arange(len(self.used(measured)) + 1) * self.length, measured)
        return np.asarray((edges[1:] + edges[:-1]) / 2)

    def regrouped(self, measured: int, parts: int) -> np.ndarray:
        """The sums over `parts` stretches of nearly equal length."""
        result = np.zeros((parts, self.sums.shape[1]))
        for row, centre in zip(self.used(measured), self.centres(measured), strict=True):
            result[int(centre * parts / measured)] += row
        return result


@dataclass(frozen=True)
class Run:
    """What one seed has measured."""

    measured: int
    blocks: dict[str, Blocks]


@dataclass(frozen=True)
class Division:
    """Into how many units each seed is cut. They are `independent` unless the run is too short."""

    parts: list[int]
    independent: bool


def divide(lengths: Sequence[int], relaxation: float, wanted: int, most_per_seed: int) -> Division:
    most = min(most_per_seed, math.ceil(wanted / len(lengths)))
    shortest = max(RELAXATIONS_PER_UNIT * relaxation, 1)
    parts = [max(1, min(most, int(length / shortest))) for length in lengths]
    if sum(parts) >= 3:
        return Division(parts, True)
    return Division([min(most_per_seed, ENOUGH_UNITS // len(lengths))] * len(lengths), False)


def pool(runs: Iterable[Run], names: Sequence[str], parts: Sequence[int], most: int) -> Units:
    """Add up the runs in their order, one at a time, into at most `most` units."""
    count = min(sum(parts), most)
    sums: dict[str, np.ndarray] = {}
    position = 0
    for run, cuts in zip(runs, parts, strict=True):
        for name in names:
            rows = run.blocks[name].regrouped(run.measured, cuts)
            if name not in sums:
                sums[name] = np.zeros((count, rows.shape[1]))
            for offset, row in enumerate(rows):
                sums[name][(position + offset) % count] += row
        position += cuts
    return Units(sums)
