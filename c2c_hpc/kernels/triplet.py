"""The arithmetic of the move, for a vector of triplets. `plain.move` is its readable twin.

A triplet has the mean mass mu, and `plain.move` gives its circle the radius r. With total = 3 mu
and radius = 3 r / 2, the new masses are (total - along) / 3 plus one each of `along`, `across` and
`-across`, where along = radius cos(angle) and across = radius sin(angle) / sqrt(3). Only `across`
passes through single precision. `along` follows from it in double precision, so mass and energy are
conserved to rounding.
"""

import math

import numpy as np

from .rate_table import BINS, DROPPED_BITS
from .rows import Rows
from .simd import F32, F64, I32, I64, Memory, Vector

# Chains that one step of the generator serves, with 32 bits each.
BLOCK = 16

# Chebyshev interpolants: arccos(1 - x) / sqrt(x) on [0, 1/2], and sin(x) / x in x^2 up to pi / 3.
_ARCCOS = (1.4142136651, 0.1178408978, 0.0266768251, 0.0070347302, 0.0044510323)
SINC = (0.9999999695, -0.1666657758, 0.0083292645, -0.0001924509)
# And (pi / 3 - 2 arcsin(s / 2)) / (1 - s^2) on [0, 1].
_WIDTH_PER_OPENING = (
    1.0471972826,
    -0.9999562179,
    1.0459931675,
    -1.028542147,
    0.9727326473,
    -0.7945291332,
    0.4940210411,
    -0.1952863952,
    0.0357201567,
)

_THIRD = float(np.float32(1 / 3))
_WORD_UNIT = 2.0**-31
_THIRD_OF_31_BITS = 2**31 // 3 + 1
# The bits of 2^-k are the second number minus those of 2^k.
_EXPONENT_BITS, _RECIPROCAL_BITS = 0x7FF << 52, 0x7FE << 52


def excess(total: Vector, radius: Vector) -> Vector:
    """How far a triplet's circle reaches into negative masses, which breaks it into three arcs.

    The value is 0 for a whole circle. Otherwise it is 2 (1 - mu / r), for the mean mass mu and the
    radius r of `plain.move`.
    """
    return (2.0 - total / radius).at_least(0.0)


def half_width(arc_excess: Vector, unit: float = 1.0) -> Vector:
    """Half the angle that one of a triplet's three arcs spans, times `unit`.

    That half is pi / 3 - arccos(1 - arc_excess / 2), where `arc_excess` comes from `excess`.
    """
    scaled = [term * 0.5 ** (power + 0.5) * unit for power, term in enumerate(_ARCCOS)]
    return (-arc_excess.sqrt()).times_plus(arc_excess.polynomial(scaled), math.pi / 3 * unit)


def _sign_words(values: Vector) -> Vector:
    """A vector of 32-bit integers that have the same signs as the 32-bit or 64-bit `values`."""
    if values.element == I32:
        return values
    return values.view(I32).pick(range(1, 2 * values.width, 2))


