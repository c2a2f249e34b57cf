"""Sweep rings for Green-Kubo, recording their time-summed current Q and its expected rate W.

The rings are in equilibrium. Q, the displacement, is the total current summed over time. W, the
drift, is the mean rate of change of Q in the present configuration. Both have two components, for c
and for (c - centre)^2.
"""

from types import SimpleNamespace

import numpy as np

from . import LANES
from .jit import kernel
from .mean_current import WIDTH, Outcomes
from .ring import add_products, ring_work, sweep_ring
from .simd import F32, F64, Index, Memory, Vector, constants_on_stack, loop, vector_routine


@vector_routine
def _survey(
    c: Memory, n_sites: Index, lane: Index, mean_at: Memory, threshold: Memory, Q: Memory, W: Memory
) -> None:
    """Store `Q` and `W` for as many rings as fit in one vector, from the ring number `lane` on.

    `Q` gets only the dipole moment, the sum over sites of position times content. The caller adds
    what has crossed from site N to site 1.
    """

    def row(site: Index) -> Vector:
        return c.at(lane).at(site * LANES).load(WIDTH)

    with constants_on_stack(c):
        outcomes = Outcomes(threshold, WIDTH)
        last = SimpleNamespace(left=row(n_sites - 2).to(F32), centre=row(n_sites - 1).to(F32))
        with loop(n_sites, carried=[*outcomes.carried, last]) as site:
            right = row(site).to(F32)
            outcomes.add(last.left, last.centre, right)
            last.left, last.centre = last.centre, right
        mass_drift, energy_drift = (values.to(F64) for values in outcomes.finish())
    mean, zero = mean_at.broadcast(WIDTH), Vector.zeros(c, F64, WIDTH)
    W.at(lane).store(mass_drift)
    W.at(lane).at(LANES).store(energy_drift * (1 / 3) - 2.0 * mean * mass_drift)

    # A sum of running sums weights each site by its distance from the far end.
    sums = SimpleNamespace(mass=zero, energy=zero, mass_dipole=zero, energy_dipole=zero)
    with loop(n_sites, carried=[sums]) as site:
        deviation = row(site) - mean
        sums.mass, sums.energy = sums.mass + deviation, deviation.times_plus(deviation, sums.energy)
        sums.mass_dipole -= sums.mass
        sums.energy_dipole -= sums.energy
    Q.at(lane).store(sums.mass_dipole)
    Q.at(lane).at(LANES).store(sums.energy_dipole)


@kernel
def _add_cross_products(first: np.ndarray, second: np.ndarray, sums: np.ndarray) -> None:
    """Add (first(t) second(t + lag) - second(t) first(t + lag)) / 2 to `sums`, for each lag.

    Both series are [time, (mass, energy), ring]. The products are averaged over t and summed over
    the rings. `sums` is [lag, (aa, ah, hh)], where ah is the mean of both mixed products.
    """
    for lag in range(len(sums) // 3):
        aa, ah, hh = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES)
        origins = len(first) - lag
        for origin in range(origins):
            w, later_w = first[origin], first[origin + lag]
            q, later_q = second[origin], second[origin + lag]
            for lane in range(LANES):
                aa[lane] += w[0, lane] * later_q[0, lane] - q[0, lane] * later_w[0, lane]
                hh[lane] += w[1, lane] * later_q[1, lane] - q[1, lane] * later_w[1, lane]
                ah[lane] += (w[0, lane] * later_q[1, lane] + w[1, lane] * later_q[0, lane]) - (
                    q[0, lane] * later_w[1, lane] + q[1, lane] * later_w[0, lane]
                )
        sums[3 * lag] += 0.5 * aa.sum() / origins
        sums[3 * lag + 1] += 0.25 * ah.sum() / origins
        sums[3 * lag + 2] += 0.5 * hh.sum() / origins


