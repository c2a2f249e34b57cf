"""The cloning algorithm of Giardina, Kurchan and Peliti, which samples rare currents.

Each chain is weighted by exp(tilt times the mass and energy that it has carried). Chains of high
weight are copied, and those of low weight are dropped.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.keeper import Shapes
from ..chains.site_rates import bond_rates
from ..kernels.population_totals import CLONING_COLUMNS, LOG_WEIGHT, CloningTotals
from ..theory.additivity import Tilt, best_profile
from ..theory.hydrodynamics import between_reservoirs, guide
from .population import Population

# The population is resampled when its weights are worth less than this share of its chains.
_EFFECTIVE_SHARE = 0.7
# This entry of memory["before"] is minus the logarithm of the present share.
_SPREAD = 2


@dataclass(frozen=True, kw_only=True)
class Cloning(Population):
    tilt: Tilt
    # The currents count what a chain's ancestors have carried in the last `history` to 2 `history`
    # sweeps, since older history would only add noise. `history` is a multiple of `every`.
    history: int

    every: int = 4
    totals = CloningTotals._fields

    def memory(self) -> Shapes:
        """The shapes of the arrays that cloning keeps between its updates.

        The result of `_beyond`, which enters the chains' weights, is computed once and saved. So a
        task keeps consistent weights even if a later release computes it differently.
        """
        lineage = (self.setup.chains, CLONING_COLUMNS)
        return super().memory() | {"lineage": lineage, "beyond": (self.setup.N, 3), "before": (3,)}

    def _positions(self) -> np.ndarray:
        """Each site's position between 0 and 1, measured by resistance to the currents.

        It is the share of the total resistance, that of the contacts included, to the site's left.
        """
        setup = self.setup
        rates = setup.rates_of_all_sites
        contacts = (between_reservoirs(1) / 2 - 1) + 1 / rates[[0, -1]]
        bonds = bond_rates(np.ones(setup.N), False) / bond_rates(rates, False)
        passed = np.cumsum([contacts[0], *bonds, contacts[1]])
        return np.asarray(passed[:-1] / passed[-1])

    def _beyond(self) -> np.ndarray:
        """For each site, the parts of the tilt and of the chain's resistance that lie to its right.

        The shape is [site, (tilt of the mass, tilt of the energy, share of the resistance)].

        The tilt, the factor of what is carried in a chain's log weight, is shared out among the
        bonds. Any sharing gives the same result at long times. The one from `theory/additivity.py`
        keeps the chains' weights most even, and so has the smallest bias.
        """
        x, (left, right) = self._positions(), (end.plain_state for end in self.setup.ends)
        so_far = np.outer(x, self.tilt)
        if left and right and any(self.tilt):
            best = best_profile(left, right, self.tilt, guide(self.setup.dynamics))
            if best.converged:
                so_far = np.transpose([np.interp(x, best.x, one) for one in best.tilt_so_far.T])
        return np.column_stack([self.tilt - so_far, 1 - x])

    def update(self, chains: ChainSet, memory: Arrays) -> None:
        from ..kernels.cloning import weigh

        time, lineage, before = chains.time, memory["lineage"], memory["before"]
        if not time:
            memory["beyond"][...] = self._beyond()
        state = (chains.c, chains.carried_by_lane, np.array(self.tilt), memory["beyond"])
        when = (min(time, self.every), time % self.history == 0)
        weights = weigh(*state, *when, lineage, before, memory["totals"])
        if before[_SPREAD] > -math.log(_EFFECTIVE_SHARE):
            # Evenly spaced draws leave each chain within one copy of what its weight is worth.
            draws = (np.arange(len(weights)) + chains.uniforms(1)) / len(weights)
            chains.take(np.searchsorted(np.cumsum(weights[:-1]), draws))
            lineage[:, LOG_WEIGHT] = before[_SPREAD] = 0
