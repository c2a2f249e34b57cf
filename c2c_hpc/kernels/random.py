"""Eight xoshiro256++ generators (Blackman and Vigna) in one vector."""

import math

import numpy as np

from . import STREAMS
from .jit import lean_kernel
from .simd import F64, I64, Index, Memory, Vector, loop, vector_routine

_ONE_BITS = 0x3FF0000000000000
_SQRT_HALF_BITS = 0x3FE6A09E667F3BCD
_TWO_TO_52_BITS = 0x4330000000000000
_MANTISSA = (1 << 52) - 1


class Generator:
    """The random generator inside a vector routine. Its state stays in registers until `save`."""

    def __init__(self, memory: Memory) -> None:
        self._rows = [memory.at(word * STREAMS) for word in range(4)]
        self.s0, self.s1, self.s2, self.s3 = (row.load(STREAMS) for row in self._rows)

    def words(self) -> Vector:
        """Eight random 64-bit words."""
        s0, s1, s2, s3 = self.s0, self.s1, self.s2, self.s3
        mixed2, mixed3 = s2 ^ s0, s3 ^ s1
        self.s0, self.s1 = s0 ^ mixed3, s1 ^ mixed2
        self.s2, self.s3 = mixed2 ^ (s1 << 17), mixed3.rotate_left(45)
        return (s0 + s3).rotate_left(23) + s0

    def save(self) -> None:
        for row, value in zip(self._rows, (self.s0, self.s1, self.s2, self.s3), strict=True):
            row.store(value)


def uniform(words: Vector) -> Vector:
    """Turn the top 52 bits of random `words` into uniform numbers in the open interval (0, 1)."""
    return ((words >> 12) | _ONE_BITS).view(F64) - (1 - 2.0**-53)


def exponential(words: Vector) -> Vector:
    """Turn random `words` into exponential numbers with a mean of 1, as -log(uniform)."""
    shifted = uniform(words).view(I64) + (_ONE_BITS - _SQRT_HALF_BITS)
    exponent = ((shifted >> 52) | _TWO_TO_52_BITS).view(F64) - (2.0**52 + 1023)
    mantissa = ((shifted & _MANTISSA) + _SQRT_HALF_BITS).view(F64)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    minus_log_mantissa = s * (s * s).polynomial([-2 / (2 * k + 1) for k in range(10)])
    return exponent.times_plus(-math.log(2), minus_log_mantissa)


@vector_routine
def draw_uniforms(rng: Memory, out: Memory, count: Index) -> None:
    """Fill out[:count] from the open interval (0, 1). `out` needs room for `STREAMS` more."""
    generator = Generator(rng)
    with loop((count + (STREAMS - 1)) // STREAMS, carried=[generator]) as turn:
        out.at(turn * STREAMS).store(uniform(generator.words()))
    generator.save()


@vector_routine
def draw_exponentials(rng: Memory, out: Memory, count: Index) -> None:
    """Like `draw_uniforms`, from the exponential distribution with a mean of 1."""
    generator = Generator(rng)
    with loop((count + (STREAMS - 1)) // STREAMS, carried=[generator]) as turn:
        out.at(turn * STREAMS).store(exponential(generator.words()))
    generator.save()


@lean_kernel
def fill_with_uniforms(rng: np.ndarray, out: np.ndarray, count: int) -> None:
    """Fill out[:count] with uniform numbers. Unlike `draw_uniforms`, Python can call this."""
    draw_uniforms(rng, out, count)


@lean_kernel
def draw_sites(rng: np.ndarray, sites: np.ndarray, uniforms: np.ndarray) -> None:
    """Fill `sites` with the picks of one sweep, drawn uniformly and with replacement.

    `uniforms` is work space, and needs room for N + `STREAMS` numbers.
    """
    n_sites = len(sites)
    draw_uniforms(rng, uniforms, n_sites)
    for step in range(n_sites):
        sites[step] = min(int(uniforms[step] * n_sites), n_sites - 1)
