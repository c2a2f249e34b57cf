"""Exact draws from exp(-beta c^2 + m c) on 0 <= c <= cutoff, by rejection.

A flank is a stretch on which the density falls away from a maximum. Each flank lies under an
exponential that starts at that maximum. A flank is chosen in proportion to the area under its
exponential, and more than a third of the candidates are accepted.
"""

import math
from collections.abc import Sequence

import numpy as np

from .jit import has_wide_registers
from .random import Generator, exponential, uniform
from .simd import Index, Memory, Vector, concatenate, fill, vector_routine

# The parameters are beta, the cutoff, the first flank's share, CUT_OFF, and these for each flank.
_FLANK = ("top", "direction", "length", "scale", "tilt", "lift")
CUT_OFF = 2.0


def _envelope(beta: float, flank: Sequence[float]) -> tuple[list[float], float]:
    """Find an exponential that lies above one `flank`, a stretch on which the density falls.

    Returns the exponential's parameters, and the log of the area under it. At the distance x from
    the flank's top, the density divided by exp(-x / scale) is exp(x (tilt - beta x)), which is at
    most exp(lift).
    """
    top, direction, length, slope, log_height = flank
    best = 4 * beta / (slope + math.sqrt(slope * slope + 8 * beta)) if beta > 0 else beta * length
    tilt = max(best, 1 / length - slope)
    highest = min(length, tilt / (2 * beta)) if beta > 0 else length
    scale, lift = 1 / max(slope + tilt, 1 / length), max(0.0, highest * (tilt - beta * highest))
    return [top, direction, length, scale, tilt, lift], log_height + lift + math.log(scale)


def cut_off_sampler(beta: float, cutoff: float, flanks: Sequence[Sequence[float]]) -> np.ndarray:
    """The parameters that `draw_cut_off` needs, from the result of `theory.cut_off.flanks`."""
    (first, log_first), (second, log_second) = (_envelope(beta, flanks[k]) for k in (0, -1))
    share = math.exp(-np.logaddexp(0.0, log_second - log_first))
    return np.array([beta, cutoff, share, CUT_OFF, *first, *second])


def _candidates(generator: Generator, parameters: Memory) -> tuple[Vector, Vector]:
    """Draw one candidate mass from each stream of `generator`, and say which are accepted."""
    choice, words, judge = (generator.words() for _ in range(3))

    def parameter(k: int) -> Vector:
        return parameters.at(k).broadcast(words.width)

    beta, cutoff, is_first = parameter(0), parameter(1), uniform(choice) < parameter(2)
    top, direction, length, scale, tilt, lift = (
        is_first.select(parameter(4 + k), parameter(4 + k + len(_FLANK)))
        for k in range(len(_FLANK))
    )
    x = exponential(words) * scale
    accepted = (length >= x) & (exponential(judge) >= lift - x * (tilt - beta * x))
    candidates = (top + direction * x).at_most(cutoff)
    return candidates, accepted & (candidates >= 0.0)


@vector_routine
def draw_cut_off(rng: Memory, parameters: Memory, out: Memory, count: Index) -> None:
    generator = Generator(rng)

    def offer() -> tuple[Vector, Vector]:
        first, second = _candidates(generator, parameters), _candidates(generator, parameters)
        return concatenate([first[0], second[0]]), concatenate([first[1], second[1]])

    fill(out, count, offer, [generator], has_wide_registers())
    generator.save()
