"""Whether the errors of L from short driven chains cover its distance from the infinite chain's.

usage: python -m tests.campaigns.fans random | quick [BASE_SEEDS]

`random` simulates eight random paths to each state on each size, and fits all of them and several
subsets, which therefore share data. It also tries the gradient method there. `quick` compares the
two values of L that inputs/quick.yaml prints, on the base seeds from 1 on.
"""

import sys
from itertools import product

import numpy as np
import yaml

from c2c_hpc import onsager_matrix
from c2c_hpc.pipeline.load import sweep_of_dict

from ..harness import point_of, simulate_point
from ..jobs import CHECKOUT

# As (a, h_tilde).
STATES = ((1, 1.3), (2, 1.6), (0.5, 1.85), (1, 2))
SIZES = (12, 20, 40)
PATHS, SUBSETS, SWEEPS = 8, (3, 4, 4, 5, 6), 60_000


def simulated(name, study, base_seed):
    """The study, and each of its points with its result."""
    sweep = sweep_of_dict({"base_seed": base_seed, "studies": {name: study}})
    return sweep.studies[name], [(point, simulate_point(point)) for point in sweep.points]


def random_fits(number, a, h_tilde, n_sites):
    random, shared = np.random.default_rng(number), {"a": a, "h_tilde": h_tilde}
    hottest = min(1.3 * (h_tilde - 1), 0.9)
    ends = [
        {"a": a * random.uniform(0.7, 1.4), "h_tilde": 1 + hottest * random.uniform(0.5, 1)}
        for _ in range(PATHS)
    ]
    fan = dict(zip(random.permutation(["left", "right"]).tolist(), (ends, shared), strict=True))
    fan |= {"kind": "ness", "N": n_sites, "onsager_fit": True, "conditional_currents": True}
    study, paths = simulated("fan", fan | {"sweeps": SWEEPS}, number)
    for count in (PATHS, *SUBSETS):
        (fit,) = study.combine([paths[k] for k in random.permutation(PATHS)[:count]]).values()
        yield "fans", fit
    gradient = {"kind": "onsager", "N": n_sites, "at": shared, "sweeps": SWEEPS}
    yield "gradient", simulate_point(point_of(gradient, number))


def coverage_text(scores):
    z = np.abs(scores)
    return (
        f"of {z.size} entries, {np.mean(z < 1):.0%} are within one error and {np.mean(z < 2):.1%} "
        f"within two; the worst is {z.max():.1f} off"
    )


def random_fans():
    scores = {}
    for number, (state, n_sites) in enumerate(product(STATES, SIZES)):
        for method, fit in random_fits(number, *state, n_sites):
            L, error = fit.estimate("L")
            for key in (method, f"{method} at {state}", f"{method} at N = {n_sites}"):
                scores.setdefault(key, []).append((L - onsager_matrix(*state)) / error)
    for key in sorted(scores):
        print(f"{key}: {coverage_text(scores[key])}")


def quick(base_seeds=20):
    studies = yaml.safe_load((CHECKOUT / "inputs" / "quick.yaml").read_text())["studies"]
    values, scores = [], []
    for base_seed in range(1, int(base_seeds) + 1):
        study, paths = simulated("paths", studies["paths"], base_seed)
        (fit,) = study.combine(paths).values()
        _, ((_, rings),) = simulated("rings", studies["rings"], base_seed)
        (L, error), (infinite, its_error) = fit.estimate("L"), rings.estimate("L")
        values.append(L.ravel())
        scores.append(np.ravel((L - infinite) / np.hypot(error, its_error)))
    print("bias of the fan:", np.mean(values, axis=0) - onsager_matrix(1, 2).ravel())
    print("its error:", np.std(values, axis=0, ddof=1) / np.sqrt(len(values)))
    print("allowed for the size:", fit.datasets["error_budget/size"].ravel())
    print("against the rings:", coverage_text(scores))
    print("within two errors, by entry:", np.sum(np.abs(scores) < 2, axis=0))
    agreeing = np.sum(np.abs(scores).max(axis=1) < 2)
    print(f"all four entries are within two errors on {agreeing} of {len(scores)} base seeds")


if __name__ == "__main__":
    {"random": random_fans, "quick": quick}[sys.argv[1]](*sys.argv[2:])
