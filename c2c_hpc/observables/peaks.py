"""The largest peak and the participation ratio, on average and against time."""

from functools import partial

import numpy as np

from ..analysis.blocks import Run, Trace
from ..analysis.convergence import history, trend
from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays
from ..analysis.samples import Samples, Tracer
from .base import Adder, Observable, Sums, chains_of

QUANTITIES = ("largest_peak", "Y2", "condensate_share")


def peak_means(means: Arrays) -> Arrays:
    return dict(zip(QUANTITIES, means["peaks"].T, strict=True))


class Peaks(Observable):
    def sums(self, n_sites: int) -> Sums:
        return Sums(1 + len(QUANTITIES))

    def adder(self, c: np.ndarray, chains: int, memory: Arrays) -> Adder:
        from ..kernels.peaks import add_peaks

        return partial(add_peaks, c, chains)

    def tracers(self, chains: int) -> dict[str, Tracer]:
        def trace(run: Run) -> Trace:
            energies = chains_of(run.c, chains) ** 2
            highest, total = energies.max(axis=1), energies.sum(axis=1)
            Y2 = np.einsum("cs,cs->c", energies, energies) / total**2
            last = np.c_[np.sqrt(highest), Y2, highest / total]
            return Trace(run.blocks["peaks"], run.measured, last)

        return {"peaks": trace}

    def add_results(self, result: Findings, samples: Samples) -> None:
        result.measure(samples.units("peaks"), peak_means)
        traces = samples.traces["peaks"]
        sweeps, (values, errors) = history(traces)
        result.add_axis("history/sweep", "time", sweeps)
        result.add(
            dict(zip(QUANTITIES, map(Estimate, values.T, errors.T), strict=True)),
            ("time",),
            prefix="history/",
        )
        result.trends["peaks"] = trend(traces, samples.division().parts)
