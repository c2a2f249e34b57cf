"""The share of chains that hold a mass above a threshold."""

from dataclasses import dataclass

import numpy as np

from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples
from .base import Adder, Observable, Sums


@dataclass(frozen=True, kw_only=True)
class Escapes(Observable):
    mass: float

    def sums(self, n_sites: int) -> Sums:
        return Sums(2, since_format=3)

    def adder(self, c: np.ndarray, chains: int, memory: Arrays) -> Adder:
        def add(sums: np.ndarray) -> None:
            sums += [chains, np.count_nonzero(c.max(axis=1).ravel()[:chains] > self.mass)]

        return add

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(samples.units("escapes"), lambda means: {"escaped": means["escapes"][:, 0]})
