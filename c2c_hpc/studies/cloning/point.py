"""One point of `kind: cloning`: the generating function, currents and rate function at a tilt.

The tilt is a pair of numbers, lambda. It gives a chain's history the weight exp(lambda . Q), where
Q is the mass and the energy that the chain has carried, and so favours rare currents.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.cloning_bias import bins_with_biases
from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import Samples
from ...diagnostics.condensing_tilt import CONDENSING_TILT
from ...diagnostics.small_population import MORE_CHAINS, bias_doubts, share_in_error
from ...expectations.pace import Pace
from ...expectations.vanishing import vanishing_under_tilt
from ...expectations.which_theory import Theory
from ...kernels import NEVER
from ...kernels.population_totals import CloningTotals
from ...points.ledger import LEDGER
from ...points.point import Description
from ...points.population import PopulationPoint
from ...theory.additivity import Tilt, best_profile
from ...theory.hydrodynamics import between_reservoirs, relaxation_sweeps
from ...updaters.cloning import Cloning

_RESULTS = ("scgf", "j_a", "j_h", "rate_function")
_COLUMNS = CloningTotals(*range(len(CloningTotals._fields)))
# The currents count the ancestors' history over at least this many relaxation times, taken on the
# critical line, where they are longest.
_HISTORY_RELAXATIONS = 4
_EXCESS_OF_ONE_CHAIN = 4.0


@dataclass(frozen=True, kw_only=True)
class CloningPoint(PopulationPoint):
    tilt: Tilt

    kind = "cloning"
    headlines = _RESULTS

    def population(self) -> Cloning:
        history = NEVER
        if Theory(self.setup).reservoirs:
            slowest = relaxation_sweeps(self.N, 2.0, self.dynamics)
            history = Cloning.every * math.ceil(_HISTORY_RELAXATIONS * slowest / Cloning.every)
        return Cloning(setup=self.setup, tilt=self.tilt, history=history)

    def describe(self) -> Description:
        return self.setup.states, self.setup.words | {"tilt": str(self.tilt)}, {}

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"tilt_a": self.tilt.a, "tilt_h": self.tilt.h}

    @property
    def pace(self) -> Pace:
        return self.by_whole_seeds(super().pace, discarded_share=0.25)

    def _results(self, scgf: np.ndarray, j_a: np.ndarray, j_h: np.ndarray) -> Arrays:
        rate_function = self.tilt.a * j_a + self.tilt.h * j_h - scgf + 0.0  # never -0
        return dict(zip(_RESULTS, (scgf, j_a, j_h, rate_function), strict=True))

    def _statistic(self, means: Arrays) -> Arrays:
        """Compute the results from the resampled `means`, corrected for the finite population.

        The corrections themselves are returned too, under `correction/`.
        """
        totals, missing = CloningTotals(1, *means["totals"].T), means["bias"].T
        found = np.array([totals.growth, totals.carried_a, totals.carried_h]) + missing
        corrections = {f"correction/{name}": one for name, one in self._results(*missing).items()}
        return self._results(*found) | corrections

    def _allow_for_bias(self, result: Findings, spread: float) -> None:
        """Widen the errors in `result`, because the correction for a finite population is inexact.

        The errors grow by a multiple of that correction, and there is a warning if this may not be
        enough. `spread` measures how much the weights of the chains differ.
        """
        found, chains = result.datasets, self.setup.chains
        bias, error = float(found["correction/scgf"]), float(found["scgf_err"])
        # The weights have no spread without a tilt, or with one chain.
        excess = 2 * bias * chains / spread if spread > 0 else _EXCESS_OF_ONE_CHAIN
        result.attributes["bias_excess"] = excess if spread > 0 else math.nan
        result.doubts += bias_doubts(bias, error, excess, chains)
        shifts = {name: share_in_error(excess) * found[f"correction/{name}"] for name in _RESULTS}
        result.error_floors = {name: np.abs(shift) for name, shift in shifts.items()}
        result.cause_of_floors = MORE_CHAINS
        result.widen_errors({"population": {name: found[name] + shifts[name] for name in shifts}})

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        currents = slice(_COLUMNS.carried_a, _COLUMNS.carried_h + 1)
        bins = bins_with_biases(samples, samples.histories[LEDGER], _COLUMNS.growth, currents)
        result = samples.result(bins)
        result.measure(bins, self._statistic)
        result.vanishing = vanishing_under_tilt(self.setup, self.tilt)
        result.judged = tuple(name for name in _RESULTS if name not in result.vanishing)[:1]
        result.doubts += self.drift_doubts(samples)
        means = CloningTotals(1, *bins.values(lambda means: means)["totals"])
        self._allow_for_bias(result, float(means.spread))
        return result

    def add_theory(self, result: Findings) -> None:
        if self.setup.rules:
            result.notes.append("with a rule, nothing checks that `scgf` is finite at this tilt.")
        if (ends := Theory(self.setup).reservoirs) is None:
            result.notes.append(
                "there is no prediction, because that needs a plain reservoir at each end, without "
                "a cutoff, a cycle, a `rate` or `site_rates`."
            )
            return
        best = best_profile(*ends, self.tilt, self.dynamics)
        if best.reaches_critical_line:
            result.notes.append(
                "there is no prediction: the profile that carries these currents reaches the "
                "critical line, where the table of L ends."
            )
            result.doubts += [CONDENSING_TILT] * self.setup.pinned
        elif not best.converged:
            result.notes.append("there is no prediction: the best profile could not be found.")
        else:
            values = np.array([best.scgf, *best.currents]) / between_reservoirs(self.N)
            result.add(self._results(*values), prefix="predicted/")
