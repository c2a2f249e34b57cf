"""One ensemble of chains in time: what is measured on it, and where its errors are in doubt."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...analysis.findings import Findings
from ...analysis.samples import Samples
from ...chains.accuracy import EXACT_TIE
from ...chains.starts import ChosenStart
from ...observables.base import Observable, Tally
from ...observables.census import Census
from ...observables.escapes import Escapes
from ..parts import Parts
from ..point import Description, Point
from ..which_theory import Theory
from .doubts import peak_notes, profile_warnings
from .lifetime import add_lifetime, barrier


@dataclass(frozen=True, kw_only=True)
class TransientPoint(Point):
    peak_threshold: float
    escape_mass: float | None = None

    kind = "transient"

    def _census(self) -> Census:
        return Census(setup=self.setup, threshold=self.peak_threshold)

    def measurements(self) -> list[Observable | Tally]:
        if self.escape_mass:
            return [self._census(), Escapes(setup=self.setup, mass=self.escape_mass)]
        return [self._census()]

    def describe(self) -> Description:
        escape = {"escape_mass": self.escape_mass} if self.escape_mass else {}
        return self.setup.states, self.setup.words, {"peak_threshold": self.peak_threshold} | escape

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | self.setup.attributes() | barrier(self.setup.ends)

    def _add_doubts(self, result: Findings, seeds: int) -> None:
        setup = self.setup
        assert isinstance(setup.start, ChosenStart)
        ends = zip((0, -1), setup.ends, strict=True)
        sinks = [site for site, end in ends if end.only_takes and not end.is_closed]
        result.warnings += Parts.of(setup, self.seeds).warnings()
        if not result.warnings:  # too few seeds or chains say it all
            result.warnings += profile_warnings(result, sinks)
        typical = float(np.median(setup.start.means(setup)[:, 0]))
        mean_mass = max([typical, *(state.a for state in setup.states.values())])
        result.notes += peak_notes(result, seeds * setup.chains, self.peak_threshold, mean_mass)
        if setup.pinned and setup.start.near_tie(setup) > EXACT_TIE:
            result.warnings.append(
                "the start has a peak that is pinned by less than the move can resolve, as in "
                "(1, 1.0001, 0). It is treated as a tie, and may hop. Make the masses equal, or "
                "let them differ by a percent."
            )

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        if "time" in observed.datasets:  # a partial run may not have reached its first time
            Theory(self.setup).add_evolution(observed, self.seeds * self.setup.chains)
            observed.add({"peak_height_edges": self._census().height_edges}, ("height_edge",))
            self._add_doubts(observed, len(samples.lengths))
            if self.escape_mass:
                add_lifetime(observed, len(samples.lengths) * self.setup.chains)
        return observed
