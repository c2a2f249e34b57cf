"""How often the errors of `derive` cover exact answers, through results.h5.

usage: python -m tests.campaigns.derived [RUNS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from c2c_hpc import exact_unpinned, open_results
from c2c_hpc.cluster.world import World
from c2c_hpc.pipeline.reduce import result_group
from c2c_hpc.storage.writer import Group, ResultsWriter

from ..harness import simulate_point, sweep_of
from .coverage import coverage

LEFT, RIGHT, SITES = {"beta": 2, "m": 1}, {"beta": 0, "m": -1}, 16
STUDY = f"kind: ness, dynamics: unpinned, N: {SITES}, left: {LEFT}, right: {RIGHT}, sweeps: 400"


def stored(folder, points):
    """The records of these points, through a results.h5."""
    with ResultsWriter(World(), folder / "results.h5").session(lambda _: None) as writer:
        for number, point in enumerate(points):
            result = simulate_point(point)
            result.attributes |= point.attributes()
            writer.write(result_group(f"s/{number:04d}", result))
        writer.write(Group("provenance", {}, {}))
        writer.write(Group("/", {"partial": False, "studies": ["s"]}, {}))
    return open_results(folder)["s"]


def derived_scores(folder, base_seeds):
    """z[run, ...] of each function."""
    exact, scores = exact_unpinned(LEFT, RIGHT, SITES, False), {}
    for point in stored(folder, (sweep_of(STUDY, seed).points[0] for seed in base_seeds)):
        ratio = point.derive(lambda p: p["j_h"] / p["j_a"])
        step, alone = point.derive(lambda p: np.diff(p["a"])), point["a"].error
        for name, miss, error in (
            ("j_h / j_a", ratio.value - exact.j_h / exact.j_a, ratio.error),
            ("a[i + 1] - a[i]", step.value - np.diff(exact.a), step.error),
            (
                "the same, with independent errors",
                step.value - np.diff(exact.a),
                np.hypot(alone[1:], alone[:-1]),
            ),
        ):
            scores.setdefault(name, []).append(miss / error)
    return {name: np.array(z) for name, z in scores.items()}


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    with tempfile.TemporaryDirectory() as scratch:
        for name, z in derived_scores(Path(scratch), range(1000, 1000 + runs)).items():
            print("{} ({} runs): {:.1%} {:.1%}".format(name, runs, *coverage(z)))
