"""One point of `kind: escape`: the mean time until a chain holds a mass above `escape_mass`.

Each chain has a statistical weight, and starts again once it has escaped, that is, passed that
mass. By Hill's relation, the lifetime is then the weight that has not escaped, divided by the
weight that escapes in a sweep.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...analysis.blocks import Blocks, History, Pool, Run
from ...analysis.convergence import mean_history
from ...analysis.doubts import Doubt
from ...analysis.estimate import Estimate
from ...analysis.findings import Findings, Floor
from ...analysis.resampling import Arrays, Bins
from ...analysis.samples import BINS, HistoryMaker, Samples
from ...diagnostics.starved_basin import basin_doubts
from ...diagnostics.unseen_escapes import jump_doubts, sector_doubts
from ...diagnostics.unsettled_escapes import NO_ESCAPES, scatter_doubts, settling_doubts
from ...expectations.pace import Pace
from ...kernels.population_totals import SplittingTotals
from ...observables.base import Observable, Tally
from ...points.ledger import LEDGER, Ledger
from ...points.point import Description
from ...points.population import PopulationPoint
from ...updaters.splitting import Splitting
from ..transient.lifetime import add_lifetime_from_rate, barrier

_PRELUDE = "prelude"
_MORE_SEEDS = Floor("the escapes during the `once` cycle alone leave", "Raise `seeds`.")


def _rate(prelude: np.ndarray, totals: SplittingTotals) -> np.ndarray:
    """The rate of escape, which is one over the lifetime.

    The prelude is the first part of the run, until every `once` cycle is in its last turn.
    `prelude` holds the chains' total weight at the start, the surviving weight summed over the
    prelude's sweeps, and the weight left at its end. The survivors then live on for a mean time of
    `totals.at_risk / totals.escaped`.
    """
    started, waited, left = prelude.T
    afterwards = np.where(left > 0, left * totals.at_risk / totals.escaped, 0)
    return np.asarray(started / (waited + afterwards))


@dataclass(frozen=True, kw_only=True)
class _LedgerWithPrelude(Ledger):
    """A ledger that also hands the analysis each seed's three `prelude` numbers: see `_rate`.

    It multiplies them by the sweeps of each time block, so that they are averaged like the totals.
    """

    @property
    def name(self) -> str:
        return LEDGER

    def _prelude(self, run: Run) -> History:
        blocks = run.blocks[LEDGER]
        # The made-up runs that find the names of the results have no memory.
        prelude = run.memory[self.memory_owner]["prelude"] if run.memory else np.ones(3)
        repeated = Blocks(blocks.sums[:, :1] * [1, *prelude], blocks.length)
        return History(repeated, run.measured, np.zeros((0, 0)))

    def history_makers(self) -> dict[str, HistoryMaker]:
        return super().history_makers() | {_PRELUDE: self._prelude}


@dataclass(frozen=True, kw_only=True)
class EscapePoint(PopulationPoint):
    kind = "escape"
    headlines = ("lifetime",)

    def population(self) -> Splitting:
        return Splitting(setup=self.setup)

    def measurements(self) -> list[Observable | Tally]:
        return [_LedgerWithPrelude(setup=self.setup, population=self.population())]

    def describe(self) -> Description:
        return self.setup.states, self.setup.words, {"escape_mass": self.setup.escape_mass}

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | barrier(self.setup.ends)

    @property
    def pace(self) -> Pace:
        """How long the point must warm up and run. No theory gives its relaxation time.

        The automatic warm-up lasts until every `once` cycle has reached its last turn. The
        analysis then also leaves out the first part of the measured sweeps.
        """
        pace = Pace.measured(1.0, self.schedule.warmup, False)
        period, first = self.schedule.sampling.period, self.population().returns.start
        pace = replace(pace, period=period, least_warmup=first)
        return self.by_whole_seeds(pace, discarded_share=0.5)

    def _bins(self, samples: Samples) -> Bins:
        """Collect the sums that `_rate` needs into bins, the samples from which errors follow.

        The entry "totals" holds the sums of the steady run, and "prelude" those of the time until
        the last turn of any `once` cycle. Both have the same counts in each bin, so that they are
        resampled together.
        """
        preludes = Pool(samples.division().parts, BINS)
        for history in samples.histories[_PRELUDE]:
            preludes.add(history.blocks, history.measured)
        return Bins({"totals": samples.pooled[LEDGER], "prelude": preludes.sums})

    def _flux_doubts(
        self, result: Findings, samples: Samples, means: SplittingTotals
    ) -> list[Doubt]:
        if not means.escaped > 0:
            return [NO_ESCAPES]
        lifetime, error = map(float, tuple(result.estimate("lifetime")))
        result.attributes["climbing_time"] = climb = float(means.climbing / means.escaped)
        # The chains on their way count too, since the first escapes may be the fastest ones.
        climb = max(climb, float(means.time_away))
        left_out = self.pace.warmup_sweeps() + samples.discarded - self.population().returns.start
        halves = sum(one.blocks.regrouped(one.measured, 2) for one in samples.histories[LEDGER])
        by_half = SplittingTotals(*np.transpose(halves))
        with np.errstate(invalid="ignore"):
            early, late = np.nan_to_num(by_half.escaped / by_half.sweeps)
        doubts = settling_doubts(climb, max(left_out, 0), self.schedule.warmup is not None)
        of_flux = np.sqrt(max(error**2 - result.error_floors["lifetime"] ** 2, 0))
        doubts = doubts or scatter_doubts(of_flux / lifetime, early, late)
        carriers = float(1 / means.concentration)
        doubts += basin_doubts(carriers, self.setup.chains) + self.drift_doubts(samples)
        return doubts + jump_doubts(self.setup, lifetime, error, carriers * sum(samples.lengths))

    def _add_history(self, result: Findings, samples: Samples) -> None:
        """Add `history/escape_rate`: the rate of escape in successive stretches of the run.

        The weight that escapes per sweep in a stretch is divided by the weight that has not
        escaped, averaged over the whole run.
        """
        times, (value, error) = mean_history(samples.histories[LEDGER])
        means, errors = (SplittingTotals(1, *one.T) for one in (value, error))
        at_risk = means.at_risk.sum() / max(len(times), 1) or np.nan
        result.add_axis("history/sweep", "time", times + samples.discarded)
        rate = Estimate(means.escaped / at_risk, errors.escaped / at_risk)
        result.add({"history/escape_rate": rate}, ("time",))

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        bins = self._bins(samples)
        result, whole = samples.result(bins), bins.values(lambda means: means)
        totals, (started, _, left) = SplittingTotals(1, *whole["totals"]), whole["prelude"]

        def rates(means: Arrays) -> Arrays:
            rate = _rate(means["prelude"], SplittingTotals(1, *means["totals"].T))
            return {"rate": rate, "by the prelude alone": _rate(means["prelude"], totals)}

        estimates, deviations = bins.resamples(rates)
        rate = estimates["rate"].value
        add_lifetime_from_rate(result, np.r_[rate, rate + deviations["rate"]], int(rate > 0))
        self._add_history(result, samples)
        if started == 0:
            result.notes.append("all chains start above `escape_mass`, so there is no lifetime.")
            result.vanishing = ("lifetime",)
            return result
        result.judged, result.cause_of_floors = ("lifetime",), _MORE_SEEDS
        lifetime = result.datasets["lifetime"]
        result.error_floors["lifetime"] = estimates["by the prelude alone"].error * lifetime**2
        if left != 0:
            result.doubts += self._flux_doubts(result, samples, totals)
        result.doubts += sector_doubts(self.setup)
        return result
