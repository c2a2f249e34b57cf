"""`method: uncorrelated`: the Onsager matrix L0 from single moves of independent triplets.

L0 = <dP dP> / 2, where dP is the mass and the energy that a move displaces.
"""

from dataclasses import dataclass, replace
from typing import Any, ClassVar

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import Samples
from ...chains.chain_set import ChainSet
from ...chains.setup import Setup
from ...dimensions import MATRIX
from ...observables.base import Observable, Sums, Tally
from ...theory.state import State
from ...updaters.fresh_rings import equilibrium_samplers
from .point import EquilibriumPoint


@dataclass(frozen=True, kw_only=True)
class Transfers(Tally):
    """Sums the products of the mass and the energy that single moves displace.

    Each sweep draws a triplet anew from the state `at`, and moves it once.
    """

    at: State

    @property
    def cost(self) -> float:
        return 3.0 / self.setup.cost

    def sums(self) -> dict[str, Sums]:
        return {"transfers": Sums(4)}

    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        from ...kernels.move import arc_threshold
        from ...kernels.uncorrelated import move_triplets

        triplets = (chains.c, chains.rng, chains.clock, self.setup.chains)
        threshold, samplers = arc_threshold(self.setup.pinned), equilibrium_samplers(self.at, 3)
        move_triplets(*triplets, threshold, samplers, self.at.a, sweeps, sums["transfers"])


@dataclass(frozen=True, kw_only=True)
class UncorrelatedPoint(EquilibriumPoint):
    """A point of `method: uncorrelated`.

    Each chain is one triplet, whatever N the input gives, and a sweep is one move.
    """

    method = "uncorrelated"
    defaults: ClassVar[dict[str, Any]] = {"N": [3], "target_error": 0.002}

    @classmethod
    def setups_for(cls, shared: Setup, at: State) -> tuple[Setup, ...]:
        return super().setups_for(replace(shared, N=3), at)

    def measurements(self) -> list[Observable | Tally]:
        return [Transfers(setup=self.setup, at=self.at)]

    def _statistic(self, means: Arrays) -> Arrays:
        return self.quantities(self.local_products(means["transfers"]) / 2)

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        bins = samples.bins("transfers")
        result = samples.result(bins)
        result.measure(bins, self._statistic, MATRIX)
        result.judged = ("L",)
        return result
