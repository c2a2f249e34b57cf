"""Which chains begin from the same rows of an ensemble, or from rows that may be correlated.

Rows from `configurations()` come in runs of 64 that shared their picks. So the errors take such a
run as one sample, wherever there are enough of them.
"""

from dataclasses import dataclass

import numpy as np

from ...analysis.blocks import ENOUGH_UNITS
from ...kernels import LANES

_ENOUGH_ROWS = ENOUGH_UNITS * LANES
_FEWEST_STRETCHES, _FEWEST_IN_A_SEED = 16, 4


@dataclass(frozen=True)
class Ensemble:
    rows: int
    chains: int
    seeds: int

    @property
    def _used(self) -> int:
        return min(self.rows, self.seeds * self.chains)

    @property
    def _stretch(self) -> int:
        """Rows that are summed together. It shapes the checkpoints, so `seeds` has no say."""
        most = min(LANES, self.rows // _FEWEST_STRETCHES, self.chains // _FEWEST_IN_A_SEED)
        return 1 << max(most.bit_length() - 1, 0)

    @property
    def _group(self) -> int:
        """Rows that count as one sample."""
        return LANES if self._used >= _ENOUGH_ROWS else self._stretch

    def parts(self, seed: int) -> dict[int, np.ndarray]:
        """The chains of a seed that begin from each stretch."""
        stretches = (seed * self.chains + np.arange(self.chains)) % self.rows // self._stretch
        return {int(one): np.flatnonzero(stretches == one) for one in np.unique(stretches)}

    def groups(self, seed: int) -> list[int]:
        """The group of each of its parts."""
        return [stretch * self._stretch // self._group for stretch in self.parts(seed)]

    @property
    def shared_groups(self) -> int:
        """How many groups there are, or 0 if no two seeds have one in common."""
        is_shared = self.rows < self.seeds * self.chains or self.chains % self._group != 0
        return -(-self._used // self._group) * (self.rows > 1 and is_shared)

    def warnings(self) -> list[str]:
        return [
            f"too few starts for its errors: {self._used} rows are used, and those of one seed of "
            f"`configurations()` share their picks. Start from {_ENOUGH_ROWS} or more "
            "configurations, with as many chains in all."
        ] * (self.rows > 1 and self._used < _ENOUGH_ROWS)
