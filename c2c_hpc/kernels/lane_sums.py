"""Sums over the lanes of a group, each of which is a chain, with a fixed order of additions."""

from collections.abc import Callable, Iterator

import numpy as np

from . import LANES
from .jit import has_wide_registers, lean_kernel
from .simd import F64, Index, Memory, Vector, loop, vector_routine

# The doubles in a register.
_WIDTH = 8 if has_wide_registers() else 4

# Gives the values of the `_WIDTH` lanes from a first one on, with 0 for any that is not measured.
Masking = Callable[[Vector, int], Vector]


def _maskings(measured: Index) -> Iterator[Masking]:
    """Yield a function that sets to 0 the values of all chains beyond the first `measured`.

    A `for` over this generates the machine code of its body twice: once for a group in which every
    chain is measured, where the function does nothing, and once for any other group.
    """

    def masked(values: Vector, first: int) -> Vector:
        left = (measured - first).repeated(_WIDTH)
        return (left.counting() < left).select(values, 0.0)

    for is_full in measured.branches_on_above(LANES - 1):
        yield (lambda values, _first: values) if is_full else masked


def _tree_sum(parts: list[Vector]) -> Vector:
    while len(parts) > 1:
        parts = [first + second for first, second in zip(parts[::2], parts[1::2], strict=True)]
    return parts[0]


def _add_pair(mass: Vector, energy: Vector, mass_at: Memory, energy_at: Memory) -> None:
    """Sum `mass` and `energy` over their lanes, and add the totals at `mass_at` and `energy_at`."""
    evens = [k - k % 2 + k % 2 * _WIDTH for k in range(_WIDTH)]
    both = mass.pick(evens, energy) + mass.pick([k + 1 for k in evens], energy)
    while (half := both.width // 2) > 1:
        both = both.pick(range(half)) + both.pick(range(half, 2 * half))
    for lane, target in enumerate((mass_at, energy_at)):
        target.store(target.load(1) + both.pick([lane]))


def _lanes_of(row: Memory) -> list[Vector]:
    return [row.at(lane).load(_WIDTH).to(F64) for lane in range(0, LANES, _WIDTH)]


def _add_moments(lanes: list[Vector], mask: Masking, mass_at: Memory, energy_at: Memory) -> None:
    masses = [mask(values, k * _WIDTH) for k, values in enumerate(lanes)]
    pairs = zip(masses[::2], masses[1::2], strict=True)
    energies = [second.times_plus(second, first * first) for first, second in pairs]
    _add_pair(_tree_sum(masses), _tree_sum(energies), mass_at, energy_at)


@vector_routine
def add_moments(c: Memory, site: Index, measured: Index, sums: Memory) -> None:
    """Add c and c^2 on one site of the first `measured` lanes to sums[0] and sums[1]."""
    for mask in _maskings(measured):
        _add_moments(_lanes_of(c.at(site * LANES)), mask, sums, sums.at(1))


@vector_routine
def add_scaled_moments(
    c: Memory, site: Index, measured: Index, reference: Memory, scale: Memory, sums: Memory
) -> None:
    """Add up x = (c - reference[site]) scale[0] and x^2 over the first `measured` chains.

    Only one `site` is summed. The two totals go to sums[1 + 2 site] and sums[2 + 2 site].
    """
    centre, factor = reference.at(site).broadcast(_WIDTH), scale.broadcast(_WIDTH)
    for mask in _maskings(measured):
        scaled = [(masses - centre) * factor for masses in _lanes_of(c.at(site * LANES))]
        _add_moments(scaled, mask, sums.at(site * 2 + 1), sums.at(site * 2 + 2))


@vector_routine
def _add_all_sites(c: Memory, n_sites: Index, measured: Index, sums: Memory) -> None:
    for mask in _maskings(measured):
        with loop(n_sites) as site:
            mass_at = sums.at(site + 1)
            _add_moments(_lanes_of(c.at(site * LANES)), mask, mass_at, mass_at.at(n_sites))


@lean_kernel
def add_profile(c: np.ndarray, measured: int, profile: np.ndarray) -> None:
    """Add the first `measured` lanes of c[site, lane] to the sums in `profile`.

    `profile` holds a count, N sums of masses and N sums of energies.
    """
    profile[0] += measured
    _add_all_sites(c, len(c), measured, profile)


@vector_routine
def exchange(
    row: Memory, fresh: Memory, end: Index, carried: Memory, measured: Index, flux: Memory
) -> None:
    """Put the `fresh` masses on an end's `row`, and count the difference as carried rightward.

    Each lane's mass and energy go to carried[2 * end] and the next row. Their sums over the first
    `measured` lanes go to flux[1 + 2 * end] and the next entry.
    """
    rightward = 1.0 - 2.0 * end.repeated(_WIDTH).to(F64)
    masses_at, flux_at = carried.at(end * (2 * LANES)), flux.at(end * 2 + 1)
    for mask in _maskings(measured):
        totals: list[list[Vector]] = [[], []]
        for lane in range(0, LANES, _WIDTH):
            old, new = (
                row.at(lane).load(_WIDTH).to(F64),
                fresh.at(lane).load(_WIDTH).to(row.element),
            )
            row.at(lane).store(new)
            new = new.to(F64)
            for k, gain in enumerate((new - old, new * new - old * old)):
                target, passed = masses_at.at(k * LANES + lane), rightward * gain
                target.store(target.load(_WIDTH) + passed)
                totals[k].append(mask(passed, lane))
        _add_pair(_tree_sum(totals[0]), _tree_sum(totals[1]), flux_at, flux_at.at(1))
