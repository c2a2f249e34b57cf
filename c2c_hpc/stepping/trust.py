"""Apply a transient's diagnostics to the means of `Chains`."""

import numpy as np

from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.resampling import Arrays, Bins
from ..analysis.skewness import SampleSummary, watched_entries
from ..chains.chain_set import ChainSet
from ..diagnostics.heavy_tails import Kind, Watch, doubts_from, examine
from ..diagnostics.shared_picks import profile_doubts, weak_link_doubts
from ..diagnostics.underflow import underflow_doubts


def tail_warnings(values: np.ndarray) -> list[str]:
    """A warning if a few of the values[chain, entry] make up most of their mean's error."""
    columns = watched_entries(values.shape[1])
    with np.errstate(all="ignore"):
        shape = SampleSummary.of(values[:, columns])
    # Values that are all alike are often meant to be, as at time 0, so no entry is judged alone.
    watch, mean = Watch(("values",), columns, Kind.SMOOTH), np.ones(values.shape[1])
    found = examine(watch, Estimate(mean, mean), shape, np.abs(shape.skewness), len(values))
    doubts = doubts_from(watch, found._replace(thin_entries=[]), len(values))
    return [f"{doubt.problem} Use more `seeds` or `chains`." for doubt in doubts]


def _profiles(means: Arrays) -> Arrays:
    a, h = np.split(means["profile"][:, None], 2, axis=2)
    return {"a": a, "h": h, "mean_a": a.mean(axis=2)}


def transient_warnings(seeds: list[ChainSet]) -> list[str]:
    """The warnings that a `transient` would give if it had the present masses of `seeds`."""
    setup, sums = seeds[0].setup, []
    for masses in (chains.masses for chains in seeds):
        sums.append(np.r_[len(masses), masses.sum(axis=0), np.einsum("cs,cs->s", masses, masses)])
    now = Findings()
    now.add_axis("time", "time", [seeds[0].time])
    now.measure(Bins({"profile": np.array(sums)}), _profiles, ("time", "site"), keep=())
    doubts = profile_doubts(now, setup) + underflow_doubts(now)
    doubts += weak_link_doubts(setup, len(seeds), now.datasets["time"])
    return [f"{doubt.problem} {doubt.advice or 'Use more `seeds`.'}" for doubt in doubts]
