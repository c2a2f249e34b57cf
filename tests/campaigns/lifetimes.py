"""Lifetimes and their lower bounds, against runs in which every chain has escaped.

usage: python -m tests.campaigns.lifetimes [POINTS [FIRST]]

Each random point is run until its last chain has escaped, which gives the truth. On other seeds it
is then run once with each of the `ENSEMBLES`, for a random share of that lifetime.
"""

import math
import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

from c2c_hpc.loop import Loop, Onlooker
from c2c_hpc.tasks.simulation import new_chain_sets

from ..harness import point_of, simulate_point, warned_about
from .plausible import Draw

# As (seeds, chains). The first is the default.
ENSEMBLES = ((8, 64), (8, 64), (8, 64), (16, 16), (32, 1), (8, 4), (2, 64), (1, 64), (2, 2), (1, 1))
# The last time lies between these multiples of the lifetime.
SHORTEST_WATCH, LONGEST_WATCH = 0.01, 8
# A point is dropped if a seed of its truth needs more sweeps times sites than this.
MOST_WORK = 1.5e6
# The truth takes more seeds while they are cheap.
FEWEST_SEEDS, MOST_SEEDS, CHEAP_WORK = 16, 128, 2e6
NEARLY_ALL = 0.95


class Outcome(NamedTuple):
    number: int
    ensemble: tuple
    truth: float
    bound: float
    z: float
    escaped: float
    warnings: list


def random_study(draw):
    """Metastable or plain ends, with a cold or a hot start, which may hold a peak."""
    barrier = draw.random.uniform(2, 7)
    cutoff = 2 * barrier * draw.random.uniform(1, 1.6)
    metastable = {"beta": -1 / (4 * barrier), "m": -1, "cutoff": cutoff}
    left, escape_mass = draw.one_of(
        (metastable, 1.5 * cutoff),
        (metastable, cutoff * draw.between(0.7, 2.5)),
        (draw.hot_state(), draw.between(4, 13)),
    )
    study = {"kind": "transient", "N": draw.size(40), "left": left, "escape_mass": escape_mass}
    study["right"] = draw.one_of("same", "same", "wall", draw.hot_state())
    study["dynamics"] = draw.one_of("pinned", "pinned", "pinned", "unpinned")
    study["start"] = draw.one_of(
        {"a": 1, "h_tilde": 2}, {"a": draw.between(0.3, 2.5), "h_tilde": 1 + draw.between(0.1, 3)}
    )
    if draw.one_of(True, False, False, False, False):
        mass = escape_mass * draw.random.uniform(0.5, 0.98)
        study["peaks"] = {"site": study["N"] // 2, "mass": mass}
    return study


def uncensored(study, base_seed):
    """The mean first passage and its error, or None if some chain takes too long."""
    point, totals, work = point_of(study | {"times": [1]}, base_seed), [], 0
    while len(totals) < (MOST_SEEDS if work < CHEAP_WORK else FEWEST_SEEDS):
        (chains,) = new_chain_sets(point, len(totals))
        loop = Loop(Onlooker([chains]), point.updaters(), {}, -1)
        while (chains.passages[:, 1] <= study["escape_mass"]).any():
            if chains.time * point.N > MOST_WORK:
                return None
            loop.run(8 + chains.time + chains.time // 8)
        waits, work = chains.passages[:, 0], work + chains.time * point.N
        totals.append((waits.sum(), np.count_nonzero(waits)))
    waited, escapes = np.transpose(totals)
    if escapes.sum() < 100:  # nearly all start above `escape_mass`
        return None
    mean = waited.sum() / escapes.sum()
    return mean, np.std(waited - mean * escapes, ddof=1) * math.sqrt(len(totals)) / escapes.sum()


def outcomes_of(number):
    draw, first_seed = Draw(number), number * (len(ENSEMBLES) + 1)
    study = random_study(draw)
    if not (found := uncensored(study, first_seed)):
        return
    truth, truth_error = found
    for base_seed, (seeds, chains) in enumerate(ENSEMBLES, first_seed + 1):
        last = math.ceil(truth * draw.between(SHORTEST_WATCH, LONGEST_WATCH))
        times = sorted({last, draw.one_of(last, last // 3)})
        run = {"seeds": seeds, "chains": chains, "times": times}
        result = simulate_point(point_of(study | run, base_seed))
        value, error = result.estimate("lifetime")
        yield Outcome(
            number,
            (seeds, chains),
            truth,
            float(result.datasets["lifetime_at_least"]),
            float((value - truth) / np.hypot(error, truth_error)),
            float(result.datasets["ever_escaped"][-1]),
            warned_about(result, "lifetime"),
        )


def report(title, outcomes):
    z = np.abs([one.z for one in outcomes if not one.warnings and not math.isnan(one.z)])
    over = [one for one in outcomes if one.escaped >= NEARLY_ALL]
    tightness = np.median([one.bound / one.truth for one in over] or math.nan)
    print(
        f"{title}: the bound holds in {sum(one.bound < one.truth for one in outcomes)} of "
        f"{len(outcomes)} runs. Of {len(z)} unwarned lifetimes, {np.sum(z < 1)} are within one "
        f"error, {np.sum(z < 2)} within two and {np.sum(z > 3)} over three off. Nearly all chains "
        f"escaped in {len(over)} runs, of which {sum(bool(one.warnings) for one in over)} warn; "
        f"their median bound is {tightness:.2f} of the truth."
    )


def main(points=200, first=1000):
    outcomes, number, kept = [], int(first), 0
    while kept < int(points):
        found = list(outcomes_of(number))
        outcomes, number, kept = outcomes + found, number + 1, kept + bool(found)
    truths = [one.truth for one in outcomes]
    print(f"{kept} of {number - int(first)} points, from {min(truths):.2g} to {max(truths):.2g}")
    report("all", outcomes)
    for ensemble in dict.fromkeys(ENSEMBLES):
        some = [one for one in outcomes if one.ensemble == ensemble]
        report("{} seeds of {}".format(*ensemble), some)
    for low, high in ((0, 100), (100, 3000), (3000, math.inf)):
        report(f"lifetimes {low} to {high}", [one for one in outcomes if low <= one.truth < high])
    print(Counter(text.partition(":")[0] for one in outcomes for text in one.warnings))
    for one in outcomes:
        if one.bound >= one.truth or (abs(one.z) > 4 and not one.warnings):
            print(one)
    return outcomes


if __name__ == "__main__":
    main(*sys.argv[1:])
