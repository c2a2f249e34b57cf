"""The one place that says which theory applies to a set-up, and adds what it predicts.

| Theory | Needs |
|---|---|
| The table of L, and so the Joule heat | No rate |
| Hydrodynamics: path, currents, their noise, C, relaxation time | No rate; two plain reservoirs |
| Diffusion in time | No rate, no sink or cutoff, and h / a^2 up to 2 |
| The exact means | No rate and no pinning |
| The equilibrium of an isolated ring | Nothing: it is the same for any rate |
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..analysis.covariance import BLOCKS, CELL_DIMENSIONS, with_cell_averages
from ..analysis.findings import Findings
from ..chains.ring_start import WithTotals
from ..chains.setup import Setup
from ..chains.starts import ChosenStart
from ..dimensions import CORRELATION, CURRENTS, SITES
from ..prediction import PredictedCovariance
from ..theory.finite_chain import condensed_span, predicted_band, steady_path
from ..theory.finite_ring import SMALLEST_RING, peak_statistics
from ..theory.hydrodynamics import SteadyPath, guide, relaxation_sweeps, why_unsolved
from ..theory.relaxation import CONDENSED_H_TILDE, diffused, wave_correlations
from ..theory.state import State
from .pace import Pace

if TYPE_CHECKING:
    from ..theory.noise_prediction import PredictedNoise

_LARGEST_EXACT_COVARIANCE, _LARGEST_EXACT_EVOLUTION = 320, 2048
# Below this (h / a^2 - 2) N^(1/3), a condensate comes and goes.
_NEAR_THRESHOLD = 6
# That of unpinned moves. Pinning and a rate only slow the chain.
_FASTEST_DIFFUSION = 2.0
# The rate's table holds nothing between this and 0.
_SLOWEST_RATE = 2e-10


@dataclass(frozen=True)
class Theory:
    setup: Setup

    @property
    def knows_L(self) -> bool:
        """A rate changes the Onsager matrix."""
        return self.setup.rate is None

    @property
    def reservoirs(self) -> tuple[State, State] | None:
        """The two states between which hydrodynamics predicts the chain, if it does."""
        left, right = (end.plain_state for end in self.setup.ends)
        return (left, right) if left and right and self.knows_L else None

    @property
    def _exact_ends(self) -> list[State | str] | None:
        """The ends as `theory/unpinned.py` takes them, if the means obey linear equations."""
        setup = self.setup
        if setup.pinned or not self.knows_L or not all(end.has_exact_theory for end in setup.ends):
            return None
        return [end.state or end.name for end in setup.ends]

    def guide_path(self) -> SteadyPath | None:
        """The path by a fixed approximation of L, so that a better table changes no trajectory."""
        ends = self.reservoirs
        return ends and steady_path(*ends, guide(self.setup.dynamics), self.setup.N)

    def condenses(self) -> bool:
        """Whether the chain is predicted to enter the condensed phase."""
        ends = self.reservoirs
        return bool(ends and condensed_span(*ends, self.setup.dynamics, self.setup.N))

    def _noise(self) -> "PredictedNoise | None":
        from ..theory.noise_prediction import predicted_noise

        ends = self.reservoirs
        return ends and predicted_noise(*ends, self.setup.dynamics, self.setup.N)

    def current_noise(self) -> np.ndarray | None:
        """The predicted noise of the currents, if theory has one."""
        noise = self._noise()
        return noise.value if noise else None

    def rough_relaxation(self) -> float:
        """The slowest decay time between two reservoirs, from the hotter one alone."""
        assert self.reservoirs
        hottest = max(state.h_tilde for state in self.reservoirs)
        return relaxation_sweeps(self.setup.N, hottest, self.setup.dynamics)

    def relaxation(self) -> tuple[float, bool]:
        """The same along the whole path, and whether pinned peaks may outlast any run.

        Joule heating can make the middle hotter and slower than either end.
        """
        if (path := self.guide_path()) is None:
            return 0.0, False
        time = relaxation_sweeps(self.setup.N, float(path.h_tilde.max()), self.setup.dynamics)
        return time, self.setup.pinned and bool(path.condensed_span)

    def _ring_relaxation(self, start: WithTotals) -> float:
        """A ring's longest wave is half as long as an open chain's.

        A condensate is slower still. Its energy makes a random walk, of about one unit a sweep.
        """
        n_sites, h_tilde = self.setup.N, start.at.h_tilde
        excess = max(0.0, h_tilde - 2)
        forming = (excess * n_sites) ** 2 / 30
        if self.setup.moves == "anywhere":
            must_form = start.is_spread or excess * n_sites ** (1 / 3) < _NEAR_THRESHOLD
            mixing = 20 + 3 * n_sites if h_tilde > 1.9 else 20
            return mixing + forming if must_form else mixing
        open_chain = relaxation_sweeps(n_sites, h_tilde, self.setup.dynamics)
        if not excess:
            return open_chain / 4
        return open_chain + forming if start.is_spread else open_chain

    def _fastest_rate(self, energy: float) -> float:
        """The largest rate among the usual triplets, if a site has this mean energy."""
        if self.setup.rate is None:
            return 1.0
        return max(_SLOWEST_RATE, float(self.setup.rate.at(energy * np.geomspace(1, 8, 13)).max()))

    def _least_relaxation(self) -> float:
        """A lower bound for any open chain: the time of a cold one, which diffuses fastest."""
        setup = self.setup
        sites = setup.N * (2 if any(end.is_closed for end in setup.ends) else 1)
        energies = [end.state.h for end in setup.ends if end.state] or [1.0]
        rate = max(map(self._fastest_rate, energies))
        return sites**2 / (_FASTEST_DIFFUSION * np.pi**2 * rate)

    def _ring_pace(self, start: WithTotals, warmup: int | None) -> Pace:
        """The pace of a ring. Beside a condensate, a pinned peak can outlast any warm-up."""
        is_local, at = self.setup.moves == "local", start.at
        lasting = at.h_tilde > 2 and (self.setup.pinned or not is_local)
        if not self.knows_L:
            plain = self.setup.N**2 / (4 * np.pi**2 * _FASTEST_DIFFUSION) if is_local else 1.0
            least = plain / self._fastest_rate(at.a**2 * min(at.h_tilde, 2))
            return Pace.measured(least, warmup, lasting)
        return Pace(self._ring_relaxation(start), warmup, None, lasting, not (lasting and is_local))

    def pace(self, warmup: int | None) -> Pace:
        """How slowly the chains relax. Where theory does not know, their own data must tell."""
        setup = self.setup
        if isinstance(setup.start, WithTotals):
            return self._ring_pace(setup.start, warmup)
        if self.reservoirs is None:
            lasting = setup.pinned and self.has_end_beyond_critical_line()
            return Pace.measured(self._least_relaxation(), warmup, lasting)
        # A start of the user's may hold peaks, or lie far from the steady state.
        is_near = not isinstance(setup.start, ChosenStart)
        return Pace(self.rough_relaxation(), warmup, self.relaxation, is_trusted=is_near)

    def has_end_beyond_critical_line(self) -> bool:
        """An end that only takes mass counts, because toward it h / a^2 grows as 1 / a."""
        ends = (end for end in self.setup.ends if not end.is_closed)
        return any(end.state.h_tilde > 2 if end.state else end.only_takes for end in ends)

    def _add_long_time_limit(self, result: Findings) -> None:
        from ..theory.condensed_limit import condensed_limit

        ends = self.reservoirs
        if ends and self.setup.pinned and (limit := condensed_limit(*ends, self.setup.N)):
            result.add(vars(limit), ("site",), {"sites": ("end",)}, "predicted/limit/")

    def _add_noise(self, result: Findings) -> None:
        if (noise := self._noise()) is None:
            return
        result.add({"predicted/current_noise": noise.value}, CURRENTS)
        if noise.band is not None:
            result.add({"predicted/band/current_noise": noise.band}, CURRENTS)
        else:
            result.notes.append(
                "`predicted/current_noise` is only a guide, with no band: the drive is too steep "
                "for the theory, or takes a long chain across the critical line."
            )

    def _add_hydrodynamics(
        self, result: Findings, left: State, right: State, blocks: list[str]
    ) -> None:
        n_sites, dynamics = self.setup.N, self.setup.dynamics
        path = steady_path(left, right, dynamics, n_sites)
        a, h = path.on_sites(n_sites)
        result.add({"a": a, "h": h, "j_a": path.j_a, "j_h": path.j_h}, SITES, prefix="predicted/")
        if not path.converged:
            result.notes.append(f"do not rely on `predicted/`. {why_unsolved(left, right)}")
        band = predicted_band(left, right, dynamics, n_sites)
        result.add(band or {}, SITES, prefix="predicted/band/")
        if "current_noise" in result.datasets:
            self._add_noise(result)
        if self.condenses():
            if blocks:
                result.notes.append(
                    "C has no prediction, because the path enters the condensed phase."
                )
            self._add_long_time_limit(result)
        elif blocks and path.converged:
            covariance = PredictedCovariance(left, right, n_sites, dynamics)
            result.add(covariance.datasets(blocks), SITES, CELL_DIMENSIONS, "predicted/")
            if band:
                bands = covariance.band_datasets(blocks, band)
                result.add(bands, SITES, CELL_DIMENSIONS, "predicted/band/")

    def add_steady_state(self, result: Findings) -> None:
        """What theory says of an open chain."""
        blocks = [name for name in BLOCKS if name in result.datasets]
        if ends := self.reservoirs:
            self._add_hydrodynamics(result, *ends, blocks)
        elif self.knows_L:
            result.notes.append(
                "there is no prediction, because that needs two reservoirs without a cutoff."
            )
        else:
            result.notes.append(
                "a `rate` changes L, so there is no prediction, Joule heat or entropy production."
            )
        if self.has_end_beyond_critical_line():
            result.notes.append(
                "an end takes h / a^2 above 2, where no equilibrium state has these densities. "
                "There beta, m, the Joule heat and the entropy production only continue formulas."
            )
        if exact_ends := self._exact_ends:
            from ..theory.unpinned import solve_unpinned

            with_C = bool(blocks) and self.setup.N <= _LARGEST_EXACT_COVARIANCE
            exact = vars(solve_unpinned(self.setup.N, exact_ends[0], exact_ends[1], with_C))
            result.add({k: v for k, v in exact.items() if v is not None}, SITES, prefix="exact/")

    def add_equilibrium(self, result: Findings) -> None:
        """What theory says of an isolated ring."""
        setup, with_C = self.setup, "C" in result.datasets
        assert isinstance(setup.start, WithTotals)
        at, n_sites = setup.start.at, setup.N
        if n_sites >= SMALLEST_RING:
            result.add(peak_statistics(n_sites, at.a, at.h_tilde), prefix="predicted/")
        if with_C and setup.pinned and at.h_tilde > 2:
            result.notes.append(
                "C has no exact value here. A pinned condensate may stay on its site, and C is "
                "then taken about a profile that holds it."
            )
        elif with_C:
            # All sites are alike, and each row of C adds up to 0 because the mass is fixed.
            C = (at.h - at.a**2) * (n_sites * np.eye(n_sites) - 1) / (n_sites - 1)
            result.add(with_cell_averages({"C": C}), SITES, CELL_DIMENSIONS, "exact/")

    def add_waves(self, result: Findings, names: list[str]) -> None:
        """What diffusion says of these correlations, which are those of `fourier_modes`."""
        setup = self.setup
        assert isinstance(setup.start, WithTotals)
        if not self.knows_L or setup.moves != "local" or setup.start.at.h_tilde > 2:
            return
        for name in (CORRELATION + name for name in names if CORRELATION + name in result.datasets):
            shape, lags = result.datasets[name].shape, result.datasets["lag"]
            decay = wave_correlations(setup.start.at, setup.dynamics, setup.N, shape[1], lags)
            # A short ring has waves that vanish on all its sites, or that are uniform.
            turns = 2 * np.arange(1, shape[1] + 1)[:, None] % (2 * setup.N)
            strength = np.where(turns % setup.N, 1, np.array([2, 0]) * (turns > 0))
            predicted = decay[:, :, None] * strength[..., None, None]
            result.add({f"predicted/{name}": predicted}, result.dimensions.of[name])

    def _add_diffusion(self, result: Findings, start: np.ndarray) -> None:
        setup, times = self.setup, result.datasets["time"]
        ends = [end.plain_state or end.name for end in setup.ends]
        if not self.knows_L or not all(end.plain_state or end.is_closed for end in setup.ends):
            return
        is_condensed = (start[:, 1] > CONDENSED_H_TILDE * start[:, 0] ** 2).any()
        if is_condensed or not start.all() or setup.peaks:
            return  # its peaks, or its empty sites, are far from local equilibrium
        try:
            a, h = diffused(start, ends, setup.dynamics, times)
        except ArithmeticError:
            result.notes.append(
                "there is no prediction: the diffusion equation could not be solved."
            )
            return
        result.add({"predicted/a": a, "predicted/h": h}, ("time", "site"))
        note = (
            "`predicted/a` and `predicted/h` follow the diffusion equation, which does not hold in "
            "the first tens of sweeps, nor within a few sites of an end or of a sharp step."
        )
        if (stopped := np.isnan(a).any(axis=1)).any():
            note += f" They stop before the time {times[stopped][0]:_}, as the profile condenses."
        result.notes.append(note)

    def add_evolution(self, result: Findings, chains: int) -> None:
        """What theory says of a transient with so many chains in all, at the result's times."""
        setup = self.setup
        assert isinstance(setup.start, ChosenStart)
        start = setup.start.means(setup, chains)
        self._add_diffusion(result, start)
        if (ends := self._exact_ends) and setup.N <= _LARGEST_EXACT_EVOLUTION:
            from ..theory.unpinned import evolve_unpinned

            a, h = evolve_unpinned(start, ends[0], ends[1], result.datasets["time"])
            result.add({"exact/a": a, "exact/h": h}, ("time", "site"))
        self._add_long_time_limit(result)
