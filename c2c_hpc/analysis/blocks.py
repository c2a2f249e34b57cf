"""Sums of samples over stretches of time (blocks), and their grouping into independent bins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

# In blocks this many relaxation times long, the variance comes out at most a tenth too low.
RELAXATIONS_PER_BIN = 10
# With fewer independent bins the errors are too uncertain to publish.
ENOUGH_BINS = 8
# On the critical line c^2 has a skewness of 6.6. In a mean of this many it is 0.4.
ENOUGH_STATES = 256
_SHORTEST_BLOCK = 16


@dataclass
class Blocks:
    """Sums of samples in successive time blocks of `length` sweeps, as sums[block, entry].

    The last block may be incomplete. When all rows of `sums` are full, neighbouring blocks merge in
    pairs and `length` doubles. The blocks therefore do not depend on how long the run is meant to
    be, and an extended run equals one that was long from the start.
    """

    sums: np.ndarray
    length: int

    def row_for(self, sweep: int) -> np.ndarray:
        """The row of `sums` for the time block that holds the measured sweep number `sweep`.

        If that sweep lies beyond the last block, neighbouring blocks are merged first.
        """
        half = len(self.sums) // 2
        if sweep >= 2 * half * self.length:
            for block in range(half):
                np.add(self.sums[2 * block], self.sums[2 * block + 1], out=self.sums[block])
            self.sums[half:] = 0
            self.length *= 2
        return np.asarray(self.sums[sweep // self.length])

    def copy(self) -> "Blocks":
        """Return a copy that has its own array of sums.

        Sums that were loaded from a checkpoint are views of it, and keep all of it in memory.
        """
        return Blocks(self.sums.copy(), self.length)

    def without_first(self, sweeps: int) -> "Blocks":
        """Drop the first `sweeps` sweeps. If they end inside a block, that block is emptied."""
        rest = self.sums[sweeps // self.length :].copy()
        if sweeps % self.length > 0:
            rest[:1] = 0
        return Blocks(rest, self.length)

    def coarsened(self, length: int) -> "Blocks":
        """The same sums in blocks of `length` sweeps, which is a multiple of the present length."""
        if length == self.length:
            return self
        firsts = np.arange(0, len(self.sums), length // self.length)
        return Blocks(np.add.reduceat(self.sums, firsts), length)

    def used(self, measured: int) -> np.ndarray:
        return self.sums[: math.ceil(measured / self.length)]

    def centres(self, measured: int) -> np.ndarray:
        edges = np.minimum(np.arange(len(self.used(measured)) + 1) * self.length, measured)
        return np.asarray((edges[1:] + edges[:-1]) / 2)

    def regrouped(self, measured: int, parts: int) -> np.ndarray:
        """Add up the blocks of a run of `measured` sweeps into `parts` nearly equal stretches."""
        result = np.zeros((parts, self.sums.shape[1]))
        for row, centre in zip(self.used(measured), self.centres(measured), strict=True):
            result[int(centre * parts / measured)] += row
        return result


@dataclass(frozen=True)
class Run:
    """The sums that one seed has measured, and the masses of its chains at the end of the run.

    The chains are stored in groups that are swept side by side. The masses are
    c[group, site, lane], where the lane numbers the chains within a group.
    """

    measured: int
    blocks: dict[str, Blocks]
    c: np.ndarray = field(default_factory=lambda: np.zeros((0, 0, 0)))
    seed: int = 0
    # The arrays that each observable has kept, by its name.
    memory: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)

    def first(self, sweeps: int) -> "Run":
        """A copy of the run with only the time blocks that begin in its first `sweeps` sweeps."""
        kept = {name: Blocks(one.used(sweeps), one.length) for name, one in self.blocks.items()}
        return replace(self, measured=sweeps, blocks=kept)

    def without_first(self, sweeps: int) -> "Run":
        rest = {name: one.without_first(sweeps) for name, one in self.blocks.items()}
        return replace(self, measured=self.measured - sweeps, blocks=rest)


def shortest_block(period: int) -> int:
    """The length in sweeps of the time blocks in which a new run sums its samples.

    The length is a multiple of `period`, so that each block holds whole periods of a drive.
    """
    return -(-_SHORTEST_BLOCK // period) * period


def block_length(measured: int, blocks: int, period: int = 1) -> int:
    """The value of `Blocks.length` after `measured` sweeps, with room for `blocks` blocks."""
    first = shortest_block(period)
    return first << max(0, -(-measured // (blocks * first)) - 1).bit_length()


class History(NamedTuple):
    """How a few measured quantities changed during the run of one seed.

    `blocks` has the sums of the quantities over successive stretches of time, and
    last[chain, quantity] has their values at the end of the run. `local_variance` is the variance
    that the first few quantities would have if the sites were independent. A quantity that varies
    by less than its entry in `rounding` counts as conserved.
    """

    blocks: Blocks
    measured: int
    last: np.ndarray
    local_variance: tuple[float, ...] = ()
    rounding: tuple[float, ...] = ()


def in_equal_blocks(histories: list[History]) -> list[History]:
    """Merge time blocks so that seeds which ran equally long have blocks of the same length.

    A seed doubles the length of its blocks as it runs. If it had just done so, and its run was then
    cut back to a whole period of the drive, its blocks are longer than those of the other seeds.
    """
    longest: dict[int, int] = {}
    for one in histories:
        longest[one.measured] = max(longest.get(one.measured, 0), one.blocks.length)
    return [one._replace(blocks=one.blocks.coarsened(longest[one.measured])) for one in histories]


@dataclass(frozen=True)
class Division:
    """How many bins (stretches of time) each seed is cut into, and whether they are independent."""

    parts: list[int]
    independent: bool


def divide(lengths: Sequence[int], relaxation: float, wanted: int, most_per_seed: int) -> Division:
    most = min(most_per_seed, math.ceil(wanted / len(lengths)))
    shortest = max(RELAXATIONS_PER_BIN * relaxation, 1)
    parts = [max(1, min(most, int(length / shortest))) for length in lengths]
    if sum(parts) >= 3:
        return Division(parts, True)
    return Division([min(most_per_seed, ENOUGH_BINS // len(lengths))] * len(lengths), False)


class Pool:
    """Collects the seeds' sums into at most `most` bins, the independent samples of a jackknife.

    The run of seed k is cut into parts[k] stretches of time. The stretches are dealt out to the
    bins in turn, like cards.
    """

    def __init__(self, parts: Sequence[int], most: int) -> None:
        self._parts, self._count, self._position = iter(parts), min(sum(parts), most), 0
        self.sums = np.zeros((0, 0))

    def add(self, blocks: Blocks, measured: int) -> None:
        if not self._position:
            self.sums = np.zeros((self._count, blocks.sums.shape[1]))
        for row in blocks.regrouped(measured, next(self._parts)):
            self.sums[self._position % self._count] += row
            self._position += 1
