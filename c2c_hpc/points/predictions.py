"""Add what theory says of a point to its results."""

from dataclasses import dataclass

import numpy as np

from ..analysis.covariance import BLOCKS, CELL_DIMENSIONS, with_cell_averages
from ..analysis.findings import Findings
from ..chains.ring_start import WithTotals
from ..chains.setup import Setup
from ..chains.starts import ChosenStart
from ..dimensions import CORRELATION, CURRENTS, SITES
from ..expectations.which_theory import Theory
from ..prediction import PredictedCovariance
from ..theory.finite_chain import predicted_band, steady_path
from ..theory.finite_ring import SMALLEST_RING, peak_statistics
from ..theory.hydrodynamics import why_unsolved
from ..theory.relaxation import CONDENSED_H_TILDE, diffused, wave_correlations
from ..theory.state import State
from .exact_means import add_exact_evolution, add_exact_steady_state


@dataclass(frozen=True)
class Predictions:
    setup: Setup

    @property
    def _theory(self) -> Theory:
        return Theory(self.setup)

    def _add_long_time_limit(self, result: Findings) -> None:
        from ..theory.condensed_limit import condensed_limit

        ends = self._theory.reservoirs
        if ends and self.setup.pinned and (limit := condensed_limit(*ends, self.setup.N)):
            result.add(vars(limit), ("site",), {"sites": ("end",)}, "predicted/limit/")

    def _add_noise(self, result: Findings) -> None:
        if (noise := self._theory.predicted_noise()) is None:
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
        if self._theory.condenses():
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
        """Add the predicted and exact values of an open chain's steady state to `result`."""
        blocks = [name for name in BLOCKS if name in result.datasets]
        if ends := self._theory.reservoirs:
            self._add_hydrodynamics(result, *ends, blocks)
        elif self._theory.knows_L:
            result.notes.append(
                "there is no prediction, because that needs two reservoirs without a cutoff."
            )
        elif self.setup.rate or self.setup.site_rates:
            cause = "a `rate` changes" if self.setup.rate else "`site_rates` change"
            result.notes.append(
                f"{cause} L, so there is no prediction, Joule heat or entropy production."
            )
        if self._theory.has_end_beyond_critical_line():
            result.notes.append(
                "an end takes h / a^2 above 2, where no equilibrium state has these densities. "
                "There beta, m, the Joule heat and the entropy production only continue formulas."
            )
        add_exact_steady_state(self.setup, result)

    def add_equilibrium(self, result: Findings) -> None:
        """Add the predicted peak statistics and the exact C of an isolated ring to `result`."""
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
        """Add the decay that diffusion predicts for the time correlations of a ring's waves.

        `names` are the entries of `correlate` that use the function `fourier_modes`.
        """
        setup = self.setup
        assert isinstance(setup.start, WithTotals)
        if not self._theory.knows_L or setup.moves != "local" or setup.start.at.h_tilde > 2:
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
        ends = [end.plain_state or end.turns[0].name for end in setup.ends]
        if not self._theory.knows_L or not all(
            end.plain_state or end.is_closed for end in setup.ends
        ):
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
        """Add the predicted and exact profiles of a transient to `result`, at each of its times.

        `chains` is the number of chains in all seeds. If the user gave many starting
        configurations, that number decides which of them were used, and so the mean starting
        profile.
        """
        setup = self.setup
        assert isinstance(setup.start, ChosenStart)
        start = setup.start.means(setup, chains)
        self._add_diffusion(result, start)
        add_exact_evolution(self.setup, result, start)
        self._add_long_time_limit(result)
