"""The largest peak and the participation ratio, on average and against time."""

import numpy as np

from ..analysis.convergence import Trend, history, trend
from ..analysis.estimate import Estimate
from ..analysis.resampling import Arrays
from .base import Observable, Sums
from .result import Result
from .samples import Samples

QUANTITIES = ("largest_peak", "Y2", "condensate_share")
SUMS = {"peaks": Sums(1 + len(QUANTITIES))}


def observable(c: np.ndarray, chains: int, stride: int) -> Observable:
    from ..kernels.peaks import add_peaks

    return Observable("peaks", stride, lambda sums: add_peaks(c, chains, sums))


def _statistic(means: Arrays) -> Arrays:
    return dict(zip(QUANTITIES, means["peaks"].T, strict=True))


def add_results(result: Result, samples: Samples, relaxation: float) -> Trend:
    """Returns the trend of the three quantities."""
    samples = samples.in_memory("peaks")
    result.add(samples.units(["peaks"], relaxation)[0].estimates(_statistic))
    traces = samples.traces(lambda run: run.blocks["peaks"])
    result.datasets["history/sweep"], (values, errors) = history(traces)
    for k, name in enumerate(QUANTITIES):
        result.add({f"history/{name}": Estimate(values[:, k], errors[:, k])})
    return trend(traces, samples.division(relaxation).parts)
