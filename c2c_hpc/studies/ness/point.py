"""One open chain in its steady state: its profiles, its currents and its peaks."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays, Bins
from ...analysis.samples import Samples
from ...dimensions import END_CURRENTS, SITES
from ...expectations.vanishing import vanishing_datasets
from ...expectations.which_theory import Theory
from ...observables.base import Observable, Tally
from ...observables.flow import Flow
from ...observables.peaks import Peaks
from ...points.driven_chain import DrivenChain
from ...points.point import Description, Point
from ...points.predictions import Predictions
from ...theory.local_equilibrium import local_quantities
from ...theory.noise import entropy_production, uncertainty_ratio
from ...theory.state import State
from . import condensation

_PEAK_STRIDE = 64
_ROUNDING = 1e-14
# The other profiles follow from these, so `derive` needs no resamples of them.
_RESAMPLED = ("a", "h", "j_a", "j_h", *END_CURRENTS)


@dataclass(frozen=True, kw_only=True)
class NessPoint(Point):
    conditional_currents: bool
    # The reservoir that all paths share, if the study asks for `onsager_fit`.
    fit_target: State | None

    kind = "ness"
    headlines = ("j_a", "j_h")

    @property
    def chain(self) -> DrivenChain:
        flow = Flow(setup=self.setup, period=self.schedule.sampling.period)
        return DrivenChain(flow, self.conditional_currents)

    def measurements(self) -> list[Observable | Tally]:
        return [Peaks(setup=self.setup, stride=_PEAK_STRIDE), *self.chain.measurements()]

    def describe(self) -> Description:
        """What identifies the point, and the settings that cannot change once it has saved work.

        See `Point.describe` for the three dicts. The settings list `correlations` even when it is
        off, because older checkpoints do.
        """
        settings = {"correlations": False, "conditional_currents": self.conditional_currents}
        return self.setup.states, self.setup.words, settings

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | self.setup.attributes()

    def _flow_statistic(self, means: Arrays) -> Arrays:
        """Compute the profiles of a and h, and the currents, from the resampled `means`."""
        chain = self.chain
        a, h = chain.flow.profile(means).swapaxes(0, 1)
        j_a, j_h = chain.currents(means).T
        at_the_ends = zip(
            END_CURRENTS, chain.flow.end_currents(means).reshape(-1, 4).T, strict=True
        )
        return {"a": a, "h": h, "j_a": j_a, "j_h": j_h, **dict(at_the_ends)}

    def _statistic(self, means: Arrays) -> Arrays:
        found = self._flow_statistic(means)
        currents = found["j_a"][:, None], found["j_h"][:, None]
        model = self.dynamics if Theory(self.setup).knows_L else None
        return found | local_quantities(found["a"], found["h"], *currents, model)

    def _add_entropy(self, result: Findings, observed: Findings) -> None:
        """Add the total entropy production, and with `current_noise` the uncertainty ratio.

        Both ends must be reservoirs without a cutoff, since the formula needs their temperatures to
        hold for all masses.
        """
        left, right = (end.plain_state for end in self.setup.ends)
        if left is None or right is None or self.setup.updaters:
            return
        total = "total_entropy_production"
        result.derive(total, partial(entropy_production, left, right), "j_a", "j_h")
        if left != right and "entropy_production" in result.datasets:
            result.notes.append(
                "`entropy_production` on the sites leaves out the two contacts, so on a short "
                f"chain its sum is well below `{total}`, which is that of the whole chain."
            )
        if "current_noise" in observed.datasets and left != right:
            inputs = Findings()
            for part in (result, observed):
                inputs.include(part)

            def ratio(j_a: np.ndarray, j_h: np.ndarray, *others: np.ndarray) -> np.ndarray:
                return uncertainty_ratio(np.stack([j_a, j_h], axis=-1), *others)

            name = "uncertainty_ratio"
            inputs.derive(name, ratio, "j_a", "j_h", "current_noise", total)
            result.add_resampled(({name: inputs.estimate(name)}, {name: inputs.deviations[name]}))

    def _add_results(self, result: Findings, bins: Bins, observed: Findings) -> None:
        result.measure(bins, self._statistic, SITES, keep=_RESAMPLED)
        self._add_entropy(result, observed)
        condensation.add_results(result, bins, self.chain, observed.trends["peaks"])

    def _stopped_by_a_rule(self, result: Findings) -> tuple[str, ...]:
        """Name the currents that are 0 up to rounding, because an end's rule lets nothing pass."""
        stopped: list[str] = []
        for u in "ah" if self.setup.rules else "":
            names = [f"j_{u}_left", f"j_{u}_right"]
            smallest = min(np.hypot(*tuple(result.estimate(name))) for name in names)
            if smallest < _ROUNDING * result.datasets[u].max():
                stopped += [f"j_{u}", *names]
        return tuple(stopped)

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        chain = self.chain
        bins = samples.bins(*chain.sum_names())
        result = samples.result(bins)
        result.doubts += chain.doubts(samples, bins)
        self._add_results(result, bins, observed)
        result.vanishing = vanishing_datasets(self.setup) + self._stopped_by_a_rule(result)
        flowing = tuple(name for name in ("j_a", "j_h") if name not in result.vanishing)
        # With an updater the two ends carry different currents, whose mean says little.
        result.judged = flowing if flowing and not self.setup.updaters else ("a", "h")
        if (target := self.fit_target) is not None:
            result.carry = bins.resampled(lambda means: chain.moments(means, target))
        return result

    def add_theory(self, result: Findings) -> None:
        Predictions(self.setup).add_steady_state(result)
