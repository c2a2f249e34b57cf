"""The profiles and the currents of a chain whose ends take turns, turn by turn."""

from bisect import bisect_right
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.resampling import Arrays
from ..chains.chain_set import ChainSet
from ..chains.cycles import turn_ends
from ..chains.sweeper import LoopSums
from .base import Sums
from .flow import FLUX_WIDTH, Flow


@dataclass(frozen=True, kw_only=True)
class PeriodicFlow(Flow):
    """Measures profiles and currents under a periodic cycle of ends, separately for each turn.

    A turn is a stretch of sweeps in which neither end changes. The sums `phases` replace the sums
    `flux` of a `Flow`. They hold a count of the periods, and for each turn what passed the ends
    during it and the profile when it ended.
    """

    @cached_property
    def turn_ends(self) -> list[int]:
        return list(turn_ends(*self.setup.ends).tolist())

    @cached_property
    def _turn_width(self) -> int:
        return FLUX_WIDTH + 1 + 2 * self.setup.N

    def sums(self) -> dict[str, Sums]:
        phases = Sums(1 + len(self.turn_ends) * self._turn_width, since_format=5)
        return {"profile": super().sums()["profile"], "phases": phases}

    def advance(self, chains: ChainSet, first: int, sweeps: int, sums: Arrays) -> None:
        """Make `sweeps` sweeps, and add them to the sums of the present turn.

        The caller stops at the end of each turn, so these sweeps lie within one.
        """
        ends, phases = self.turn_ends, sums["phases"]
        phase = chains.time % ends[-1]
        turn = bisect_right(ends, phase)
        # The kernels use only as much of a row as they need.
        flux = phases[1 + turn * self._turn_width :]
        chains.advance(sweeps, LoopSums(first, self.stride, sums["profile"], flux))
        if phase + sweeps == ends[turn]:
            chains.add_profile(flux[FLUX_WIDTH:])
            if ends[turn] == ends[-1]:
                phases[0] += self.setup.chains

    def _by_turn(self, means: Arrays) -> tuple[np.ndarray, np.ndarray]:
        """What one period adds to each turn's flux and profile, as [resample, turn, entry]."""
        rows = means["phases"].reshape(-1, len(self.turn_ends), self._turn_width)
        return rows[..., :FLUX_WIDTH], rows[..., FLUX_WIDTH:]

    def turn_profiles(self, means: Arrays) -> np.ndarray:
        """The mean profiles at the end of each turn, as [resample, turn, (a, h), site]."""
        profiles = self._by_turn(means)[1][..., 1:]
        return profiles.reshape(*profiles.shape[:2], 2, self.setup.N)

    def turn_currents(self, means: Arrays) -> np.ndarray:
        """The currents during each turn, as [resample, turn, (left, right), (j_a, j_h)]."""
        flux = self._by_turn(means)[0]
        return np.asarray(flux[..., 1:] / flux[..., :1]).reshape(*flux.shape[:2], 2, 2)

    def end_currents(self, means: Arrays) -> np.ndarray:
        flux = self._by_turn(means)[0].sum(axis=1)
        return np.asarray(flux[:, 1:] / flux[:, :1]).reshape(-1, 2, 2)
