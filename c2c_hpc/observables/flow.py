"""The profiles of an open chain, and the currents through its two ends."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.blocks import Blocks, History, Run
from ..analysis.resampling import Arrays
from ..analysis.samples import HistoryMaker
from ..analysis.skewness import watched_entries
from ..chains.chain_set import ChainSet, by_chain
from ..chains.sweeper import LoopSums
from ..diagnostics.heavy_tails import Watch, Watches
from .base import Sums, Tally

FLUX_WIDTH = 5
_FROM_ENERGIES = ("h", "h_tilde", "beta", "m", "joule_heating", "entropy_production", "C", "C_*")


@dataclass(frozen=True, kw_only=True)
class Flow(Tally):
    """Measures the profiles of an open chain, and the currents through its ends.

    The sums `profile` hold a count, N masses and N energies. The sums `flux` hold a count, and the
    mass and the energy that pass the left and then the right end. `tag` is appended to both names,
    so that a task can hold several.
    """

    tag: str = ""
    # The sweeps after which whatever the updaters do repeats.
    period: int = 1

    @cached_property
    def stride(self) -> int:
        """The number of sweeps between two samples of the profile.

        It shares no factor with `period`, so that the samples meet every phase of a cycle.

        Slow modes dominate a profile's error, so sampling more often would gain little.
        """
        strides = itertools.count(max(2, self.setup.N // 20))
        return next(stride for stride in strides if math.gcd(stride, self.period) == 1)

    def sums(self) -> dict[str, Sums]:
        return {
            f"profile{self.tag}": Sums(1 + 2 * self.setup.N),
            f"flux{self.tag}": Sums(FLUX_WIDTH),
        }

    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        rows = sums[f"profile{self.tag}"], sums[f"flux{self.tag}"]
        chains.advance(sweeps, LoopSums(first, self.stride, *rows))

    def profile(self, means: Arrays) -> np.ndarray:
        """The mean profiles, as [resample, (a, h), site]."""
        return means[f"profile{self.tag}"].reshape(-1, 2, self.setup.N)

    def end_currents(self, means: Arrays) -> np.ndarray:
        """The currents counted at the ends, as [resample, (left, right), (j_a, j_h)]."""
        return means[f"flux{self.tag}"].reshape(-1, 2, 2)

    def _halves(self, run: Run) -> History:
        """The history of the mass and the energy in each half of the chain, to check for drift."""
        n_sites, groups = self.setup.N, self.setup.groups
        blocks, starts = run.blocks[f"profile{self.tag}"], [0, n_sites // 2]
        columns = [0, *(1 + k * n_sites + start for k in range(2) for start in starts)]
        own_groups = slice(self.chain_set * groups, (self.chain_set + 1) * groups)
        c = by_chain(run.c[own_groups], self.setup.chains)
        total = blocks.sums.sum(axis=0)
        a, h = total[1:].reshape(2, -1) / total[0]
        return History(
            Blocks(np.add.reduceat(blocks.sums, columns, axis=1), blocks.length),
            run.measured,
            np.hstack([np.add.reduceat(values, starts, axis=1) for values in (c, c * c)]),
            tuple(np.add.reduceat(h - a * a, starts)),
        )

    def history_makers(self) -> dict[str, HistoryMaker]:
        return {f"halves{self.tag}": self._halves}

    def watches(self, memory: Mapping[str, Arrays]) -> Watches:
        energies = self.setup.N + watched_entries(self.setup.N)
        return {f"profile{self.tag}": [Watch(_FROM_ENERGIES, energies)]}
