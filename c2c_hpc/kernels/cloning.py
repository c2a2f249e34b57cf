"""Weigh each chain by exp(tilt . carried), which favours the chains with rare currents.

`carried` is the mass and the energy that have flowed through the chain, and `tilt` has a factor for
each of the two.
"""

import math

import numpy as np

from .jit import kernel
from .population_totals import EXPONENT, LOG_WEIGHT, NEWER, OLDER, CloningTotals


@kernel
def _sums_over_sites(
    c: np.ndarray, carried: np.ndarray, tilt: np.ndarray, beyond: np.ndarray
) -> np.ndarray:
    """Compute five numbers for each chain, as [number, chain].

    They are the exponent of the chain's weight, the mass and the energy carried so far as a mean
    over the bonds, and the chain's total mass and energy.

    What passes a bond is what came in at the left end, less what the sites before the bond have
    gained. beyond[site] holds the parts of the mass's tilt, of the energy's tilt and of the mean
    over bonds that fall on the bonds to the right of the site.
    """
    groups, n_sites, lanes = c.shape
    found = np.zeros((5, groups * lanes))
    for group in range(groups):
        own = slice(group * lanes, (group + 1) * lanes)
        exponent, passed_a, passed_h = found[0, own], found[1, own], found[2, own]
        mass, energy = found[3, own], found[4, own]
        for lane in range(lanes):
            passed_a[lane], passed_h[lane] = carried[group, 0, lane], carried[group, 1, lane]
            exponent[lane] = tilt[0] * passed_a[lane] + tilt[1] * passed_h[lane]
        for site in range(n_sites):
            tilt_a, tilt_h, share = beyond[site, 0], beyond[site, 1], beyond[site, 2]
            row = c[group, site]
            for lane in range(lanes):
                exponent[lane] -= (tilt_a + tilt_h * row[lane]) * row[lane]
            for lane in range(lanes):
                passed_a[lane] -= share * row[lane]
                mass[lane] += row[lane]
            for lane in range(lanes):
                passed_h[lane] -= share * row[lane] * row[lane]
                energy[lane] += row[lane] * row[lane]
    return found


@kernel
def _mean_since_mark(sums: np.ndarray, lineage: np.ndarray, weights: np.ndarray, u: int) -> float:
    total = 0.0
    for chain in range(len(weights)):
        total += weights[chain] * (sums[1 + u, chain] - lineage[chain, OLDER + u])
    return total


@kernel
def weigh(
    c: np.ndarray,
    carried: np.ndarray,
    tilt: np.ndarray,
    beyond: np.ndarray,
    sweeps: int,
    is_mark: bool,
    lineage: np.ndarray,
    before: np.ndarray,
    totals: np.ndarray,
) -> np.ndarray:
    """Update the chains' weights after the last `sweeps`, and return them scaled to a sum of 1.

    `totals` gains what these sweeps add to each field of `CloningTotals`. Three of those gains are
    changes since the last call, whose values `before` keeps: the mean carried mass, the mean
    carried energy, and the spread of the weights.

    If `is_mark`, each chain notes in `lineage` what it has carried so far. The carried means count
    from the note before the latest.
    """
    chains, sums = len(lineage), _sums_over_sites(c, carried, tilt, beyond)
    weights, largest = np.empty(chains), -np.inf
    for chain in range(chains):
        if sweeps:
            lineage[chain, LOG_WEIGHT] += sums[0, chain] - lineage[chain, EXPONENT]
        lineage[chain, EXPONENT] = sums[0, chain]
        largest = max(largest, lineage[chain, LOG_WEIGHT])
    total = squares = mass = energy = 0.0
    for chain in range(chains):
        weights[chain] = math.exp(lineage[chain, LOG_WEIGHT] - largest)
        total += weights[chain]
    growth = largest + math.log(total / chains)
    for chain in range(chains):
        lineage[chain, LOG_WEIGHT] -= growth
        weights[chain] /= total
        squares += weights[chain] * weights[chain]
        mass += weights[chain] * sums[3, chain]
        energy += weights[chain] * sums[4, chain]
    now_a = _mean_since_mark(sums, lineage, weights, np.int64(0))
    now_h = _mean_since_mark(sums, lineage, weights, np.int64(1))
    spread, time = math.log(chains * squares), float(sweeps)
    gains = CloningTotals(
        time,
        time * mass,
        time * energy,
        growth,
        now_a - before[0],
        now_h - before[1],
        spread - before[2],
    )
    if sweeps:
        for column, gain in enumerate(gains):
            totals[column] += gain
    before[0], before[1], before[2] = now_a, now_h, spread
    for u in range(2 if is_mark else 0):
        for chain in range(chains):
            lineage[chain, OLDER + u] = lineage[chain, NEWER + u]
            lineage[chain, NEWER + u] = sums[1 + u, chain]
        before[u] = _mean_since_mark(sums, lineage, weights, u)
    return weights
