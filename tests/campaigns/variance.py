"""What each way of reducing the variance gains for its CPU time.

usage: python -m tests.campaigns.variance
"""

import numpy as np
from scipy.special import ndtr, ndtri

from c2c_hpc.analysis.samples import Samples
from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels import LANES
from c2c_hpc.kernels.move import arc_threshold, listed_moves
from c2c_hpc.observables import correlations
from c2c_hpc.points.analysing import analyse
from c2c_hpc.tasks.simulation import finished_task
from c2c_hpc.theory.state import State

from ..harness import sweep_of

DRIVES = {
    "critical": (State.from_potentials(0.1, -1), State.from_potentials(0, -1)),
    "h/a^2 = 1.5": (State.from_densities(0.85, 1.38), State.from_densities(1.17, 1.65)),
    "h/a^2 = 1.2": (State.from_densities(0.87, 1.15), State.from_densities(1.14, 1.26)),
}


def point_between(left, right, settings):
    ends = [f"{{beta: {end.beta!r}, m: {end.m!r}}}" for end in (left, right)]
    return sweep_of(f"kind: ness, left: {ends[0]}, right: {ends[1]}, {settings}").points[0]


def gain_text(gains):
    """gains[repeat]: the mean and its error."""
    return f"{np.mean(gains):.2f} +- {np.std(gains, ddof=1) / np.sqrt(len(gains)):.2f}"


def sampling_of_C():
    point = point_between(
        *DRIVES["critical"], "N: 320, correlations: true, warmup: 0, sweeps: 2048"
    )
    strides, figures = (1, 2, 4, 8, 10, 16, 32), {}
    tasks = {stride: [] for stride in strides}
    for seed in range(point.seeds):
        for stride in strides:
            correlations.best_stride = lambda _variables, stride=stride: stride
            tasks[stride].append(finished_task(point, seed))
    for stride, done in tasks.items():
        result = analyse(
            point,
            Samples(
                [point.schedule.cap] * len(done), lambda done=done: (task.run() for task in done)
            ),
        )
        seconds = sum(task.state.seconds for task in done)
        pairs, cells = (
            result.datasets["C_err"][np.triu_indices(320, 1)],
            result.datasets["C_cells_err"],
        )
        figures[stride] = np.array([1, np.mean(pairs**2), np.mean(cells**2)]) * seconds
    for stride in strides:
        print(
            "C every {} sweeps, against 10: time {:.2f}; "
            "variance x time {:.2f} for a pair, {:.2f} for cells".format(
                stride, *figures[stride] / figures[10]
            )
        )


def conditional_mean():
    for name, ends in DRIVES.items():
        point, gains = point_between(*ends, "N: 32, conditional_currents: true, sweeps: 32768"), []
        for repeat in range(4):
            runs = [finished_task(point, 4 * repeat + seed).run().blocks for seed in range(4)]
            sums = {
                key: np.vstack([run[key].sums for run in runs]) for key in point.chain.sum_names()
            }
            means = {key: rows[:, 1:] / rows[:, :1] for key, rows in sums.items()}
            counted = point.chain.flow.end_currents(means).mean(axis=1)
            gains.append(counted.var(axis=0) / point.chain.currents(means).var(axis=0))
        print(
            f"conditional mean, {name}: variance falls {gain_text(np.array(gains)[:, 0])} times "
            f"for j_a, {gain_text(np.array(gains)[:, 1])} for j_h"
        )


def by_inversion(state, uniforms):
    """Unlike rejection, this keeps the draws of two reservoirs close together."""
    if state.beta == 0:
        return np.log(uniforms) / state.m
    sigma = np.sqrt(0.5 / state.beta)
    return sigma * (state.m * sigma - ndtri(uniforms * ndtr(state.m * sigma)))


def bulk_moves(c, rng, threshold, sites, start):
    """Move c[site, lane] at sites[start:] until an end site comes up; return that position."""
    stop = start
    while stop < len(sites) and 0 < sites[stop] < len(c) - 1:
        stop += 1
    triplets = (sites[start:stop, None] + np.arange(-1, 2)).ravel()
    listed_moves(c, rng, threshold, triplets, stop - start, None, None)
    return stop


def coupled_chains(setups, n_sites=40, sweeps=12_000):
    """Each chain's mean j_h and c_i c_{i+1} covariance, for set-ups on the same random numbers."""
    source = np.random.default_rng(0)
    c = np.tile(source.exponential(size=(n_sites, LANES)), (len(setups), 1, 1))
    rngs = [generators(np.random.SeedSequence(0), 1)[0] for _ in setups]
    current, first, pairs = (
        np.zeros((len(c), LANES)),
        np.zeros((len(c), n_sites, LANES)),
        np.zeros((len(c), n_sites - 1, LANES)),
    )
    for sweep in range(-3000, sweeps):
        sites, uniforms = (
            source.integers(n_sites, size=n_sites),
            1 - source.random((n_sites, LANES)),
        )
        for k, (ends, pinned) in enumerate(setups):
            step, threshold = -1, arc_threshold(pinned)
            while (step := bulk_moves(c[k], rngs[k], threshold, sites, step + 1)) < n_sites:
                fresh = by_inversion(ends[int(sites[step] > 0)], uniforms[step])
                current[k] += (
                    (sweep >= 0) * (-1 if sites[step] else 1) * (fresh**2 - c[k][sites[step]] ** 2)
                )
                c[k][sites[step]] = fresh
            if sweep >= 0:
                first[k] += c[k]
                pairs[k] += c[k][1:] * c[k][:-1]
    return current[:, None], pairs / sweeps - first[:, 1:] * first[:, :-1] / sweeps**2


def companions():
    """As a control a companion doubles the cost, so it needs a correlation above 0.71."""
    for name, (left, right) in DRIVES.items():
        middle = State.from_densities((left.a + right.a) / 2, (left.h_tilde + right.h_tilde) / 2)
        others = {
            "unpinned chain": ((left, right), False),
            "equilibrium chain": ((middle, middle), True),
            "reversed drive": ((right, left), True),
        }
        measured = coupled_chains([((left, right), True), *others.values()])
        for k, other in enumerate(others, 1):
            texts = []
            for values in measured:
                rho = np.mean(
                    [
                        np.corrcoef(ours, theirs)[0, 1]
                        for ours, theirs in zip(values[0], values[k], strict=True)
                    ]
                )
                texts.append(f"{rho:.2f} +- {(1 - rho**2) / np.sqrt(LANES * len(values[0])):.2f}")
            print(f"{name}, correlation with the {other}: j_h {texts[0]}, C {texts[1]}")


if __name__ == "__main__":
    companions()
    conditional_mean()
    sampling_of_C()