class Triplets:
    """Generates the code of the move for a vector of triplets, with a method for each stage.

    `rows` loads and stores their masses. With `rates`, a table from `rate_table.gate_limits`, each
    triplet moves only by chance.
    """

    # The type of a mass, and that of its bits.
    MASS, BITS = F64, I64
    # The numbers that `measure_radius` and `measure_arcs` leave for the later stages.
    CIRCLE: tuple[str, ...] = ("radius", "excess")

    def __init__(self, rows: Rows, rates: Memory | None = None) -> None:
        self.rows, self._rates = rows, rates

    def load(self) -> None:
        left, centre, right = self.rows.load()
        fall_left, fall_right, fall_both = left - centre, centre - right, left - right
        self.total = left + centre + right
        self.radius_squared = fall_left.times_plus(fall_both, fall_right * fall_right)
        fall_left, fall_right, fall_both = (
            fall.view(self.BITS) for fall in (fall_left, fall_right, fall_both)
        )
        self.negative_unless_left_peak = _sign_words(fall_left | fall_both)
        self.negative_if_right_peak = _sign_words(fall_right & fall_both)

    def measure_radius(self) -> None:
        self.radius = self._root(self.radius_squared.to(F32))

    def measure_arcs(self) -> None:
        self.excess = excess(self.total.to(F32), self.radius)

    def find_rate(self) -> None:
        """Find each triplet's bin in the table of rates, from its energy.

        The energy comes from the total and the radius, which a move keeps, so the move back has the
        same rate.
        """
        total, radius_squared = self.total.to(F32), self.radius_squared.to(F32)
        energy = total.times_plus(total, radius_squared + radius_squared) * (1 / 3)
        self.rate_bin = (energy.view(I32) >> DROPPED_BITS) & (BINS - 1)

    def draw_gate(self, word: Vector) -> None:
        assert self._rates
        self.negative_if_idle = self._rates.gather(self.rate_bin) - (word >> 1)

    def find_reach(self) -> None:
        """Set `reach` to half the angle that an arc spans.

        It is scaled so that its product with a random 32-bit integer is an angle on the arc.
        """
        self.reach = half_width(self.excess, _WORD_UNIT)

    def _root(self, square: Vector) -> Vector:
        """The root of `square`, or 0 if it has rounded below 0, as it may beside a sink."""
        return square.at_least(0.0).sqrt()

    def _in_doubles(self, length: Vector) -> Vector:
        return length.to(self.MASS)

    def draw_angle(self, word: Vector, threshold: Vector) -> None:
        # Three times a uniform word: the integer part picks the arc and the fraction the angle.
        stays, arc = self.excess > threshold, word >> 1
        self.left_sign = stays.select(self.negative_unless_left_peak, arc - 2 * _THIRD_OF_31_BITS)
        self.right_sign = stays.select(self.negative_if_right_peak, arc - _THIRD_OF_31_BITS)
        self.angle = self.reach * (word * 3).to(F32)

    def take_sine(self) -> None:
        sinc = (self.angle * self.angle).polynomial([term / math.sqrt(3) for term in SINC])
        self.rough_across = self.radius * self.angle * sinc

    def read_arc(self) -> None:
        self.peak_left = self.left_sign >= 0
        self.peak_right = self.right_sign < 0

    def restore_radius(self, is_guarded: bool = True) -> None:
        """Compute the new point's coordinate `along` from its other coordinate, `across`.

        This puts the point on the triplet's circle, and so keeps the energy. Unless `is_guarded`,
        the result may be NaN where the masses differ by less than about 1e-22.
        """
        self.across = self._in_doubles(self.rough_across)
        square = (self.across * -3.0).times_plus(self.across, self.radius_squared)
        self.along = self._root(square) if is_guarded else square.sqrt()

    def _plus_a_third(self, rest: Vector, term: Vector) -> Vector:
        return rest.times_plus(1 / 3, term)

    def store(self) -> Vector:
        """Store the new masses, and return integers of which one is negative if any mass is."""
        # The compiler's schedule depends on this order: with both choices first, a move is a fifth
        # slower on Zen 4. Check any change with `bench --release`.
        rest = self.total - self.along
        left = self._plus_a_third(rest, self.peak_left.select(self.along, self.across))
        right = self._plus_a_third(rest, self.peak_right.select(self.along, -self.across))
        masses = [left, self.total - left - right, right]
        if self._rates:
            idle = self.negative_if_idle < 0
            masses = [
                idle.select(*pair) for pair in zip(self.rows.load_again(), masses, strict=True)
            ]
        self.rows.store(masses)
        signs = masses[0].view(self.BITS) | masses[1].view(self.BITS) | masses[2].view(self.BITS)
        if self.BITS == I32:
            return signs
        half = self.rows.width // 2
        return signs.pick(range(half)) | signs.pick(range(half, 2 * half))


class SingleTriplets(Triplets):
    """The move for masses in single precision.

    A triplet's totals then round by 1e-7 in a move, but without a bias.
    """

    MASS, BITS = F32, I32

    def _plus_a_third(self, rest: Vector, term: Vector) -> Vector:
        """rest / 3 + term, with 1/3 split into two floats.

        A single rounded factor would drain 8e-9 of the energy in each sweep.
        """
        return rest.times_plus(_THIRD, rest * (1 / 3 - _THIRD)) + term


class AccurateTriplets(Triplets):
    """A slightly slower move, which is accurate for peaks of any height and masses however small.

    Beside a high peak the arc is short. The usual move finds its width as a difference of nearly
    equal numbers, which single precision loses. This move takes that difference in doubles. It also
    divides the masses by a power of two near their total, so that tiny ones do not underflow.
    """

    CIRCLE = ("radius", "opening")

    def _unit(self) -> Vector:
        return (self.total.view(I64) & _EXPONENT_BITS).view(F64)

    def measure_radius(self) -> None:
        per_unit = (_RECIPROCAL_BITS - self._unit().view(I64)).view(F64)
        total, radius_squared = self.total * per_unit, self.radius_squared * per_unit * per_unit
        self.radius = self._root(radius_squared.to(F32))
        self.gap = total.times_plus(total, -radius_squared).to(F32)
        self.rough_total = total.to(F32)

    def measure_arcs(self) -> None:
        self.opening = (self.gap / (self.radius * (self.rough_total + self.radius))).at_most(1.0)

    def _in_doubles(self, length: Vector) -> Vector:
        return length.to(F64) * self._unit()

    def find_reach(self) -> None:
        self.excess, terms = 1.0 - self.opening, [term * _WORD_UNIT for term in _WIDTH_PER_OPENING]
        self.reach = self.opening * self.excess.sqrt().polynomial(terms)


def return_to_arc_end(rows: Rows) -> None:
    """Where rounding carried the angle past the end of its arc, put the triplet on that end."""
    left, centre, right = masses = rows.load()
    lowest, highest = left.at_most(centre).at_most(right), left.at_least(centre).at_least(right)
    total = left + centre + right
    energy = left * left + centre * centre + right * right
    peak = ((total + (2.0 * energy - total * total).at_least(0.0).sqrt()) * 0.5).at_most(total)
    overshot = lowest < 0.0
    peak_unplaced, zero_unplaced = overshot, overshot
    for k, mass in enumerate(masses):
        is_peak = peak_unplaced & (mass >= highest)
        is_zero = zero_unplaced & (lowest >= mass)
        peak_unplaced, zero_unplaced = peak_unplaced & ~is_peak, zero_unplaced & ~is_zero
        mended = is_peak.select(peak, (~is_zero).select(total - peak, 0.0))
        masses[k] = overshot.select(mended, mass)
    rows.store(masses)
