"""Sample rare escapes with a weighted ensemble, in which the chains that escape start again."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.cycles import repeating_from
from ..chains.keeper import Shapes
from ..kernels import HIGHEST, NEVER
from ..kernels.population_totals import LEVELS, SPLITTING_COLUMNS, WEIGHT, SplittingTotals
from .population import Population

# Escaped chains restart together, at intervals of at least this many sweeps.
_WAITING = 64
_AT_RISK = SplittingTotals._fields.index("at_risk")


@dataclass(frozen=True, kw_only=True)
class Splitting(Population):
    """Splits the chains that climb toward `escape_mass`, merges others, and restarts escaped ones.

    An escaped chain keeps its weight, and restarts from the masses that some chain had at the end
    of the prelude. The prelude lasts until every `once` cycle has reached its last turn, and is
    empty without such a cycle.

    memory["prelude"] holds three numbers: the weight that started below `escape_mass`, the
    surviving weight summed over the prelude's sweeps, and the weight that survived the prelude.
    """

    every: int = 16
    totals = SplittingTotals._fields

    def memory(self) -> Shapes:
        chains = self.setup.chains
        return super().memory() | {
            "lineage": (chains, SPLITTING_COLUMNS),
            "seen": (2, LEVELS + 1),
            "starts": (chains, self.setup.N),
            "start_weights": (chains,),
            "prelude": (3,),
        }

    @cached_property
    def returns(self) -> range:
        """The times at which escaped chains restart, all at the same phase of the ends' cycles."""
        first, period = repeating_from(*self.setup.ends)
        step = math.lcm(period, self.every)
        return range(first + -first % self.every, NEVER, step * -(-_WAITING // step))

    @property
    def period(self) -> int:
        return self.returns.step

    def _has_escaped(self, chains: ChainSet) -> np.ndarray:
        highest = chains.passages_by_lane[:, HIGHEST].ravel()[: self.setup.chains]
        return np.asarray(highest > self.setup.escape_mass)

    def _keep_starts(self, chains: ChainSet, memory: Arrays) -> None:
        weights = memory["lineage"][:, WEIGHT]
        weights[self._has_escaped(chains)] = 0
        memory["starts"][...], memory["start_weights"][...] = chains.masses, weights
        memory["prelude"][2] = weights.sum()

    def _start_again(self, chains: ChainSet, memory: Arrays) -> None:
        (escaped,) = np.nonzero(self._has_escaped(chains))
        if not (len(escaped) and memory["prelude"][2]):
            return
        masses, passed = chains.masses, np.cumsum(memory["start_weights"])
        draws = chains.uniforms(len(escaped)) * passed[-1]
        masses[escaped] = memory["starts"][np.searchsorted(passed, draws)]
        chains.assign(masses)
        groups, lanes = np.divmod(escaped, chains.c.shape[2])
        chains.passages_by_lane[groups, HIGHEST, lanes] = 0

    def update(self, chains: ChainSet, memory: Arrays) -> None:
        from ..kernels.splitting import follow_climbs, split_and_merge

        setup, time, lineage, seen = self.setup, chains.time, memory["lineage"], memory["seen"]
        weights, first_return = lineage[:, WEIGHT], self.returns.start
        if not time:
            weights[~self._has_escaped(chains)] = 1 / setup.chains
            memory["prelude"][0] = weights.sum()
        totals = memory["totals"] if time > first_return else np.zeros(len(self.totals))
        state = (chains.c, chains.passages_by_lane, setup.is_ring, setup.escape_mass)
        levels = follow_climbs(*state, self.every, lineage, seen, totals)
        if time <= first_return:
            memory["prelude"][1] += totals[_AT_RISK]
        parents = np.empty(setup.chains, np.int64)
        if split_and_merge(levels, seen, weights, chains.rng[0], parents):
            chains.take(parents)
        if time == first_return:
            self._keep_starts(chains, memory)
        if time in self.returns:
            self._start_again(chains, memory)
