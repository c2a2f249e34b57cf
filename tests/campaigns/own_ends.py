"""Are the errors honest when site rates, a heat end or a rule make a chain slow?

usage: python -m tests.campaigns.own_ends [POINTS [FAMILY...]]

Each family draws random points with known answers. Half of them have `sweeps: auto` under a cap,
and half a fixed length, which is often too short.
"""

import sys

import numpy as np

import c2c_hpc

from ..harness import simulate_dict, warned_about
from ..studies.test_own_ends import exact_with_a_leak

CAP = 150_000


def log_uniform(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def a_state(random):
    a = log_uniform(random, 0.5, 2)
    return {"a": a, "h": a * a * (1 + log_uniform(random, 0.01, 1))}


def flat(state, n_sites):
    return {"a": np.full(n_sites, state["a"]), "h": np.full(n_sites, state["h"]), "j_h": 0.0}


def site_rates(random, n_sites):
    """Weak couplings, a weak link or disorder. A pinned chain relaxes to one reservoir's state."""
    rates, weakest, kind = np.ones(n_sites), log_uniform(random, 3e-4, 0.5), random.integers(3)
    if kind == 0:
        rates[[0, -1]] = weakest, weakest ** random.random()
    elif kind == 1:
        rates[(link := random.integers(1, n_sites - 2)) : link + 2] = weakest
    else:
        rates = weakest ** random.random(n_sites)
    keys = {"site_rates": rates, "left": a_state(random), "right": a_state(random)}
    if random.random() < 0.5:
        return keys | {"dynamics": "unpinned"}, None
    return keys | {"right": "same", "start": keys["right"]}, flat(keys["left"], n_sites)


def heat_end(random, n_sites):
    """A heat end at the reservoir's temperature. The chain starts from another state."""
    state = a_state(random)
    beta = max(0.0, float(c2c_hpc.potentials(state["a"], state["h"])[0]))
    keys = {"left": state, "right": {"beta": beta, "exchanges": "heat"}, "start": a_state(random)}
    keys["dynamics"] = str(random.choice(["pinned", "unpinned"]))
    if random.random() < 0.3:
        keys["site_rates"] = {"site": 1, "rate": log_uniform(random, 0.01, 1)}
    return keys, flat(state, n_sites)


def rule(random, n_sites):
    """A leak, or a bath that acts so rarely that theory cannot know how slow the chain is."""
    chance, factor, a = log_uniform(random, 1e-3, 1), random.random(), log_uniform(random, 0.5, 2)

    def leak(c, u):
        if u[0] < chance:
            c[0] *= factor

    def bath(c, u):
        if u[0] < chance:
            c[0] = -a * np.log(u[1])

    if random.random() < 0.5:
        keys = {"left": {"rule": bath}, "right": "wall", "start": a_state(random)}
        keys["dynamics"] = str(random.choice(["pinned", "unpinned"]))
        return keys, flat({"a": a, "h": 2 * a * a}, n_sites)
    state, kept = a_state(random), [1 - chance * (1 - factor**k) for k in (1, 2)]
    a_exact, h_exact = exact_with_a_leak(n_sites, state, kept)
    truth = {"a": a_exact, "h": h_exact, "j_h": (1 - kept[1]) * h_exact[-1]}
    return {"left": state, "right": {"rule": leak}, "dynamics": "unpinned"}, truth


FAMILIES = {"site_rates": site_rates, "heat": heat_end, "rule": rule}


def scores(family, number):
    """Whether the run warns, and the z-scores of each of its unwarned datasets."""
    random = np.random.default_rng([38, number])
    n_sites = int(random.integers(4, 17))
    keys, truth = FAMILIES[family](random, n_sites)
    length = {"sweeps": "auto", "max_sweeps": CAP}
    if number % 2:
        length = {"sweeps": int(log_uniform(random, 300, CAP / 3))}
    result = simulate_dict({"kind": "ness", "N": n_sites} | keys | length, number)
    found = []
    for name in ("a", "h", "j_h"):
        value, error = result.estimate(name)
        exact = truth[name] if truth else result.datasets[f"exact/{name}"]
        if not warned_about(result, name):
            found.append(np.atleast_1d((value - exact) / error))
    if found and max(np.abs(one).max() for one in found) > 5:
        print("  missed:", number, n_sites, keys, length, [np.abs(one).max() for one in found])
    return bool(result.warnings), found


if __name__ == "__main__":
    points = int(sys.argv[1]) if len(sys.argv) > 1 else 120
    for family in sys.argv[2:] or FAMILIES:
        runs = [scores(family, number) for number in range(points)]
        z = np.abs(np.concatenate([one for _, found in runs for one in found]))
        warned = [sum(warns for warns, _ in runs[first::2]) for first in (0, 1)]
        print(
            f"{family}: {len(z)} unwarned values, {np.mean(z < 1):.1%} within one error, "
            f"{np.mean(z > 3):.1%} over three, worst {z.max():.1f}; {warned[0]} auto and "
            f"{warned[1]} fixed runs of {points // 2} each warn",
            flush=True,
        )
