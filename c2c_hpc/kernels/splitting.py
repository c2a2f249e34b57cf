"""Copy the chains that climb toward `escape_mass`, and merge others, to sample rare escapes.

Each chain has a statistical weight, and a level that says how near it is to escaping. The level is
the square root of the largest energy of its triplets, in equal steps up to `escape_mass`. A level's
importance is high if chains seldom reach it, and a chain's load is its weight times the importance
of its level.
"""

import math

import numpy as np

from . import HIGHEST, STREAMS, WAITED
from .jit import kernel
from .population_totals import AWAY, LEVELS, REACHED, WEIGHT, SplittingTotals
from .random import draw_uniforms

# The rows of seen[row, level]: the weight that has been on a level, and the weight that has arrived
# there from the basin. The last entry of ARRIVED is the weight that has escaped.
STAYED, ARRIVED = range(2)
# A chain is split when its load is so many times the usual one.
_WINDOW = 2.0
# Beyond the barrier a level keeps at least this share of its importance.
_LEAST_FALLING_BACK = 0.1


@kernel
def _sums_over_sites(c: np.ndarray, is_ring: bool) -> np.ndarray:
    """For each chain: the largest energy of a triplet, and its whole mass and energy."""
    groups, n_sites, lanes = c.shape
    found = np.zeros((3, groups * lanes))
    for group in range(groups):
        own = slice(group * lanes, (group + 1) * lanes)
        largest, mass, energy = found[0, own], found[1, own], found[2, own]
        for site in range(n_sites):
            row = c[group, site]
            for lane in range(lanes):
                mass[lane] += row[lane]
                energy[lane] += row[lane] * row[lane]
            if is_ring or 0 < site < n_sites - 1:
                left, right = c[group, site - 1], c[group, (site + 1) % n_sites]
                for lane in range(lanes):
                    triplet = left[lane] ** 2 + row[lane] ** 2 + right[lane] ** 2
                    largest[lane] = max(largest[lane], triplet)
    return found


