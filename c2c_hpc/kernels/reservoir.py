"""Exact draws from exp(-beta c^2 + m c) on c >= 0, by rejection from an exponential."""

import math

import numpy as np

from . import LANES, STREAMS
from .cut_off import CUT_OFF, propose_cut_off
from .jit import kernel, lean_kernel
from .random import Generator, exponential, uniform
from .simd import Index, Memory, concatenate, loop, vector_routine

CANDIDATES = 16
DRAW_BUFFER = LANES + CANDIDATES
# A margin for the rounding of the logarithm.
_CLEARLY_BELOW = 0.999


def sampler(beta: float, m: float) -> np.ndarray:
    """(beta, scale, centre, two-sided) of the proposal; at least half of its draws are accepted.

    A distribution that is well clear of zero gets a two-sided exponential around its mode, any
    other a one-sided one from zero. With these scales both are accepted with probability
    exp(-beta (distance - scale)^2), which is 1 at beta = 0.
    """
    if m > math.sqrt(beta):
        return np.array([beta, 1 / math.sqrt(2 * beta), m / (2 * beta), 1.0])
    return np.array([beta, 2 / (math.sqrt(m * m + 8 * beta) - m), 0.0, 0.0])


@vector_routine
def _propose(rng: Memory, parameters: Memory, batches: Index, out: Memory) -> None:
    """So many batches of candidates, which are negative where rejected."""
    generator = Generator(rng)
    beta, scale, centre, two_sided = (parameters.at(k).broadcast(CANDIDATES) for k in range(4))
    with loop(batches, carried=[generator]) as batch:
        words, judge = (concatenate([generator.words(), generator.words()]) for _ in range(2))
        distance = exponential(words) * scale
        mirrored = (two_sided > 0.0) & ((words & 1) > 0)
        candidates, place = (
            centre + mirrored.select(-distance, distance),
            out.at(batch * CANDIDATES),
        )
        place.store(candidates)
        miss = distance - scale
        bar = beta * miss * miss
        # -log(u) >= 1 - u, so on a hot reservoir the logarithm is seldom needed.
        with (bar > (1.0 - uniform(judge)) * _CLEARLY_BELOW).if_any():
            place.store((exponential(judge) >= bar).select(candidates, -1.0))
    generator.save()


@kernel
def draw_buffer() -> np.ndarray:
    """Work space for `draw`."""
    return np.empty(DRAW_BUFFER)


@lean_kernel
def draw(rng: np.ndarray, parameters: np.ndarray, buffer: np.ndarray, count: int) -> None:
    """Put `count` independent masses at the start of `buffer`."""
    filled = np.uint64(0)
    while filled < count:
        # So many are needed even if none is rejected. Made together, they overlap in the CPU.
        batches = -(-(count - np.int64(filled)) // CANDIDATES)
        candidates = buffer[filled:]
        if parameters[3] == CUT_OFF:
            for offset in range(0, batches * CANDIDATES, STREAMS):
                propose_cut_off(rng, parameters, candidates, offset)
        else:
            _propose(rng, parameters, batches, candidates)
        if parameters[0] == 0 and parameters[3] != CUT_OFF:  # at beta = 0 all are accepted
            return
        for k in range(batches * CANDIDATES):
            mass = candidates[k]
            buffer[filled] = mass
            filled += np.uint64(mass >= 0)


@kernel
def draw_chains(c: np.ndarray, rng: np.ndarray, samplers: np.ndarray) -> None:
    """Fill c[site, lane] with independent masses, from samplers[site]."""
    buffer = draw_buffer()
    for site in range(len(c)):
        draw(rng, samplers[site], buffer, c.shape[1])
        for lane in range(c.shape[1]):
            c[site, lane] = buffer[lane]
