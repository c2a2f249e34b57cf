"""One ensemble of chains: its start, its dynamics and what theory says of it."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...analysis.findings import Findings
from ...analysis.resampling import Arrays
from ...analysis.samples import Samples
from ...config.masses import Masses
from ...kernels import LANES
from ...observables.base import Observable, Sums
from ...observables.census import Census
from ...observables.escapes import Escapes
from ...theory.state import State
from ..base import CARRIED, Description, Point, Step, TimedPoint
from ..driven_chain import add_limit
from ..few_chains import few_chain_sweeps
from ..precision import TIE_MARGIN, arc_excess, has_tiny_chain, is_steep
from ..starts import draw_independent, totals_of
from .doubts import peak_notes, profile_warnings
from .ends import barrier, end_name, for_kernels, is_plain_reservoir
from .ensemble import Ensemble
from .lifetime import add_lifetime
from .series import measure_series
from .setup import End, Planted, Start

_LARGEST_EXACT = 2048
# A peak this much above its surroundings has an arc that single precision gets 2e-5 too long.
_STEEP_RATIO = 200
# Each sweep mixes a tied triplet with its neighbours at least once, on average.
_TIED_SWEEPS = 32
_EXACT_TIE = 1e-14


@dataclass(frozen=True, kw_only=True)
class TransientPoint(TimedPoint):
    left: End
    right: End
    initial: Start
    peaks: tuple[Planted, ...]
    peak_threshold: float
    escape_mass: float | None = None

    kind = "transient"
    # Mass and energy, through the left end and through the right.
    carried = 4
    can_regroup = True

    def describe(self) -> Description:
        given = {"left": self.left, "right": self.right, "start": self.initial}
        words = {"left": self.left, "right": self.right, "peaks": ", ".join(map(str, self.peaks))}
        if isinstance(self.initial, Masses):
            words["start"] = f"file {self.initial.digest}"
        states = {key: state for key, state in given.items() if isinstance(state, State)}
        setup = {key: text for key, text in words.items() if isinstance(text, str) and text}
        escape = {"escape_mass": self.escape_mass} if self.escape_mass else {}
        return states, setup, {"peak_threshold": self.peak_threshold} | escape

    def attributes(self) -> dict[str, Any]:
        words = {"left": end_name(self.left), "right": end_name(self.right)}
        if isinstance(self.initial, Masses):
            words["start"] = self.initial.name
        return super().attributes() | words | barrier(self.left, self.right)

    @property
    def kernels(self) -> str:
        return f"{super().kernels} {self.is_steep()}"

    def rehearsal(self, **changes: Any) -> Point:
        peaks = (Planted(2, 2.0 * _STEEP_RATIO, False),) * self.is_steep()
        plain = replace(self, initial=State.from_densities(1, 2), peaks=peaks, times=(1 << 50,))
        return replace(plain, **changes)

    def _census(self) -> Census:
        return Census(stride=1, threshold=self.peak_threshold)

    def observables(self) -> list[Observable]:
        escapes = [Escapes(stride=1, mass=self.escape_mass)] if self.escape_mass else []
        return [*self.own, self._census(), *escapes]

    def sums(self) -> dict[str, Sums]:
        return {
            name: Sums(sums.width, len(self.times), max(2, sums.since_format))
            for name, sums in super().sums().items()
        }

    @property
    def _row_count(self) -> int:
        return self.initial.rows if isinstance(self.initial, Masses) else 1

    @property
    def _ensemble(self) -> Ensemble:
        return Ensemble(self._row_count, self.chains, self.seeds)

    def parts(self, seed: int) -> dict[int, np.ndarray]:
        return super().parts(seed) if self._row_count == 1 else self._ensemble.parts(seed)

    def released_parts(self, seed: int) -> list[int] | None:
        return None if self._row_count == 1 else self._ensemble.released_parts(seed)

    def unused_rows_note(self) -> str | None:
        if not isinstance(self.initial, Masses) or self.initial.rows <= self.seeds * self.chains:
            return None
        return (
            f"`{self.study}` uses only the first {self.seeds * self.chains:_} of the "
            f"{self.initial.rows:_} rows of {self.initial.name}, one for each chain. To use all, "
            f"give it {-(-self.initial.rows // self.chains):_} `seeds`."
        )

    def start_groups(self, seed: int) -> list[int]:
        return self._ensemble.groups(seed)

    @property
    def start_bytes(self) -> int:
        return 8 * self._row_count * self.N

    @property
    def shared_starts(self) -> int:
        return self._ensemble.shared_groups

    def start(self, c: np.ndarray, rng: np.ndarray, seed: int) -> None:
        for group, (masses, generator) in enumerate(zip(c, rng, strict=True)):
            if isinstance(self.initial, Masses):
                first = seed * self.chains + group * LANES
                rows = (first + np.arange(c.shape[2])) % self._row_count
                masses[...] = np.atleast_2d(self.initial.values)[rows].T
            else:
                draw_independent(masses, generator, self.initial)
            for peak in self.peaks:
                peak.plant(masses)

    def is_steep(self) -> bool:
        """Whether the start has a peak, or tiny masses, that need the slower, accurate arcs."""
        masses = self._mean_start()[:, 0]
        backgrounds = [
            np.quantile(masses, 0.25),
            *(state.a for state in self.identity.states.values()),
        ]
        return bool(masses.max() > _STEEP_RATIO * min(backgrounds)) or is_steep(masses)

    def starts_steep(self, c: np.ndarray | None) -> bool:
        return self.is_steep() or (c is not None and has_tiny_chain(c))

    def totals(self, c: np.ndarray | None) -> np.ndarray | None:
        return (
            totals_of(c) if c is not None and {self.left, self.right} <= {"wall", "ring"} else None
        )

    def _closest_to_a_tie(self, given: np.ndarray) -> float:
        """Of given[site, row]. An end that is redrawn may also be as good as 0."""
        for peak in self.peaks:
            peak.plant(given)
        emptied = given.copy()
        emptied[[0, -1]] *= [[end in ("wall", "ring")] for end in (self.left, self.right)]
        excess = np.r_[tuple(arc_excess(one, self.left == "ring") for one in (given, emptied))]
        # Among an ensemble's many random triplets some come that near by chance, and do no harm.
        margin = 2 * TIE_MARGIN if self._row_count == 1 else _EXACT_TIE
        return float(excess[np.abs(excess) < margin].max(initial=-np.inf))

    def _near_tie(self) -> float:
        """The largest `excess` among the start's triplets that rounding might pin or set free.

        It is -inf if there is none. A random mass counts as 0.
        """
        if not self.pinned:
            return -np.inf
        if not isinstance(masses := self.initial, Masses):
            return self._closest_to_a_tie(np.zeros((self.N, 1)))
        ends = [end if end in ("wall", "ring") else "redrawn" for end in (self.left, self.right)]
        return masses.remembered(
            ("ties", self.peaks, *ends),
            lambda: max(self._closest_to_a_tie(piece.T) for piece in masses.pieces()),
        )

    def look_at_all_rows(self) -> None:
        """Do now what needs every row of the start, so that a task reads only its own."""
        self._near_tie()
        self._mean_start()

    def step(self, c: np.ndarray, rng: np.ndarray, steep: bool = False) -> Step:
        from ...kernels.any_chain import sweep_between
        from ...kernels.move import arc_threshold

        codes, reservoirs = for_kernels(self.left, self.right)
        # Where three arcs just touch, as for (M, M, 0), the circle is whole and no peak is pinned.
        lenient, strict = arc_threshold(self.pinned, TIE_MARGIN), arc_threshold(self.pinned)
        # With a rate it may take any time until such a triplet first moves.
        is_slow = self.N == 3 or self.rate is not None
        tied = (self.cap if is_slow else _TIED_SWEEPS) * (self._near_tie() > -np.inf)

        is_few, rates = c.shape[2] < LANES, self.gate_limits
        few = is_few and few_chain_sweeps(c, rng, self.chains, codes, reservoirs, steep, rates)

        def step(first: int, sweeps: int, sums: Arrays) -> None:
            early = min(sweeps, max(0, tied - first))
            for threshold, count in ((lenient, early), (strict, sweeps - early)):
                if few:
                    few(threshold, count, sums[CARRIED][0])
                else:
                    setting = (c, rng, threshold, codes, reservoirs)
                    sweep_between(*setting, count, sums[CARRIED], steep or None, rates)

        return step

    def _mean_start(self, chains: int = 0) -> np.ndarray:
        """[site, (a, h)], over the rows that so many chains take, or else over all."""
        planted = np.full(self.N, np.nan)
        for peak in self.peaks:
            peak.plant(planted)
        if isinstance(self.initial, Masses):
            means = self.initial.moments(chains or self.initial.rows)
        else:
            means = np.tile([self.initial.a, self.initial.h], (self.N, 1))
        return np.where(np.isnan(planted)[:, None], means, planted[:, None] ** [1, 2])

    def _add_theory(self, result: Findings) -> None:
        if self.rate:
            return
        if not self.pinned and self.N <= _LARGEST_EXACT:
            from ...theory.unpinned import evolve_unpinned

            a, h = evolve_unpinned(
                self._mean_start(self.seeds * self.chains),
                self.left,
                self.right,
                result.datasets["time"],
            )
            result.add({"exact/a": a, "exact/h": h}, ("time", "site"))
        if self.pinned and is_plain_reservoir(self.left) and is_plain_reservoir(self.right):
            add_limit(result, self.left, self.right, self.N)

    def _add_doubts(self, result: Findings, seeds: int) -> None:
        sinks = [site for site, end in ((0, self.left), (-1, self.right)) if end == "sink"]
        result.warnings += self._ensemble.warnings()
        result.notes += filter(None, [self.unused_rows_note()])
        if not result.warnings:  # too few seeds or chains say it all
            result.warnings += profile_warnings(result, sinks)
        typical = float(np.median(self._mean_start()[:, 0]))
        mean_mass = max([typical, *(state.a for state in self.identity.states.values())])
        result.notes += peak_notes(result, seeds * self.chains, self.peak_threshold, mean_mass)
        if self._near_tie() > _EXACT_TIE:
            result.warnings.append(
                "the start has a peak that is pinned by less than the move can resolve, as in "
                "(1, 1.0001, 0). It is treated as a tie, and may hop. Make the masses equal, or "
                "let them differ by a percent."
            )

    def analyse(self, samples: Samples) -> Findings:
        return self._with_rate(self.conclude(samples, measure_series(self, samples)))

    def conclude(self, samples: Samples, observed: Findings) -> Findings:
        if "time" in observed.datasets:
            self._add_theory(observed)
            observed.add({"peak_height_edges": self._census().height_edges}, ("height_edge",))
            self._add_doubts(observed, len(samples.lengths))
            if self.escape_mass:
                add_lifetime(observed, len(samples.lengths) * self.chains)
        if isinstance(self.initial, Masses):
            observed.add(
                {"start_masses": self.initial.values}, ("row", "site")[self._row_count == 1 :]
            )
        return observed
