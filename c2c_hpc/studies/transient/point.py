"""One point of `kind: transient`: its measurements, its results and its warnings."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.doubts import EVERYTHING
from ...analysis.findings import Findings
from ...analysis.samples import Samples
from ...chains.starts import ChosenStart
from ...diagnostics.peak_counts import escape_notes, peak_notes
from ...diagnostics.shared_picks import profile_doubts
from ...diagnostics.underflow import underflow_doubts
from ...observables.base import Observable, Tally
from ...observables.census import Census
from ...observables.escapes import Escapes, Passages
from ...points.point import Description, Point
from ...points.predictions import Predictions
from .exponents import add_exponent
from .lifetime import add_lifetime, barrier
from .old_lifetime import add_old_lifetime


@dataclass(frozen=True, kw_only=True)
class TransientPoint(Point):
    peak_threshold: float

    kind = "transient"

    def _census(self) -> Census:
        return Census(setup=self.setup, threshold=self.peak_threshold)

    def measurements(self) -> list[Observable | Tally]:
        if self.setup.escape_mass:
            return [self._census(), Escapes(setup=self.setup), Passages(setup=self.setup)]
        return [self._census()]

    def describe(self) -> Description:
        escape = {"escape_mass": self.setup.escape_mass} if self.setup.escape_mass else {}
        return self.setup.states, self.setup.words, {"peak_threshold": self.peak_threshold} | escape

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | self.setup.attributes() | barrier(self.setup.ends)

    def _usual_mass(self) -> float:
        """The typical mass of a site that holds no peak.

        This is the median of the starting profile, or the largest mean mass a among the states in
        the set-up if that is higher.
        """
        setup = self.setup
        assert isinstance(setup.start, ChosenStart)
        of_start = float(np.median(setup.start.means(setup)[:, 0]))
        return max([of_start, *(state.a for state in setup.all_states)])

    def _add_doubts(self, result: Findings, seeds: int) -> None:
        setup = self.setup
        if all(one.about != EVERYTHING for one in result.doubts):  # such a warning says it all
            result.doubts += profile_doubts(result, setup) + underflow_doubts(result)
        chains = seeds * setup.chains
        result.notes += peak_notes(result, chains, self.peak_threshold, self._usual_mass())

    def _add_lifetime(self, result: Findings, samples: Samples, escape_mass: float) -> None:
        seeds = sum(length > result.datasets["time"][-1] for length in samples.lengths)
        chains = seeds * self.setup.chains
        result.notes += escape_notes(result, chains)
        if "ever_escaped" in result.datasets:
            add_lifetime(result, chains, escape_mass, self._usual_mass())
        else:
            add_old_lifetime(result, chains)

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        for name in ("peak_spacing", "excess_fourth"):
            add_exponent(observed, name)
        observed.add({"peak_height_edges": self._census().height_edges}, ("height_edge",))
        self._add_doubts(observed, len(samples.lengths))
        if self.setup.escape_mass:
            self._add_lifetime(observed, samples, self.setup.escape_mass)
        return observed

    def add_theory(self, result: Findings) -> None:
        if "time" in result.datasets:
            Predictions(self.setup).add_evolution(result, self.seeds * self.setup.chains)