@kernel
def follow_climbs(
    c: np.ndarray,
    passages: np.ndarray,
    is_ring: bool,
    escape_mass: float,
    sweeps: int,
    lineage: np.ndarray,
    seen: np.ndarray,
    totals: np.ndarray,
) -> np.ndarray:
    """Return each chain's level, which says how near it is to escaping, or is 0 once it has.

    The last `sweeps` are also added to `totals`, and to `seen`, which holds the weight that has
    stayed on each level and the weight that has climbed there from the basin. The basin is where
    chains usually are: all levels up to the one that has held the most weight.
    """
    chains, lanes, sums = len(lineage), c.shape[2], _sums_over_sites(c, is_ring)
    levels, basin = np.zeros(chains, np.int64), 0
    for level in range(LEVELS):
        basin = level if seen[STAYED, level] > seen[STAYED, basin] else basin
    at_risk = escaped = climbing = away = mass = energy = total = squares = 0.0
    for chain in range(chains):
        record, own = passages[chain // lanes, :, chain % lanes], lineage[chain]
        weight, waited, top = own[WEIGHT], record[WAITED], 0
        record[WAITED] = 0.0
        at_risk += weight * waited
        own[AWAY] += waited
        if record[HIGHEST] <= escape_mass:
            step = math.sqrt(sums[0, chain]) / escape_mass * (LEVELS - 1)
            top = levels[chain] = 1 + int(min(step, LEVELS - 2))
            seen[STAYED, top] += weight
        elif waited:
            escaped, climbing, top = escaped + weight, climbing + weight * own[AWAY], LEVELS
        for level in range(int(own[REACHED]) + 1, top + 1):
            seen[ARRIVED, level] += weight
        own[REACHED] = max(own[REACHED], top)
        if levels[chain] <= basin:
            own[AWAY], own[REACHED] = 0.0, basin
        away, total, squares = away + own[AWAY], total + weight, squares + weight * weight
        mass, energy = mass + weight * sums[1, chain], energy + weight * sums[2, chain]
    time = float(sweeps)
    concentration = squares / total**2 if total else 0.0
    gains = SplittingTotals(
        time,
        time * mass,
        time * energy,
        at_risk,
        escaped,
        climbing,
        time * away / chains,
        time * concentration,
    )
    for column, gain in enumerate(gains):
        totals[column] += gain
    return levels


@kernel
def _importances(seen: np.ndarray) -> np.ndarray:
    """For each level of nearness to an escape, the factor that turns a weight into a load.

    Chains of high load get copied. The factor is the inverse of the weight that the level has held,
    so that all levels come to hold equally many chains. It is lowered on levels from which nearly
    all chains escape, since those need no more samples.
    """
    found, most = np.empty(LEVELS), 0.0
    arrived = escaped = seen[ARRIVED, LEVELS]
    for level in range(LEVELS - 1, -1, -1):
        # A level counts as at least as common as any above it, so the basin's levels are alike.
        most, arrived = max(most, seen[STAYED, level]), max(arrived, seen[ARRIVED, level])
        falling_back = 1 - escaped / arrived if escaped else 1.0
        found[level] = max(falling_back, _LEAST_FALLING_BACK) / most if most else 0.0
    return found


@kernel
def _by_level(levels: np.ndarray) -> np.ndarray:
    """The indices of the chains, sorted by their `levels` of nearness to an escape."""
    places, order = np.zeros(LEVELS + 1, np.int64), np.empty(len(levels), np.int64)
    for level in levels:
        places[level + 1] += 1
    for level in range(LEVELS):
        places[level + 1] += places[level]
    for chain, level in enumerate(levels):
        order[places[level]] = chain
        places[level] += 1
    return order


@kernel
def _merge(
    weights: np.ndarray, importance: np.ndarray, order: np.ndarray, uniforms: np.ndarray
) -> np.ndarray:
    """Merge pairs of chains that are neighbours in `order`, and return the chains that are dropped.

    At most one pair is merged for each of the `uniforms`. Pairs with small loads, or weights times
    `importance`, go first, and only if their loads add up to less than 1. The survivor is drawn in
    proportion to its weight, and takes the weight of both.
    """
    costs, dropped, count = np.empty(len(order) - 1), np.empty(len(uniforms), np.int64), 0
    for place in range(len(costs)):
        one, other = order[place], order[place + 1]
        scale = max(importance[one], importance[other])
        first, second = weights[one] * scale, weights[other] * scale
        costs[place] = first * second if first + second < 1 else np.inf
    for doublings in range(-9, -1):
        bar = 2.0**doublings
        for place in range(len(costs)):
            if costs[place] > bar:
                continue
            kept, lost = order[place], order[place + 1]
            both = weights[kept] + weights[lost]
            if uniforms[count] * both < weights[lost]:
                kept, lost = lost, kept
            weights[kept], dropped[count], count = both, lost, count + 1
            if count == len(dropped):
                return dropped
            for overlapping in range(max(place - 1, 0), min(place + 2, len(costs))):
                costs[overlapping] = np.inf
    return dropped[:count]


@kernel
def _split(
    weights: np.ndarray,
    importance: np.ndarray,
    heavy: np.ndarray,
    free: np.ndarray,
    parents: np.ndarray,
) -> None:
    """Fill the `free` places, which merged chains have left, with copies of the `heavy` chains.

    Each place goes to the chain that has the highest weight times `importance` for each copy so
    far, and `parents` records that choice. A chain's weight is then shared among its copies.
    """
    copies = np.ones(len(heavy))
    for place in free:
        chosen, highest = 0, 0.0
        for k, chain in enumerate(heavy):
            load = weights[chain] * importance[chain] / copies[k]
            if load > highest:
                chosen, highest = k, load
        parents[place] = heavy[chosen]
        copies[chosen] += 1
    for k, chain in enumerate(heavy):
        weights[chain] /= copies[k]


@kernel
def split_and_merge(
    levels: np.ndarray,
    seen: np.ndarray,
    weights: np.ndarray,
    rng: np.ndarray,
    parents: np.ndarray,
) -> bool:
    """Copy the chains that have too much weight for their level, and merge others to make room.

    `levels` says how near each chain is to escaping, and the rarer a level, the less weight a chain
    on it may have. A parent's weight is divided among its copies, so the total weight never
    changes. Sets parents[k] to the chain that k must become, and returns whether any chain is to be
    replaced.
    """
    chains, of_levels = len(levels), _importances(seen)
    importance, logarithms, living = np.empty(chains), 0.0, 0
    for chain in range(chains):
        importance[chain] = of_levels[levels[chain]]
        load = weights[chain] * importance[chain]
        if load > 0:
            logarithms, living = logarithms + math.log(load), living + 1
    expected = stayed = 0.0
    for level in range(LEVELS):
        expected += seen[STAYED, level] * of_levels[level]
        stayed += seen[STAYED, level]
    if not living:
        return False
    # The second bound keeps a large family on high levels from taking the basin's places.
    limit = _WINDOW * min(math.exp(logarithms / living), expected / stayed / chains)
    heavy, count, wanted = np.empty(chains, np.int64), 0, 0
    for chain in range(chains):
        importance[chain] /= limit
        parents[chain] = chain
        load = weights[chain] * importance[chain]
        if load > 1:
            heavy[count], count, wanted = chain, count + 1, wanted + int(min(load, chains))
    wanted = min(wanted, chains // 2)
    if not wanted:
        return False
    uniforms = np.empty(wanted + STREAMS)
    draw_uniforms(rng, uniforms, wanted)
    dropped = _merge(weights, importance, _by_level(levels), uniforms[:wanted])
    _split(weights, importance, heavy[:count], dropped, parents)
    return len(dropped) > 0
