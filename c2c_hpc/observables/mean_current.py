"""The currents that a configuration carries on average over its next move."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from .base import Adder, Observable, Sums


@dataclass(frozen=True, kw_only=True)
class MeanCurrent(Observable):
    pinned: bool
    tag: str = ""
    stride: int = 2

    cost = 1.2

    @property
    def name(self) -> str:
        return f"mean_current{self.tag}"

    def sums(self, n_sites: int) -> Sums:
        return Sums(3)

    def adder(self, c: np.ndarray, chains: int, memory: Arrays) -> Adder:
        from ..kernels.mean_current import add_mean_current
        from ..kernels.move import arc_threshold

        threshold = arc_threshold(self.pinned)
        return lambda sums: add_mean_current(c, chains, sums, threshold)

    def add_results(self, result: Findings, samples: Samples) -> None:
        """None of its own: a driven chain mixes these sums with the currents that it counts."""
