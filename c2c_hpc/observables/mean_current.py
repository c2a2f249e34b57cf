"""The currents that a configuration carries on average over its next move."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from ..chains.chain_set import ChainSet
from .base import Observable, Sums


@dataclass(frozen=True, kw_only=True)
class MeanCurrent(Observable):
    tag: str = ""
    stride: int = 2

    cost = 1.2

    @property
    def name(self) -> str:
        return f"mean_current{self.tag}"

    def sums(self) -> Sums:
        return Sums(3)

    @cached_property
    def _kernel(self) -> tuple[Callable[..., None], np.ndarray]:
        """The compiled kernel and its `arc_threshold`, cached because they are needed so often."""
        from ..kernels.mean_current import add_mean_current
        from ..kernels.move import arc_threshold

        return add_mean_current, arc_threshold(self.setup.pinned)

    def add(self, chains: ChainSet, sums: np.ndarray, memory: Arrays) -> None:
        add_mean_current, threshold = self._kernel
        add_mean_current(chains.c, self.setup.chains, sums, threshold)

    def add_results(self, result: Findings, samples: Samples) -> None:
        """Add nothing.

        The driven chain's analysis combines these sums with the counted currents.
        """
