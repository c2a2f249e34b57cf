"""The errors and the gain of what is measured in time, and L for a rate.

usage: python -m tests.campaigns.fluctuations (errors [RUNS] | gain | rates)
"""

import sys
from collections import defaultdict

import numpy as np

from c2c_hpc import Chains, exact_unpinned, onsager_matrix
from c2c_hpc.theory.equation_of_state import potentials
from c2c_hpc.theory.unpinned import relaxation_matrix

from ..harness import point_of, simulate_dict, simulate_point
from .coverage import coverage

STATE = {"a": 1, "h": 1.5}
EQUILIBRIUM = {"kind": "ness", "dynamics": "unpinned", "N": 10, "left": STATE, "right": "same"}
WARM = {"kind": "ness", "left": {"beta": 2, "m": 2}, "right": {"beta": 0.3, "m": -0.3}}


def energy_powers(carried):
    return carried[:, 0, 1, None] ** [1, 2, 3]


def cumulants(result):
    """Adds the second and the third cumulant from `energy_powers`, and returns their estimates."""
    formulas = {
        "second": lambda q: q[:, 1] - q[:, 0] ** 2,
        "third": lambda q: q[:, 2] - 3 * q[:, 1] * q[:, 0] + 2 * q[:, 0] ** 3,
    }
    for name, formula in formulas.items():
        result.derive(name, formula, "own/q")
    return [result.estimate(name) for name in formulas]


def exact_noise(n_sites, state=STATE):
    """Of the unpinned chain in equilibrium: twice its conductance times the susceptibility."""
    conductance = exact_unpinned({"a": 2, "h": 6}, {"a": 1, "h": 1.5}, n_sites).j_a
    return conductance * onsager_matrix(state["a"], state["h"] / state["a"] ** 2, "unpinned")


def exact_correlation(covariance, lags):
    """<dc_i(lag) dc_j(0)> of an unpinned chain. Each pick applies one linear map to the means."""
    n_sites = len(covariance)
    pick = np.eye(n_sites) - relaxation_matrix(n_sites).toarray() / n_sites
    return np.array([np.linalg.matrix_power(pick, n_sites * int(lag)) @ covariance for lag in lags])


def error_scores(base_seeds, sweeps=3000):
    study = EQUILIBRIUM | {"current_noise": True, "sweeps": sweeps, "measure_every": 4}
    study |= {"measure": {"q": energy_powers}, "correlate": {"c": lambda c: c[:, 4:6]}}
    found = defaultdict(list)
    for base_seed in base_seeds:
        result = simulate_dict(study | {"longest_lag": 32}, base_seed)
        correlation = exact_correlation(0.5 * np.eye(10), result.datasets["lag"])[:, 4:6, 4:6]
        # Reversing the time turns what was carried around, so its third cumulant is 0.
        for name, ((value, error), exact) in {
            "the noise": (result.estimate("current_noise"), exact_noise(10)),
            "a third cumulant": (cumulants(result)[1], 0),
            "a correlation": (result.estimate("correlation/c"), correlation),
        }.items():
            found[name].append((value - exact) / error)
        found["warned"].append(bool(result.doubts))
    return {name: np.array(z) for name, z in found.items()}


def errors(runs=400):
    found = error_scores(range(1000, 1000 + int(runs)))
    print(f"{found.pop('warned').sum()} of {runs} runs warned")
    for name, z in found.items():
        print("{}: {:.1%} within one error, {:.1%} within two".format(name, *coverage(z)))


def gain(n_sites=160, sweeps=100_000):
    """The noise of the energy from `current_noise`, and from the counts at the ends alone."""
    point = point_of(WARM | {"N": n_sites, "sweeps": sweeps, "current_noise": True})
    result = simulate_point(point)
    noise, error = (part[1, 1] for part in tuple(result.estimate("current_noise")))
    print(f"bulk: {noise:.5f} +- {error / noise:.2%}, windows {result.attributes['noise_window']}")
    ends = {side: WARM[side] for side in ("left", "right")}
    chains, counts, step = Chains(N=n_sites, start=WARM["left"], **ends), [], 512
    chains.advance(point.pace.warmup_sweeps())
    for _ in range(sweeps // step + 1):
        counts.append(chains.carried[:, :, 1].mean(axis=1))
        chains.advance(step)
    counts = np.array(counts)
    for steps in (1, 2, 4, 8, 16, 32):
        one, two = (counts[k:] - counts[:-k] for k in (steps, 2 * steps))
        squares = [((q - q.mean()) ** 2).mean(axis=0) for q in (one, two)]
        slope, its_error = chains.mean((squares[1] - squares[0]) / (steps * step))
        print(
            f"ends, windows of {steps * step}: {slope / noise:.3f} +- {its_error / noise:.3f} of "
            f"that; {(its_error / error) ** 2:.1f} times its variance"
        )


def green_kubo(rate, sweeps, state=STATE):
    study = {"kind": "onsager", "method": "green_kubo", "at": state, "rate": rate}
    return simulate_dict(study | {"sweeps": sweeps})


def falling(energy):
    return 1 / (1 + energy / 4)


def driven_scores(L, rate, sweeps, n_sites=48):
    """The currents of a weakly driven chain, over those from L and the slopes in its middle."""
    ends = {"left": {"a": 0.93, "h_tilde": 1.5}, "right": {"a": 1.07, "h_tilde": 1.5}}
    result = simulate_dict({"kind": "ness", "N": n_sites, "rate": rate, "sweeps": sweeps} | ends)
    sites = np.arange(6, n_sites - 6)
    slope = (sites - sites.mean()) / np.sum((sites - sites.mean()) ** 2)
    ratios = []
    for row, name in enumerate(("j_a", "j_h")):

        def ratio(current, a, h, row=row):
            beta, m = potentials(a, h)
            return current / ((L.value[row, 1] * beta - L.value[row, 0] * m)[:, sites] @ slope)

        result.derive("ratio", ratio, name, "a", "h")
        value, error = result.estimate("ratio")
        ratios.append((value, np.hypot(error, (L.error / L.value)[row].max())))
    return np.transpose(ratios)


def rates():
    table = onsager_matrix(1, 1.5)
    for constant, sweeps in ((0.5, 2e5), (0.1, 4e5), (0.01, 1.6e6)):
        result = green_kubo(lambda energy, r=constant: r + 0 * energy, sweeps)
        value, error = (part / (constant * table) for part in tuple(result.estimate("L")))
        print(f"r = {constant}: {value.round(3).tolist()} +- {error.round(3).tolist()}")
        print([doubt.problem for doubt in result.doubts], flush=True)
    L = green_kubo(falling, 3e5).estimate("L")
    print("a falling rate: L over the table", L.value / table, driven_scores(L, falling, 3e5))


if __name__ == "__main__":
    {"errors": errors, "gain": gain, "rates": rates}[sys.argv[1]](*sys.argv[2:])
