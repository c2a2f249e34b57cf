"""The errors of the measured noise where theory has no weights, and the band of the predicted one.

usage: python -m tests.campaigns.noise (errors [RUNS [CASE...]] | band [PAIRS])
"""

import sys
from functools import cache

import numpy as np

from c2c_hpc import Chains

from ..harness import simulate_dict, warned_about
from .fluctuations import falling

ENTRIES = np.triu_indices(2)
COLD, MILD, WARM = ({"a": 1, "h_tilde": h_tilde} for h_tilde in (1.1, 1.5, 1.8))
CUT_OFF, UNPINNED = {"beta": -0.05, "m": -1, "cutoff": 5}, {"dynamics": "unpinned"}
DENSE = {"a": 1.5, "h_tilde": 1.3}
CASES = {
    "wall": {"N": 20, "left": {"a": 1.03, "h_tilde": 1.5}, "right": "wall"},
    "critical wall": {"N": 8, "left": {"a": 1, "h_tilde": 2}, "right": "wall"},
    "left wall": {"N": 24, "left": "wall", "right": WARM} | UNPINNED,
    "wall and rate": {"N": 8, "left": MILD, "right": "wall", "rate": 0.2},
    "wall and cutoff": {"N": 6, "left": CUT_OFF, "right": "wall"},
    "wall and one seed": {"N": 10, "left": MILD, "right": "wall", "seeds": 1},
    "wall and few chains": {"N": 40, "left": COLD, "right": "wall", "chains": 8},
    "sink": {"N": 6, "left": COLD, "right": "sink"},
    "unpinned sink": {"N": 12, "left": "sink", "right": MILD} | UNPINNED,
    "cutoff": {"N": 10, "left": CUT_OFF, "right": MILD},
    "two cutoffs": {"N": 6, "left": CUT_OFF, "right": "same"},
    "constant rate": {"N": 8, "left": MILD, "right": DENSE, "rate": 0.2},
    "falling rate": {"N": 12, "left": WARM, "right": DENSE, "rate": falling},
    "condensing": {"N": 8, "left": WARM, "right": {"a": 3, "h_tilde": 1.8}},
}
LENGTHS = {"short": {"sweeps": 4000}, "long": {"sweeps": 30_000}, "auto": {"sweeps": "auto"}}


def counted_noise(chain, window, windows, seeds=16):
    """The noise from the counts at the ends alone, in windows so long that no store matters."""
    chains = Chains(start=MILD, seeds=seeds, base_seed=7, **chain)
    counts = []
    for _ in range(windows + 3):
        chains.advance(window)
        counts.append(chains.carried.mean(axis=1))
    steps = np.diff(counts[2:], axis=0)

    def covariance(q):
        q = q - q.mean(axis=(0, 1))
        return np.einsum("wca,wcb->cab", q, q) / len(q)

    return tuple(chains.mean((covariance(steps[1:] + steps[:-1]) - covariance(steps)) / window))


@cache
def true_noise(case):
    """The value and its error. Nothing passes a wall."""
    if "wall" in case:
        return np.zeros((2, 2, 2))
    return counted_noise(CASES[case], window=1024, windows=512)


def scores(case, length, base_seeds):
    """The misses [run, (whole error, statistical part), entry] of the unwarned runs, in errors."""
    study = {"kind": "ness", "current_noise": True} | CASES[case] | LENGTHS[length]
    study |= {"max_sweeps": 60_000} if length == "auto" else {}
    found = []
    for base_seed in base_seeds:
        result = simulate_dict(study, base_seed)
        if warned_about(result, "current_noise"):
            continue
        (value, error), (truth, its_error) = result.estimate("current_noise"), true_noise(case)
        level = list(result.datasets["noise/window"]).index(result.attributes["noise_window"])
        both = (error, result.datasets["noise/running_err"][level])
        found.append([((value - truth) / np.hypot(one, its_error))[ENTRIES] for one in both])
    return np.reshape(found, (-1, 2, 3))


def summary(z):
    if not len(z):
        return "all warned"
    (one, _), (two, _), (three, bare) = ((np.abs(z) > k).mean(axis=(0, 2)) for k in (1, 2, 3))
    return (
        f"{len(z)} unwarned; beyond one, two and three errors {one:.1%}, {two:.1%} and "
        f"{three:.1%}; beyond three statistical errors {bare:.1%}"
    )


def errors(runs=20, *cases):
    found = {}
    for case in cases or CASES:
        for number, length in enumerate(LENGTHS, 1):
            z = found[case, length] = scores(case, length, 1000 * number + np.arange(int(runs)))
            print(f"{case}, {length}: {summary(z)}", flush=True)
    for name, at_wall in (("walls", True), ("others", False)):
        if some := [z for (case, _), z in found.items() if ("wall" in case) == at_wall]:
            print(f"{name}: {summary(np.concatenate(some))}")


def band(pairs=24):
    """Hold the band against random pairs of reservoirs, which had no part in setting it."""
    rng, rows = np.random.default_rng(35), {}
    for number in range(int(pairs)):
        masses = (1.0, float(np.exp(rng.uniform(-0.7, 0.7))))
        left, right = (
            {"a": round(a, 2), "h_tilde": round(rng.uniform(1.01, 2), 2)} for a in masses
        )
        dynamics = "pinned" if number % 4 else "unpinned"
        for n_sites in (8, 16, 32):
            study = {"kind": "ness", "N": n_sites, "left": left, "right": right, "sweeps": 6e4}
            result = simulate_dict(study | {"dynamics": dynamics, "current_noise": True}, number)
            if "predicted/band/current_noise" not in result.datasets:
                print(dynamics, n_sites, left, right, "has no band")
                continue
            value, error = (part[ENTRIES] for part in tuple(result.estimate("current_noise")))
            theory, width = (
                result.datasets[f"predicted/{part}current_noise"][ENTRIES] for part in ("", "band/")
            )
            row = np.array([theory - value, width, error]) / np.abs(value)
            rows.setdefault(n_sites, []).append(row)
            print(dynamics, n_sites, left, right, *(100 * row[:2]).round(1), flush=True)
    for n_sites, found in rows.items():
        miss, width, error = np.abs(np.swapaxes(found, 0, 1))
        print(
            f"N = {n_sites}, {len(found)} pairs: median miss {np.median(miss):.1%}, worst "
            f"{miss.max():.1%}, median band {np.median(width):.1%}; covered "
            f"{np.mean(miss < np.hypot(width, 2 * error)):.0%}, and {np.mean(miss < width):.0%} by "
            "the band alone"
        )


if __name__ == "__main__":
    {"errors": errors, "band": band}[sys.argv[1]](*sys.argv[2:])
