"""Moments of what a chain carries in successive windows of time, at many lengths of the window."""

import numpy as np

from . import LANES, WINDOW_ENTRIES
from .jit import kernel


@kernel
def _carried_in_bulk(c: np.ndarray, left: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """Put into `out` the mass and the energy carried so far, as a weighted mean over the bonds.

    That is what has come in at the `left` end, less weights[site] times what each site holds.
    """
    lanes = c.shape[1]
    mass, energy = out[0], out[1]
    for lane in range(lanes):
        mass[lane], energy[lane] = left[0, lane], left[1, lane]
    for site in range(len(c)):
        aa, ah = weights[site, 0, 0], weights[site, 0, 1]
        ha, hh = weights[site, 1, 0], weights[site, 1, 1]
        row = c[site]
        for lane in range(lanes):
            mass[lane] -= (aa + ah * row[lane]) * row[lane]
            energy[lane] -= (ha + hh * row[lane]) * row[lane]


@kernel
def _add_window(
    now: np.ndarray, past: np.ndarray, active: int, is_counted: bool, sums: np.ndarray
) -> None:
    """Add to `sums` how the second moments of what is carried grow from one time window to two.

    If the last two windows carried x and y, the growth is (x + y)^2 - (x^2 + y^2) / 2. `sums` holds
    a count, the mean (x + y) / 2 for mass and for energy, and the growths (aa, ah, hh).

    `now` is the total carried so far, and `past` holds that total one and two windows ago. `past`
    always moves on by one window, but `sums` change only if `is_counted`.
    """
    mean_a = mean_h = aa = ah = hh = 0.0
    for lane in range(active):
        a, h = now[0, lane] - past[0, 0, lane], now[1, lane] - past[0, 1, lane]
        old_a, old_h = past[0, 0, lane] - past[1, 0, lane], past[0, 1, lane] - past[1, 1, lane]
        both_a, both_h = a + old_a, h + old_h
        mean_a, mean_h = mean_a + both_a / 2, mean_h + both_h / 2
        aa += both_a * both_a - (a * a + old_a * old_a) / 2
        ah += both_a * both_h - (a * h + old_a * old_h) / 2
        hh += both_h * both_h - (h * h + old_h * old_h) / 2
    for field in range(2):
        for lane in range(active):
            past[1, field, lane], past[0, field, lane] = past[0, field, lane], now[field, lane]
    if is_counted:
        for entry, total in enumerate((float(active), mean_a, mean_h, aa, ah, hh)):
            sums[entry] += total


@kernel
def add_windows(
    c: np.ndarray,
    carried: np.ndarray,
    chains: int,
    weights: np.ndarray,
    samples: np.ndarray,
    past: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Add one sample of what the chains have carried to the sums for the currents' noise.

    There are windows of time of 1, 2, 4, ... samples, and level k means those of 2^k samples. This
    sample ends a window of every length that divides its number, which samples[0] counts.

    past[group, level, (last, the one before), (mass, energy), chain] keeps the totals carried at
    the ends of the last two windows.
    """
    number, now = int(samples[0]), np.empty((2, c.shape[2]))
    for group in range(len(c)):
        _carried_in_bulk(c[group], carried[group], weights, now)
        active = min(LANES, chains - group * LANES)
        for level in range(past.shape[1]):
            if number % (1 << level):
                break
            totals = sums[1 + WINDOW_ENTRIES * level :]
            _add_window(now, past[group, level], active, number >> level >= 2, totals)
    sums[0] += chains
    samples[0] += 1
