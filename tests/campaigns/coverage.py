"""How often the error bars cover exact answers.

usage: python -m tests.campaigns.coverage [RUNS [CASE...]]
"""

import sys

import numpy as np

from c2c_hpc import exact_unpinned, onsager_matrix
from c2c_hpc.chains.cycles import has_cycle

from ..harness import simulate_point, sweep_of

CHAIN = (
    "kind: ness, dynamics: unpinned, N: 10, left: {beta: 2, m: 1}, right: "
    "{beta: 0, m: -1}, correlations: true"
)
UNPINNED = "kind: onsager, dynamics: unpinned, at: {a: 1, h_tilde: 1.7}"
PERIODIC = (
    "kind: ness, dynamics: unpinned, N: 10, right: {beta: 0, m: -1}, "
    "left: {cycle: [{beta: 2, m: 1}, {a: 2, h: 7}]"
)
CASES = {
    "currents, profiles and C": f"{CHAIN}, sweeps: 500",
    "one seed": f"{CHAIN}, seeds: 1, sweeps: 8000",
    "one chain": f"{CHAIN}, chains: 1, sweeps: 4000",
    "eight chains": f"{CHAIN}, chains: 8, sweeps: 2000",
    "too short": f"{CHAIN}, seeds: 1, sweeps: 100",
    "pinned equilibrium": "kind: ness, N: 12, left: {a: 1, h: 2}, right: {a: 1, h: 2}, "
    "correlations: true, conditional_currents: true, sweeps: 4000",
    "gradient": f"{UNPINNED}, N: 20, sweeps: 2000",
    "green_kubo": f"{UNPINNED}, method: green_kubo, N: 64, sweeps: 2048",
    "uncorrelated": "kind: onsager, method: uncorrelated, at: {a: 1, h_tilde: 1.7}, sweeps: 1000",
    "stopping at a target": "kind: onsager, method: uncorrelated, at: {a: 1, h_tilde: 1.7}, "
    "seeds: 2, target_error: 0.0035",
    "onsager_fit": "kind: ness, dynamics: unpinned, N: 20, "
    "left: {a: [0.85, 1.2], h_tilde: [1.6, 1.8]}, "
    "right: {a: 1, h: 2}, onsager_fit: true, sweeps: 1500",
    "periodic": f"{PERIODIC}, every: 6}}, sweeps: 1200",
    "few periods": f"{PERIODIC}, every: 300}}, sweeps: 1200",
    "transient": "kind: transient, dynamics: unpinned, N: 6, left: {beta: 1, m: 0}, right: sink, "
    "start: {a: 1, h_tilde: 2}, times: [2, 6]",
}


def exact_values(point):
    if point.kind == "transient" or has_cycle(point.setup.ends):
        found = simulate_point(point).datasets
        return {
            name.removeprefix("exact/"): found[name] for name in found if name.startswith("exact/")
        }
    if point.kind == "onsager" or point.fit_target:
        state = point.at if point.kind == "onsager" else point.fit_target
        return {
            "L": onsager_matrix(
                state.a, state.h_tilde, "uncorrelated" if point.setup.pinned else "unpinned"
            )
        }
    # Between equal reservoirs this is exact with pinning too.
    return vars(
        exact_unpinned(
            *({"a": end.a, "h": end.h} for end in point.identity.states.values()), point.N
        )
    )


def result_of(sweep):
    if len(sweep.points) == 1:
        return simulate_point(sweep.points[0])
    finished = [(point, simulate_point(point)) for point in sweep.points]
    (fit,) = sweep.studies["s"].combine(finished).values()
    return fit


def scores(study, base_seeds):
    """z[run, ...] of each quantity, and the share of the runs that warned."""
    exact = exact_values(sweep_of(study).points[0])
    found, warned = {name: [] for name in exact}, []
    for base_seed in base_seeds:
        result = result_of(sweep_of(study, base_seed))
        warned.append(bool(result.warnings))
        for name, value in exact.items():
            found[name].append((result.datasets[name] - value) / result.datasets[f"{name}_err"])
    return {name: np.array(z) for name, z in found.items()}, np.mean(warned)


def coverage(z):
    return np.mean(np.abs(z) < 1), np.mean(np.abs(z) < 2)


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    for case in sys.argv[2:] or CASES:
        by_name, warned = scores(CASES[case], range(1000, 1000 + runs))
        shares = ", ".join(
            "{} {:.1%} {:.1%}".format(name, *coverage(z)) for name, z in by_name.items()
        )
        print(f"{case} ({runs} runs, {warned:.1%} warned): {shares}", flush=True)
