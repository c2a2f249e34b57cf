"""Exact draws from exp(-beta c^2 + m c) on c >= 0, by rejection from an exponential."""

import math

import numpy as np

from . import LANES
from .cut_off import CUT_OFF, draw_cut_off
from .jit import has_wide_registers, kernel, lean_kernel
from .random import Generator, exponential
from .simd import Index, Memory, Vector, concatenate, fill, loop, vector_routine

CANDIDATES = 16
DRAW_BUFFER = LANES + CANDIDATES


def sampler(beta: float, m: float) -> np.ndarray:
    """The parameters with which `draw` samples a reservoir: (beta, scale, centre, two-sided).

    `draw` proposes masses at an exponentially distributed distance from the centre, with the scale
    as its mean. If the reservoir's distribution is well clear of zero, the centre is its mode and
    the masses lie on both sides. Otherwise the centre is zero.

    A proposal is accepted with the probability exp(-beta (distance - scale)^2). That accepts at
    least half of them, and all at beta = 0.
    """
    if m > math.sqrt(beta):
        return np.array([beta, 1 / math.sqrt(2 * beta), m / (2 * beta), 1.0])
    return np.array([beta, 2 / (math.sqrt(m * m + 8 * beta) - m), 0.0, 0.0])


def _candidates(generator: Generator, parameters: Memory) -> tuple[Vector, Vector, Vector]:
    """Propose a batch of masses.

    Also returns a random word for each, with which to accept or reject it, and minus the log of its
    chance to be accepted.
    """
    beta, scale, centre, two_sided = (parameters.at(k).broadcast(CANDIDATES) for k in range(4))
    words, judge = (concatenate([generator.words(), generator.words()]) for _ in range(2))
    distance = exponential(words) * scale
    mirrored = (two_sided > 0.0) & ((words & 1) > 0)
    miss = distance - scale
    return centre + mirrored.select(-distance, distance), judge, beta * miss * miss


@vector_routine
def _draw_at_beta_zero(rng: Memory, parameters: Memory, out: Memory, count: Index) -> None:
    """Draw `count` masses into `out` at beta = 0, where no candidate has to be rejected."""
    generator = Generator(rng)
    with loop((count + (CANDIDATES - 1)) // CANDIDATES, carried=[generator]) as batch:
        out.at(batch * CANDIDATES).store(_candidates(generator, parameters)[0])
    generator.save()


@vector_routine
def _draw_by_rejection(rng: Memory, parameters: Memory, out: Memory, count: Index) -> None:
    generator = Generator(rng)

    def offer() -> tuple[Vector, Vector]:
        candidates, judge, bar = _candidates(generator, parameters)
        return candidates, (exponential(judge) >= bar) & (candidates >= 0.0)

    fill(out, count, offer, [generator], has_wide_registers())
    generator.save()


@kernel
def draw_buffer() -> np.ndarray:
    """Work space for `draw`."""
    return np.empty(DRAW_BUFFER)


@lean_kernel
def draw(rng: np.ndarray, parameters: np.ndarray, buffer: np.ndarray, count: int) -> None:
    """Draw `count` independent masses of the reservoir with these `parameters` into `buffer`."""
    if parameters[3] == CUT_OFF:
        draw_cut_off(rng, parameters, buffer, count)
    elif parameters[0] == 0:
        _draw_at_beta_zero(rng, parameters, buffer, count)
    else:
        _draw_by_rejection(rng, parameters, buffer, count)


@kernel
def draw_chains(c: np.ndarray, rng: np.ndarray, samplers: np.ndarray) -> None:
    """Fill c[site, lane] with independent masses, from samplers[site]."""
    buffer = draw_buffer()
    for site in range(len(c)):
        draw(rng, samplers[site], buffer, c.shape[1])
        for lane in range(c.shape[1]):
            c[site, lane] = buffer[lane]
