"""The periodic steady state of a chain with an end that cycles through several states."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Bins
from ...chains.cycles import common_period
from ...diagnostics.few_samples import sample_doubts
from ...diagnostics.shared_picks import few_periods_doubts
from ...dimensions import END_CURRENTS, PHASE, SITES
from ...observables.phases import PeriodicFlow
from ...points.driven_chain import DrivenChain
from ...points.exact_means import add_exact_periodic_state
from . import condensation
from .point import NessPoint


@dataclass(frozen=True, kw_only=True)
class PeriodicPoint(NessPoint):
    """A `ness` point with a `cycle` at an end, so that its steady state is periodic.

    Its mean profile is not in local equilibrium, so it has no beta, m or entropy production.
    """

    @cached_property
    def _flow(self) -> PeriodicFlow:
        return PeriodicFlow(setup=self.setup, period=self.schedule.sampling.period)

    @property
    def chain(self) -> DrivenChain:
        return DrivenChain(self._flow, self.conditional_currents)

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"period": common_period(*self.setup.ends)}

    def _by_turn(self, means: Arrays) -> Arrays:
        profiles, currents = self._flow.turn_profiles(means), self._flow.turn_currents(means)
        found = {"a": profiles[:, :, 0], "h": profiles[:, :, 1]}
        by_end = np.moveaxis(currents.reshape(*currents.shape[:2], 4), -1, 0)
        found |= zip(END_CURRENTS, by_end, strict=True)
        return {PHASE + name: values for name, values in found.items()}

    def _add_results(self, result: Findings, bins: Bins, observed: Findings) -> None:
        flow = self._flow
        result.measure(bins, self._flow_statistic, SITES)
        result.add({f"{PHASE}sweep": flow.turn_ends}, ("turn",))
        result.measure(bins, self._by_turn, ("turn", "site"))
        samples = bins.total("phases")
        periods, shortest_turn = samples // self.setup.chains, np.diff([0, *flow.turn_ends]).min()
        result.doubts += sample_doubts(samples, (f"{PHASE}*",))
        result.doubts += few_periods_doubts(self.setup, int(periods), shortest_turn)
        peaks = observed.trends["peaks"]
        condensation.add_verdict(result, bins, self.chain, peaks, flow.turn_profiles)

    def add_theory(self, result: Findings) -> None:
        add_exact_periodic_state(self.setup, result)
