"""Add up the products of all pairs of sites over the 64 chains of a group, for the covariance.

The factors are deviations from a fixed reference profile, which makes single precision enough for
one sample. The running sums are doubles. The work space holds the factors as panels[variable //
COLUMNS, lane, variable % COLUMNS], where a lane is one chain.
"""

from collections.abc import Sequence
from types import SimpleNamespace

import numpy as np

from . import LANES
from .arrays import aligned_zeros
from .jit import has_wide_registers, kernel, lean_kernel
from .lane_sums import add_moments, add_scaled_moments
from .pair_layout import COLUMNS, ROWS
from .simd import F32, F64, Index, Memory, Vector, loop, transposed, vector_routine

# As many columns of a tile as fill eight registers.
_ACROSS = COLUMNS if has_wide_registers() else COLUMNS // 2
# With 32 registers two tiles go together, so that no addition has to wait for the one before.
_TILES = 2 if has_wide_registers() else 1
_SQUARE = 8
_PANEL = LANES * COLUMNS


def pair_buffer(variables: int) -> np.ndarray:
    return aligned_zeros((-(-variables // COLUMNS), LANES, COLUMNS), np.float32)


def _add_rows(down: Memory, across: Memory, lanes: Index, sums: Memory, rows: int) -> None:
    for first in range(0, COLUMNS, _ACROSS):
        totals = [SimpleNamespace(sum=Vector.zeros(down, F32, _ACROSS)) for _ in range(rows)]
        with loop(lanes, carried=totals) as lane:
            factors = across.at(lane * COLUMNS).at(first).load(_ACROSS)
            for k, total in enumerate(totals):
                factor = down.at(lane * COLUMNS).at(k).broadcast(_ACROSS)
                total.sum = factors.times_plus(factor, total.sum)
        for k, total in enumerate(totals):
            target = sums.at(k * COLUMNS + first)
            target.store(target.load(_ACROSS) + total.sum.to(F64))


@vector_routine
def _add_tiles(
    panels: Memory, rows: Index, columns: Index, lanes: Index, tiles: Index, sums: Memory, at: Index
) -> None:
    for count in tiles.cases(range(1, _TILES + 1)):
        _add_rows(panels.at(rows), panels.at(columns), lanes, sums.at(at), count * ROWS)


@lean_kernel
def _add_products(panels: np.ndarray, variables: int, lanes: int, sums: np.ndarray) -> None:
    offset = 1 + variables
    for column in range(0, variables, COLUMNS):
        stop = min(column + COLUMNS, variables)
        for row in range(0, stop, _TILES * ROWS):
            tiles = min(_TILES, -(-(stop - row) // ROWS))
            rows = row // COLUMNS * _PANEL + row % COLUMNS
            _add_tiles(panels, rows, column * LANES, lanes, tiles, sums, offset)
            offset += tiles * ROWS * COLUMNS


def _deviations(c: Memory, site: Index, reference: Memory, lane: int) -> list[Vector]:
    """The masses minus `reference` on 8 sites from `site` on, as one vector for each site.

    Each vector holds 8 chains, from the chain number `lane` on.
    """
    return [
        c.at((site + k) * LANES).at(lane).load(_SQUARE) - reference.at(site + k).broadcast(_SQUARE)
        for k in range(_SQUARE)
    ]


def _store_lanes(columns: Sequence[Vector], target: Memory, lane: int) -> None:
    for k, column in enumerate(columns):
        target.at((lane + k) * COLUMNS).store(column)


@vector_routine
def _transpose(c: Memory, site: Index, reference: Memory, panels: Memory, offset: Index) -> None:
    """Copy the masses minus `reference` on 8 sites from `site` on into the work array `panels`.

    The copy is in single precision, and is transposed so that a chain's sites lie side by side.
    """
    for lane in range(0, LANES, _SQUARE):
        rows = [one.to(F32) for one in _deviations(c, site, reference, lane)]
        _store_lanes(transposed(rows), panels.at(offset), lane)


@vector_routine
def _transpose_with_squares(
    c: Memory, site: Index, reference: Memory, scale: Memory, panels: Memory, offset: Index
) -> None:
    """Like `_transpose`, but store x = (c - reference) scale[0] and x^2 for each site."""
    half = _SQUARE // 2
    for lane in range(0, LANES, _SQUARE):
        scaled = [one * scale.broadcast(_SQUARE) for one in _deviations(c, site, reference, lane)]
        for part in range(2):
            sites = scaled[part * half : (part + 1) * half]
            rows = [power.to(F32) for x in sites for power in (x, x * x)]
            _store_lanes(transposed(rows), panels.at(offset).at(part * _SQUARE), lane)


@lean_kernel
def _place(variable: int) -> int:
    """The index in the flattened work array `panels` of the first chain's value of `variable`."""
    return variable // COLUMNS * _PANEL + variable % COLUMNS


@kernel
def add_pairs(
    c: np.ndarray, chains: int, sums: np.ndarray, reference: np.ndarray, panels: np.ndarray
) -> None:
    """Add one sample to the sums for the covariance of the masses.

    `sums` gains the deviations of the masses from `reference`, and the products of all their pairs.
    """
    n_sites, lanes = c.shape[1:]
    sums[0] += chains
    moments = np.empty(2)
    in_squares = n_sites - n_sites % _SQUARE if lanes == LANES else 0
    for group in range(len(c)):
        masses = c[group]
        active = min(LANES, chains - group * LANES)
        for site in range(n_sites):
            moments[0] = moments[1] = 0.0
            if lanes == LANES:
                add_moments(masses, site, active, moments)
            for lane in range(0 if lanes == LANES else active):
                moments[0] += masses[site, lane]
            sums[1 + site] += moments[0] - active * reference[site]
            panel, column = divmod(site, COLUMNS)
            if site >= in_squares:
                for lane in range(active):
                    panels[panel, lane, column] = masses[site, lane] - reference[site]
            elif site % _SQUARE == 0:
                _transpose(masses, site, reference, panels, _place(site))
        _add_products(panels, n_sites, active, sums)


@kernel
def add_all_pairs(
    c: np.ndarray,
    chains: int,
    sums: np.ndarray,
    reference: np.ndarray,
    scale: np.ndarray,
    panels: np.ndarray,
) -> None:
    """Add one sample to the sums for the covariances of both masses and energies.

    The variables are x = (c - reference) scale[0] and x^2, site by site. `sums` gains them and the
    products of all their pairs.
    """
    n_sites, lanes = c.shape[1:]
    sums[0] += chains
    in_squares = n_sites - n_sites % _SQUARE if lanes == LANES else 0
    for group in range(len(c)):
        masses = c[group]
        active = min(LANES, chains - group * LANES)
        for site in range(in_squares):
            add_scaled_moments(masses, site, active, reference, scale, sums)
            if site % _SQUARE == 0:
                _transpose_with_squares(masses, site, reference, scale, panels, _place(2 * site))
        for site in range(in_squares, n_sites):
            panel, column = divmod(2 * site, COLUMNS)
            first = second = 0.0
            for lane in range(active):
                x = (masses[site, lane] - reference[site]) * scale[0]
                panels[panel, lane, column], panels[panel, lane, column + 1] = x, x * x
                first, second = first + x, second + x * x
            sums[1 + 2 * site] += first
            sums[2 + 2 * site] += second
        _add_products(panels, 2 * n_sites, active, sums)
