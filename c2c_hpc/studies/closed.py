"""`kind: closed`: an isolated ring at fixed mass and energy, the condensed phase included."""

import math
from dataclasses import dataclass, replace
from itertools import product
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, model_validator

from ..analysis.convergence import in_sigmas, significant
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Resampled
from ..analysis.samples import Samples
from ..config import limits
from ..config.states import ClosedStates
from ..config.values import BadValue, choice, one_or_many
from ..kernels import LANES, RING
from ..observables.base import Observable
from ..observables.histogram import Histogram
from ..observables.peaks import Peaks, peak_means
from ..theory.finite_ring import SMALLEST_RING, peak_statistics
from ..theory.hydrodynamics import relaxation_sweeps
from ..theory.state import State
from .base import Description, Point, Step
from .few_chains import few_chain_sweeps
from .measuring import MeasuringStudy
from .pace import Pace
from .precision import has_tiny_triplet, is_steep
from .starts import condensate_beside, draw_independent, with_totals

_BULK_BINS, _TAIL_BINS = 40, 24
_PEAK_STRIDE, _HISTOGRAM_STRIDE = 8, 256
# Below this (h / a^2 - 2) N^(1/3), a condensate comes and goes.
_NEAR_THRESHOLD = 6
# Beyond this share of the mass in the condensate, the background needs a start of its own.
_HEAVY_CONDENSATE = 0.3
# On a shorter ring every site shares a triplet with the condensate.
_ROOM_FOR_SECOND_PEAK = 5
_MIXING_MOVES = 4096
_STARTS_DISAGREE = (
    "the spread and the condensed start disagree, so at least one has not reached equilibrium. "
    "Use a longer warm-up, and `moves: anywhere`."
)


