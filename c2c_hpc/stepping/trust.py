"""Where the errors of `Chains.mean` cannot be trusted."""

from collections import Counter

import numpy as np

from ..analysis.estimate import Estimate
from ..analysis.findings import Findings
from ..analysis.rare_events import Kind, Watch, doubts_from, examine
from ..analysis.resampling import Arrays, Bins
from ..analysis.skewness import Shape, watched_entries
from ..chains.chain_set import ChainSet
from ..studies.parts import Parts
from ..studies.transient.doubts import profile_doubts

MIXED_SEEDS = (
    "related seeds: an assignment to `masses` has put the same chains into several seeds, so the "
    "errors, which come from the differences between the seeds, may be far too small. To copy "
    "chains, use `take`, which keeps the seeds apart."
)


def mixes_seeds(before: list[np.ndarray], after: list[np.ndarray]) -> bool:
    """Whether an assignment has related the seeds. Each list has the seeds' `ChainSet.hashes`.

    It has if a seed got a chain of another, or if several seeds got the same new chains. One new
    row that they share is a fixed start, and so is an empty chain, whose hash is 0.
    """
    old = [{0, *hashes.tolist()} for hashes in before]
    brought = [set(hashes.tolist()) - own for hashes, own in zip(after, old, strict=True)]
    all_brought = set().union(*brought)
    if not all(map(all_brought.isdisjoint, old)):
        return True
    if len(all_brought) == sum(map(len, brought)):
        return False
    return sum(seeds > 1 for seeds in Counter(row for own in brought for row in own).values()) > 1


def start_warnings(parts: Parts) -> list[str]:
    if not parts.shared_groups:
        return []
    return [
        "several seeds start from related rows of the ensemble, so the errors leave out the noise "
        f"of its {parts.rows} rows. Give one row for each chain, with a multiple of 64 `chains`, "
        "or run a `transient`, whose errors include it."
    ]


def tail_warnings(values: np.ndarray) -> list[str]:
    """A warning if a few of the values[chain, entry] make up most of their mean's error."""
    columns = watched_entries(values.shape[1])
    with np.errstate(all="ignore"):
        shape = Shape.of(values[:, columns])
    # Values that are all alike are often meant to be, as at time 0, so no entry is judged alone.
    watch, mean = Watch(("values",), columns, Kind.SMOOTH), np.ones(values.shape[1])
    found = examine(watch, Estimate(mean, mean), shape, np.abs(shape.skewness), len(values))
    doubts = doubts_from(watch, found._replace(thin_entries=[]), len(values))
    return [f"{doubt.problem} Use more `seeds` or `chains`." for doubt in doubts]


def _profiles(means: Arrays) -> Arrays:
    a, h = np.split(means["profile"][:, None], 2, axis=2)
    return {"a": a, "h": h, "mean_a": a.mean(axis=2)}


def transient_warnings(seeds: list[ChainSet]) -> list[str]:
    """The warnings that a transient with these masses gives about any function of them."""
    setup, sums = seeds[0].setup, []
    for masses in (chains.masses for chains in seeds):
        sums.append(np.r_[len(masses), masses.sum(axis=0), np.einsum("cs,cs->s", masses, masses)])
    now = Findings()
    now.add_axis("time", "time", [seeds[0].time])
    now.measure(Bins({"profile": np.array(sums)}), _profiles, ("time", "site"), keep=())
    return [
        f"{doubt.problem} {doubt.advice or 'Use more `seeds`.'}"
        for doubt in profile_doubts(now, setup)
    ]
