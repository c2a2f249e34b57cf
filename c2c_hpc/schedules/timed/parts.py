"""Split the chains of a transient's seed into parts, whose samples are summed separately.

A user may give many starting configurations, one in each row of an array. The errors then need to
know which chains began from related rows. So consecutive rows form a "stretch", and the chains that
start from one or several stretches form a "part".

Rows from `configurations()` come in batches of 64 chains that shared their picks, and so are
correlated. If there are enough rows, the parts of one batch form a "group", which the errors take
as one sample. Otherwise each part is its own group.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.blocks import ENOUGH_BINS
from ...analysis.doubts import Doubt
from ...chains.setup import Setup
from ...diagnostics.few_starts import ENOUGH_ROWS, few_starts_doubts
from ...kernels import LANES

_FEWEST_STRETCHES, _FEWEST_IN_A_SEED = 16, 4
# With fewer rows, a stretch has under eight of them.
_SMALL = 128


@dataclass(frozen=True)
class Parts:
    # The rows of the ensemble that the chains start from. Any other start counts as one row.
    rows: int
    chains: int
    seeds: int

    @classmethod
    def of(cls, setup: Setup, seeds: int) -> "Parts":
        masses = setup.start.masses
        return cls(masses.rows if masses else 1, setup.chains, seeds)

    @property
    def _used(self) -> int:
        return min(self.rows, self.seeds * self.chains)

    @property
    def _stretch(self) -> int:
        """The length of a stretch: how many consecutive starting configurations are kept together.

        Checkpoints depend on this length, so it must not depend on `seeds`.
        """
        most = min(LANES, self.rows // _FEWEST_STRETCHES, self.chains // _FEWEST_IN_A_SEED)
        return 1 << max(most.bit_length() - 1, 0)

    def _stretches(self, seed: int) -> np.ndarray:
        """For each chain of `seed`, the number of the stretch of rows that it starts from."""
        return (seed * self.chains + np.arange(self.chains)) % self.rows // self._stretch

    def _part_of(self, stretches: Any) -> Any:
        """For each of `stretches`, the number of the part whose sums its chains are added to.

        A stretch is a run of consecutive starting configurations. Each part takes disk space, so
        with few configurations several stretches share a part.
        """
        count = -(-self.rows // self._stretch)
        if self.rows >= _SMALL or count <= ENOUGH_BINS:
            return stretches
        return stretches * ENOUGH_BINS // count

    def _group_of(self, part: Any) -> Any:
        """The number of the group that `part` belongs to.

        A group holds the chains whose starting configurations may be correlated, so the errors
        count it as one sample.
        """
        return part * self._stretch // LANES if self._used >= ENOUGH_ROWS else part

    def members(self, seed: int) -> dict[int, np.ndarray]:
        """The indices of the chains in each part of `seed`, by the number of the part."""
        if self.rows == 1:  # the first seed has several parts, for errors in case it is alone
            count = 1 if seed else min(self.chains, _FEWEST_IN_A_SEED)
            return {part: np.arange(part, self.chains, count) for part in range(count)}
        parts = self._part_of(self._stretches(seed))
        return {int(one): np.flatnonzero(parts == one) for one in np.unique(parts)}

    def released_parts(self, seed: int) -> list[int]:
        """For each stretch of starting configurations that `seed` uses, the number of its part.

        This serves to convert checkpoints up to format 3, which kept separate sums for each stretch
        where today's keep them for each part.
        """
        return list(self._part_of(np.unique(self._stretches(seed))).tolist())

    def groups(self, seed: int) -> list[int]:
        """For each part of `seed`, the group of related starting rows that it belongs to."""
        return list(map(self._group_of, self.members(seed)))

    @property
    def shared_groups(self) -> int:
        """The number of groups of related starting rows, or 0 if no two seeds share a group."""
        if self.rows == 1:
            return 0
        groups = self._group_of_row(np.arange(self._used))
        first_rows = np.arange(self.chains, self._used, self.chains)
        is_cut = (groups[first_rows] == groups[first_rows - 1]).any()
        is_shared = self.rows < self.seeds * self.chains or is_cut
        return int(groups[-1]) + 1 if is_shared else 0

    def _group_of_row(self, rows: np.ndarray) -> Any:
        return self._group_of(self._part_of(rows // self._stretch))

    def doubts(self) -> list[Doubt]:
        return few_starts_doubts(self._used) if self.rows > 1 else []
