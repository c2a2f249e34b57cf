"""The measurement that records how the totals of `cloning` or `escape` grow during a run."""

from dataclasses import dataclass

import numpy as np

from ..analysis.blocks import History, Run
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import HistoryMaker, Samples
from ..chains.chain_set import ChainSet
from ..observables.base import Observable, Sums
from ..updaters.population import Population

LEDGER = "ledger"


@dataclass(frozen=True, kw_only=True)
class Ledger(Observable):
    """Collects the totals that `cloning` or `escape` adds up as it weighs and copies chains.

    At each sample, the ledger adds these totals to the sums of the present stretch of the run, and
    resets them to 0. Its first sum counts sweeps, and not samples. A ledger gives no results
    itself: the point's `conclude` makes them from these sums.
    """

    population: Population
    stride: int = 32

    def __post_init__(self) -> None:
        """Round up `stride`, the sweeps between samples, to a multiple of the run's period.

        The period is the number of sweeps after which the copying of chains and any cycles repeat.
        """
        object.__setattr__(self, "stride", self.stride + -self.stride % self.sampling.period)

    @property
    def memory_owner(self) -> str:
        return self.population.name

    @property
    def compares_times(self) -> bool:
        return True

    def sums(self) -> Sums:
        return Sums(len(self.population.totals), since_format=5)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        if memory["is_measured"]:  # the totals before the first sample are the warm-up's
            sums += memory["totals"]
        memory["totals"][...], memory["is_measured"][...] = 0, 1

    def _history(self, run: Run) -> History:
        """One seed's totals in each of the successive stretches of its run.

        A `History` can also hold each chain's value at the end of the run. That is left empty,
        because chains that are copies of each other are not independent samples.
        """
        return History(run.blocks[LEDGER], run.measured, np.zeros((0, 0)))

    def history_makers(self) -> dict[str, HistoryMaker]:
        return {LEDGER: self._history}

    def add_results(self, result: Findings, samples: Samples) -> None:
        return
