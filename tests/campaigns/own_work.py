"""How often the errors of a user's own work cover exact answers, through results.h5.

usage: python -m tests.campaigns.own_work [RUNS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np

from c2c_hpc import exact_unpinned
from c2c_hpc.pipeline.load import sweep_of_dict
from c2c_hpc.tasks.simulation import finished_task
from c2c_hpc.theory.unpinned import evolve_unpinned

from ..harness import simulate_point
from .coverage import coverage
from .derived import stored

LEFT, RIGHT, SITES = {"beta": 2, "m": 1}, {"beta": 0.2, "m": -0.5}, 8
STEADY = {"kind": "ness", "dynamics": "unpinned", "N": SITES, "left": LEFT, "right": RIGHT}
QUENCH = STEADY | {"kind": "transient", "left": "wall", "right": "wall", "times": [0, 3, 20]}
# Rows, and the quench's seeds and chains. The last has too few rows, and warns.
USES = {
    "each row once": (512, 8, 64),
    "each row four times": (512, 32, 64),
    "16 chains a seed": (512, 32, 16),
    "100 rows": (100, 8, 64),
}
EXACT = exact_unpinned(LEFT, RIGHT, SITES)


def point_of(study, base_seed):
    return sweep_of_dict({"base_seed": base_seed, "studies": {"s": study}}).points[0]


def _score(estimate, exact):
    return (estimate[0] - exact) / estimate[1]


def steady_scores(folder, base_seeds):
    study = STEADY | {"sweeps": 400, "measure_every": 16}
    study["measure"] = {"pairs": lambda c: c[:, :-1] * c[:, 1:]}
    points = stored(folder, (point_of(study, seed) for seed in base_seeds))
    between = np.diagonal(EXACT.C, 1)
    for point, other in zip(points, [*points[1:], points[0]], strict=True):
        a = point["a"]
        yield {
            "own measurement": _score(point["own/pairs"], between + EXACT.a[:-1] * EXACT.a[1:]),
            "it less a product of means": _score(
                point["own/pairs"] - a.at[:-1] * a.at[1:], between
            ),
            "j_h / j_a": _score(point["j_h"] / point["j_a"], EXACT.j_h / EXACT.j_a),
            "mean of a": _score(np.mean(a), EXACT.a.mean()),
            "ratio across points": _score(point["h"] / other["a"], EXACT.h / EXACT.a),
        }


def quench_scores(base_seeds, uses=USES):
    """Against the evolution of the exact steady state."""
    exact = evolve_unpinned(np.c_[EXACT.a, EXACT.h], "wall", "wall", np.array(QUENCH["times"]))[0]
    for seed in base_seeds:
        steady = point_of(STEADY | {"sweeps": 1}, seed)
        c = np.stack([finished_task(steady, k).chain_sets[0].masses for k in range(8)])
        found = {}
        for name in uses:
            rows, seeds, chains = USES[name]
            start = {"masses": c.reshape(-1, SITES)[:rows]}
            point = point_of(QUENCH | {"start": start, "seeds": seeds, "chains": chains}, seed)
            found[f"quench, {name}"] = _score(simulate_point(point).estimate("a"), exact)
        yield found


def by_name(scores):
    scores = list(scores)
    return {name: np.array([one[name] for one in scores]) for name in scores[0]}


if __name__ == "__main__":
    seeds = range(1000, 1000 + (int(sys.argv[1]) if len(sys.argv) > 1 else 400))
    with tempfile.TemporaryDirectory() as scratch:
        found = by_name(steady_scores(Path(scratch), seeds)) | by_name(quench_scores(seeds))
    for name, z in found.items():
        print("{} ({} runs): {:.1%} {:.1%}".format(name, len(seeds), *coverage(z)))