@dataclass(frozen=True, kw_only=True)
class ClosedPoint(Point):
    at: State
    moves: str = "local"
    initial: str = "condensed"

    kind = "closed"

    def describe(self) -> Description:
        chosen = {"moves": self.moves, "start": self.initial}
        setup = {key: word for key, word in chosen.items() if word not in ("local", "condensed")}
        return {"at": self.at}, setup, {}

    def attributes(self) -> dict[str, Any]:
        return super().attributes() | {"moves": self.moves, "start": self.initial}

    @property
    def can_regroup(self) -> bool:
        return self.moves == "local"

    @property
    def pace(self) -> Pace:
        """Beside a condensate, a second pinned peak can outlast any warm-up."""
        is_local, is_condensed = self.moves == "local", self.at.h_tilde > 2
        lasting = is_condensed and (self.pinned or not is_local)
        if self.rate:
            return Pace.measured(self.warmup, lasting)
        return Pace(self._relaxation(), self.warmup, None, lasting, not (lasting and is_local))

    def _relaxation(self) -> float:
        """A ring's longest wave is half as long as an open chain's.

        A condensate is slower still. Its energy makes a random walk, of about one unit a sweep.
        """
        excess = max(0.0, self.at.h_tilde - 2)
        must_form = self.initial == "spread" or excess * self.N ** (1 / 3) < _NEAR_THRESHOLD
        forming = (excess * self.N) ** 2 / 30
        if self.moves == "anywhere":
            return 20 + 3 * self.N * (self.at.h_tilde > 1.9) + forming * must_form
        open_chain = relaxation_sweeps(self.N, self.at.h_tilde, self.dynamics)
        return open_chain + forming * (self.initial == "spread") if excess else open_chain / 4

    def edges(self) -> np.ndarray:
        """Even bins over the bulk of the masses, then wider ones up to the largest possible."""
        a, sigma = self.at.a, self.at.a * math.sqrt(min(self.at.h_tilde, 2) - 1)
        reach = a * math.sqrt((self.at.h_tilde - 1) * (self.N - 1)) * (1 + 1e-6)
        bulk = np.linspace(max(0, a - 5 * sigma), a + min(5 * sigma, reach / 2), _BULK_BINS + 1)
        bulk[0] = max(0, min(bulk[0], a - reach))
        return np.r_[bulk, np.geomspace(bulk[-1], a + reach, _TAIL_BINS + 1)[1:]]

    def _has_heavy_condensate(self) -> bool:
        """Then a power of the masses would leave second peaks, which pinning keeps for ages."""
        h_tilde = self.at.h_tilde
        return (
            self.pinned
            and self.moves == "local"
            and self.N >= _ROOM_FOR_SECOND_PEAK
            and h_tilde - 2 > _HEAVY_CONDENSATE**2 * self.N
            and (self.initial == "condensed" or h_tilde >= self.N / 2)
        )

    def _start_heavy(self, c: np.ndarray, rng: np.ndarray) -> None:
        """The background is in equilibrium, or for a spread start even."""
        from ..kernels.any_chain import sweep_anywhere
        from ..kernels.move import arc_threshold

        c[...] = 1.0
        for masses, generator in zip(c, rng, strict=True):
            if self.initial == "condensed":
                draw_independent(masses, generator, State.from_densities(1.0, 2.0))
            masses[0] = condensate_beside(masses[1:], self.at.h_tilde)
            masses[...] = with_totals(masses, self.at.a, self.at.h_tilde)
        # On a short ring the totals also shape the background.
        if self.initial == "condensed" and (sweeps := _MIXING_MOVES // self.N):
            wide = np.ascontiguousarray(c[..., np.arange(LANES) % c.shape[2]])
            sweep_anywhere(wide, rng, arc_threshold(False), sweeps, True, None)
            c[...] = wide[..., : c.shape[2]]

    def start(self, c: np.ndarray, rng: np.ndarray, seed: int) -> None:
        """Any energy beyond the critical line starts on one site, or spread over all."""
        if self._has_heavy_condensate():
            self._start_heavy(c, rng)
            return
        h_tilde = self.at.h_tilde if self.initial == "spread" else min(self.at.h_tilde, 2)
        for masses, generator in zip(c, rng, strict=True):
            draw_independent(masses, generator, State.from_densities(1.0, h_tilde))
            masses[0] += math.sqrt((self.at.h_tilde - h_tilde) * self.N)
            masses[...] = with_totals(masses, self.at.a, self.at.h_tilde)

    def starts_steep(self, c: np.ndarray | None) -> bool:
        """Triplets from anywhere are guarded against tiny masses, and soon leave none."""
        return self.moves == "local" and c is not None and (is_steep(c) or has_tiny_triplet(c))

    def totals(self, c: np.ndarray | None) -> np.ndarray:
        return self.N * np.reshape([self.at.a, self.at.h], (2, 1, 1))

    @property
    def kernels(self) -> str:
        return f"{super().kernels} {self._has_heavy_condensate()}"

    def rehearsal(self, **changes: Any) -> Point:
        """At another size the state keeps its place between the critical line and the limit."""
        n_sites, h_tilde = changes.get("N", self.N), self.at.h_tilde
        if h_tilde > 2:
            h_tilde = 2 + (h_tilde - 2) * (n_sites - 2) / (self.N - 2)
        return replace(self, at=State.from_densities(self.at.a, h_tilde), **changes)

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        from ..kernels.any_chain import sweep_anywhere
        from ..kernels.move import arc_threshold
        from ..kernels.ring import sweep_ring

        threshold, rates = arc_threshold(self.pinned), self.gate_limits
        if c.shape[2] < LANES:
            unused = np.zeros((4, 1))
            few = few_chain_sweeps(c, rng, self.chains, np.full(2, RING), unused, steep, rates)
            return lambda _first, sweeps, _sums: few(threshold, sweeps, unused)
        sweep = sweep_ring if self.moves == "local" else sweep_anywhere
        return lambda _first, sweeps, _sums: sweep(c, rng, threshold, sweeps, steep or None, rates)

    def observables(self) -> list[Observable]:
        return [
            *self.own,
            Peaks(stride=_PEAK_STRIDE),
            Histogram(stride=_HISTOGRAM_STRIDE, edges=self.edges()),
        ]

    def precision(self, samples: Samples) -> Findings:
        units = samples.units("peaks")
        result = samples.result(units)
        result.add(units.estimates(peak_means))
        result.judge_by("Y2")
        return result

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        result = samples.result(samples.units("peaks"))
        if observed.trends["peaks"].drifting.any():
            result.warnings.append(
                "drifting: the peaks differ between the halves of the run. Use a longer warm-up, "
                "or `moves: anywhere`, which reaches the same equilibrium much sooner."
            )
        observed.judge_by("Y2")
        result.carry = samples.units("peaks").resampled(lambda means: means["peaks"])
        if self.N >= SMALLEST_RING:
            predicted = peak_statistics(self.N, self.at.a, self.at.h_tilde)
            result.add(predicted, prefix="predicted/")
        return result


def _starts(value: Any) -> list[str]:
    starts = one_or_many(value, choice("condensed", "spread"))
    if len(set(starts)) < len(starts):
        raise BadValue("a start is listed twice. Keep one, and raise `seeds` instead.")
    return starts


def _disagree(first: Resampled, second: Resampled) -> bool:
    variance = (first.deviations**2).sum(axis=0) + (second.deviations**2).sum(axis=0)
    sigmas = in_sigmas(Estimate(first.value - second.value, np.sqrt(variance)))
    return bool(
        significant(np.abs(sigmas), len(first.deviations) + len(second.deviations) - 1).any()
    )


class ClosedStudy(MeasuringStudy):
    at: ClosedStates
    moves: Annotated[str, BeforeValidator(choice("local", "anywhere"))] = "local"
    start: Annotated[list[str], BeforeValidator(_starts)] = Field(default=["condensed"])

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

    def point_count(self) -> int:
        return len(self.N) * len(self.at) * len(self.start)

    def points(self, name: str, base_seed: int) -> list[Point]:
        fields: dict[str, Any] = self.shared_fields(name, base_seed) | {"moves": self.moves}
        return [
            ClosedPoint(index=index, N=n_sites, at=state, initial=start, **fields)
            for index, (n_sites, state, start) in enumerate(product(self.N, self.at, self.start))
        ]

    def cross_check(self, finished: list[tuple[Point, Findings]]) -> dict[str, str]:
        by_index = {point.index: (point, result.carry) for point, result in finished}
        warnings: dict[str, str] = {}
        for index in range(0, self.all_point_count() * (len(self.start) == 2), 2):
            pair = [by_index[k] for k in (index, index + 1) if k in by_index]
            carried = [carry for _, carry in pair if carry]
            if len(carried) == 2 and _disagree(*carried):
                warnings |= {point.name: _STARTS_DISAGREE for point, _ in pair}
        return warnings
