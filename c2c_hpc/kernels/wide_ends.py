"""The ends that change more than their own site: a heat bath, and a user's rule."""

import numpy as np

from . import FAILED, GIVEN, HEAT, LARGEST_RULED_MASS, RULE_SITES, RULE_UNIFORMS, STREAMS
from .heat import draw_differences
from .jit import kernel
from .random import draw_uniforms
from .simd import Index, Memory, call_at, vector_routine

# An unsigned index spares numba's test for a negative one.
_at = np.uint64


@vector_routine
def _call_rule(address: Index, masses: Memory, uniforms: Memory, count: Index) -> None:
    """Call a user's compiled rule by its `address`, so that no loop is compiled again for it."""
    call_at(address, masses, uniforms, count)


@kernel
def _exchange_heat(
    beta: float, rng: np.ndarray, outer: np.ndarray, inner: np.ndarray, gains: np.ndarray
) -> None:
    means = np.empty(len(outer))
    for lane in range(len(outer)):
        means[lane] = (outer[lane] + inner[lane]) / 2
    differences = draw_differences(rng, beta, means)
    for lane in range(len(outer)):
        before, after = (outer[lane] - inner[lane]) / 2, differences[lane]
        # The squares of the masses themselves would lose this beside a high peak.
        gains[0, lane], gains[1, lane] = 0.0, 2 * (after * after - before * before)
        outer[lane], inner[lane] = means[lane] + after, means[lane] - after


@kernel
def _follow_rule(
    record: np.ndarray, rng: np.ndarray, c: np.ndarray, site: int, inward: int, gains: np.ndarray
) -> None:
    """Apply a user's rule to the three outermost masses of each chain, and fill in its `gains`.

    If the rule gives an impossible mass, that chain stays unchanged. The first such failure is
    noted in `record`.
    """
    lanes = c.shape[1]
    masses, uniforms = np.empty((lanes, RULE_SITES)), np.empty(RULE_UNIFORMS * lanes + STREAMS)
    draw_uniforms(rng, uniforms, RULE_UNIFORMS * lanes)
    for lane in range(lanes):
        for k in range(RULE_SITES):
            masses[lane, k] = c[_at(site + k * inward), lane]
    _call_rule(np.int64(record[0]), masses, uniforms, lanes)
    for lane in range(lanes):
        is_possible, mass, energy = True, 0.0, 0.0
        for k in range(RULE_SITES):
            is_possible &= (masses[lane, k] >= 0) & (masses[lane, k] <= LARGEST_RULED_MASS)
        if is_possible:
            for k in range(RULE_SITES):
                old, new = c[_at(site + k * inward), lane], masses[lane, k]
                mass, energy = mass + (new - old), energy + (new - old) * (new + old)
                c[_at(site + k * inward), lane] = abs(new)  # the move takes -0 for negative
        elif not record[FAILED]:
            record[FAILED] = 1
            for k in range(RULE_SITES):
                record[GIVEN + k] = c[site + k * inward, lane]
            for k in range(RULE_UNIFORMS):
                record[GIVEN + RULE_SITES + k] = uniforms[RULE_UNIFORMS * lane + k]
        gains[0, lane], gains[1, lane] = mass, energy


@kernel
def pick_wide_end(
    code: int,
    parameters: np.ndarray,
    rng: np.ndarray,
    c: np.ndarray,
    end: int,
    carried: np.ndarray,
    chains: int,
    flux: np.ndarray,
) -> None:
    """Let a heat bath or a user's rule act on one `end` of c[site, lane].

    What the chains gain is counted in `carried` and `flux`, as in `lane_sums.exchange`.
    """
    site, inward, gains = end * (len(c) - 1), 1 - 2 * end, np.empty((2, c.shape[1]))
    if code == HEAT:
        _exchange_heat(parameters[0], rng, c[site], c[site + inward], gains)
    else:
        _follow_rule(parameters, rng, c, site, inward, gains)
    mass = energy = 0.0
    for lane in range(c.shape[1]):
        carried[_at(2 * end), lane] += inward * gains[0, lane]
        carried[_at(2 * end + 1), lane] += inward * gains[1, lane]
    for lane in range(chains):
        mass, energy = mass + gains[0, lane], energy + gains[1, lane]
    flux[1 + 2 * end] += inward * mass
    flux[2 + 2 * end] += inward * energy