@kernel
def _add_anchor(Q: np.ndarray, W: np.ndarray, first: int, last: int, sums: np.ndarray) -> None:
    """Add to `sums` the integral of the drift's autocorrelation up to a time T.

    The estimator is W(t) (Q(t + T) + Q(t - T) - 2 Q(t)) / 2, averaged over t, and over T from
    `first` to `last`.
    """
    aa, ah, hh, bend = np.zeros(LANES), np.zeros(LANES), np.zeros(LANES), np.empty((2, LANES))
    for now in range(last, len(Q) - last):
        for k in range(2):
            for lane in range(LANES):
                bend[k, lane] = -Q[now, k, lane]
            for lag in range(first, last + 1):
                weight = (0.5 if first < lag < last else 0.25) / (last - first)
                for lane in range(LANES):
                    bend[k, lane] += weight * (Q[now + lag, k, lane] + Q[now - lag, k, lane])
        for lane in range(LANES):
            aa[lane] += W[now, 0, lane] * bend[0, lane]
            ah[lane] += W[now, 0, lane] * bend[1, lane] + W[now, 1, lane] * bend[0, lane]
            hh[lane] += W[now, 1, lane] * bend[1, lane]
    origins = len(Q) - 2 * last
    sums[0] += aa.sum() / origins
    sums[1] += 0.5 * ah.sum() / origins
    sums[2] += hh.sum() / origins


@kernel
def record_ring(
    c: np.ndarray,
    rng: np.ndarray,
    threshold: np.ndarray,
    centre: float,
    Q: np.ndarray,
    W: np.ndarray,
) -> None:
    """Sweep the rings c[site, lane], and record their displacement `Q` and its drift `W`.

    Both are [sweep, component, lane], and entry 0 is from before the first sweep.
    """
    crossed, work, mean = np.zeros((2, LANES)), ring_work(len(c), centre), np.full(1, centre)
    for sweep in range(len(Q)):
        if sweep:
            sweep_ring(c, rng, threshold, crossed, work, None)
        now = Q[sweep]
        for lane in range(0, LANES, WIDTH):
            _survey(c, len(c), lane, mean, threshold, now, W[sweep])
        for k in range(2):
            for lane in range(LANES):
                now[k, lane] += len(c) * crossed[k, lane]


@kernel
def correlate_drifts(
    c: np.ndarray,
    rng: np.ndarray,
    clock: np.ndarray,
    chains: int,
    threshold: np.ndarray,
    centre: float,
    bins: int,
    sweeps_per_bin: int,
    anchor_bin: int,
    current_sums: np.ndarray,
    drift_sums: np.ndarray,
) -> None:
    """Sweep the rings, and add up the correlations in time of their currents and of the drift W.

    Time is cut into `bins` of `sweeps_per_bin` sweeps. `current_sums` is filled as in
    `ring.correlate_currents`.

    `drift_sums` holds a count and three parts. The first correlates W with itself, and the second
    with the change of Q in a bin, both as [lag, (aa, ah, hh)]. The third is the integral of W's
    autocorrelation up to a time T, averaged over the T in the bin `anchor_bin`.
    """
    Q = np.empty((bins * sweeps_per_bin + 1, 2, LANES))
    W = np.empty((bins * sweeps_per_bin + 1, 2, LANES))
    width = len(current_sums) - 1
    for group in range(len(c)):
        active = min(LANES, chains - group * LANES)
        record_ring(c[group], rng[group], threshold, centre, Q, W)
        steps, drifts = np.zeros((bins, 2, LANES)), np.zeros((bins, 2, LANES))
        for sweep in range(len(Q)):
            for k in range(2):
                for lane in range(active, LANES):
                    W[sweep, k, lane] = 0.0
        for sweep in range(len(Q) - 1):
            step, drift = steps[sweep // sweeps_per_bin], drifts[sweep // sweeps_per_bin]
            for k in range(2):
                for lane in range(active):
                    step[k, lane] += Q[sweep + 1, k, lane] - Q[sweep, k, lane]
                    drift[k, lane] += 0.5 * (W[sweep + 1, k, lane] + W[sweep, k, lane])
        current_sums[0] += active
        drift_sums[0] += active
        add_products(steps, current_sums[1:])
        add_products(drifts, drift_sums[1 : 1 + width])
        _add_cross_products(drifts, steps, drift_sums[1 + width : 1 + 2 * width])
        first = anchor_bin * sweeps_per_bin
        _add_anchor(Q, W, first, first + sweeps_per_bin, drift_sums[1 + 2 * width :])
    clock[0] += bins * sweeps_per_bin
