"""`kind: closed`: an isolated ring at fixed mass and energy, the condensed phase included."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..analysis.doubts import Doubt
from ..analysis.findings import Findings
from ..analysis.samples import Samples
from ..chains.ring_start import WithTotals
from ..chains.setup import Setup
from ..config import limits
from ..config.states import ClosedStates
from ..config.values import BadValue, choice, one_or_many
from ..diagnostics.drift import drifting
from ..diagnostics.two_starts import STARTS_DISAGREE, starts_disagree
from ..observables.base import Observable, Tally
from ..observables.histogram import Histogram
from ..observables.in_time import is_fourier_modes
from ..observables.peaks import Peaks
from ..points.chain_study import ChainStudy
from ..points.point import Description, Point
from ..points.predictions import Predictions
from ..updaters.switches import UPDATERS

_BULK_BINS, _TAIL_BINS = 40, 24
_PEAK_STRIDE, _HISTOGRAM_STRIDE = 8, 256
_NO_ENDS = "an isolated ring has no ends. Use `kind: ness` or `kind: transient`."
_NO_CURRENT = "no current flows in equilibrium. Use `kind: ness`."
_NO_TIMES = "equilibrium is the same at all times. Use `kind: transient`."
_NO_CHANGE = "an isolated ring is left alone. Use `kind: transient`."
_OWN_TOTALS = (
    "a closed ring has exactly the mass and the energy of `at`, and forgets all else of its start. "
    "To follow a ring from masses of your own, use `kind: transient`."
)


@dataclass(frozen=True, kw_only=True)
class ClosedPoint(Point):
    kind = "closed"
    headlines = ("Y2", "condensate_share")

    @property
    def _start(self) -> WithTotals:
        assert isinstance(self.setup.start, WithTotals)
        return self.setup.start

    def _choices(self) -> dict[str, str]:
        return {
            "moves": self.setup.moves,
            "start": "spread" if self._start.is_spread else "condensed",
        }

    def describe(self) -> Description:
        usual = ("local", "condensed")
        words = {key: word for key, word in self._choices().items() if word not in usual}
        return {"at": self._start.at}, words, {}

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | self._choices()

    def edges(self) -> np.ndarray:
        """The edges of the bins for the histogram of the masses.

        The bins are even over the usual masses, and then widen up to the largest possible one.
        """
        a, h_tilde = self._start.at.a, self._start.at.h_tilde
        sigma = a * math.sqrt(min(h_tilde, 2) - 1)
        reach = a * math.sqrt((h_tilde - 1) * (self.N - 1)) * (1 + 1e-6)
        bulk = np.linspace(max(0, a - 5 * sigma), a + min(5 * sigma, reach / 2), _BULK_BINS + 1)
        bulk[0] = max(0, min(bulk[0], a - reach))
        return np.r_[bulk, np.geomspace(bulk[-1], a + reach, _TAIL_BINS + 1)[1:]]

    def measurements(self) -> list[Observable | Tally]:
        return [
            Peaks(setup=self.setup, stride=_PEAK_STRIDE),
            Histogram(setup=self.setup, stride=_HISTOGRAM_STRIDE, edges=self.edges()),
        ]

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        result = samples.result(samples.bins("peaks"))
        if observed.trends["peaks"].changing.any():
            result.doubts.append(
                drifting("the peaks", "`moves: anywhere` reaches the same equilibrium much sooner.")
            )
        result.judged = ("Y2",)
        result.carry = samples.bins("peaks").resampled(lambda means: means["peaks"])
        return result

    def add_theory(self, result: Findings) -> None:
        Predictions(self.setup).add_equilibrium(result)
        waves = [one.name for one in self.correlate if is_fourier_modes(one)]
        Predictions(self.setup).add_waves(result, waves)


def _starts(value: Any) -> list[str]:
    if any(isinstance(one, dict) for one in (value if isinstance(value, list) else [value])):
        raise BadValue(f"give `condensed` or `spread`: {_OWN_TOTALS}")
    starts = one_or_many(value, choice("condensed", "spread"))
    if len(set(starts)) < len(starts):
        raise BadValue("a start is listed twice. Keep one, and raise `seeds` instead.")
    return starts


class ClosedStudy(ChainStudy):
    at: ClosedStates
    moves: Annotated[str, BeforeValidator(choice("local", "anywhere"))] = "local"
    start: Annotated[list[str], BeforeValidator(_starts)] = Field(default=["condensed"])

    refused_keys: ClassVar[dict[str, str]] = {
        **dict.fromkeys(("left", "right"), _NO_ENDS),
        **dict.fromkeys(("conditional_currents", "onsager_fit"), _NO_CURRENT),
        "current_noise": "a ring has no ends to carry anything. The noise of its own total current "
        "is what `method: green_kubo` measures.",
        **dict.fromkeys(("times", "escape_mass"), _NO_TIMES),
        "peaks": _OWN_TOTALS,
        **dict.fromkeys(UPDATERS, _NO_CHANGE),
    }

    @model_validator(mode="after")
    def _energy_fits(self) -> "ClosedStudy":
        highest = max(state.h_tilde for state in self.at)
        if highest >= min(self.N):
            raise BadValue(
                f"h_tilde = {highest:g} is impossible on {min(self.N)} "
                "sites. Keep h_tilde below N.",
                "at",
            )
        if highest > min(self.N) * (1 - 0.99 * limits.SMALLEST_BACKGROUND):
            raise BadValue(
                f"h_tilde = {highest:.12g} leaves the other sites of {min(self.N)} less mass than "
                f"rounding can resolve. Keep 1 - h_tilde/N above {limits.SMALLEST_BACKGROUND:g}.",
                "at",
            )
        return self

    @model_validator(mode="after")
    def _site_rates_have_a_meaning(self) -> "ClosedStudy":
        if self.site_rates and self.moves != "local":
            raise BadValue(
                "a triplet from anywhere has no site of its own. Remove this, or `moves`.",
                "site_rates",
            )
        return self

    def point_count(self) -> int:
        return len(self.N) * len(self.at) * len(self.start)

    def points(self, setup: Setup, fields: dict[str, Any]) -> list[Point]:
        setups = (
            replace(setup, N=n_sites, moves=self.moves, start=WithTotals(at, start == "spread"))
            for n_sites, at, start in product(self.N, self.at, self.start)
        )
        return [ClosedPoint(N=one.N, setups=(one,), **fields) for one in setups]

    def cross_check(self, finished: list[tuple[Point, Findings]]) -> dict[str, Doubt]:
        if len(self.start) == 1:
            return {}
        by_index = {point.index: (point, result.carry) for point, result in finished}
        warnings: dict[str, Doubt] = {}
        for index in range(0, self.all_point_count(), 2):
            pair = [by_index[k] for k in (index, index + 1) if k in by_index]
            carried = [carry for _, carry in pair if carry]
            if len(carried) == 2 and starts_disagree(*carried):
                warnings |= {point.name: STARTS_DISAGREE for point, _ in pair}
        return warnings
