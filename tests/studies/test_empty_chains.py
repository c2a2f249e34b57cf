"""A chain may be empty, or so drained that its fourth powers underflow."""

from fractions import Fraction

import numpy as np
import pytest

from c2c_hpc.kernels.peaks import add_peaks
from c2c_hpc.observables.peaks import QUANTITIES, peaks_of

from ..harness import agrees, simulate_dict

RESERVOIR = {"a": 1, "h": 1.5}


def exact_peaks(masses):
    energies = [Fraction(mass) ** 2 for mass in masses]
    if not (total := sum(energies)):
        return [0, 0, 0]
    Y2 = sum(energy**2 for energy in energies) / total**2
    return [max(masses), float(Y2), float(max(energies) / total)]


@pytest.mark.parametrize("lanes", [1, 4, 64])
@pytest.mark.parametrize("scale", [0, 1e-310, 1e-170, 1e-80, 1e-59, 1])
def test_the_quotients_are_exact_at_any_scale(scale, lanes):
    c = scale * np.random.default_rng(0).exponential(size=(1, 7, lanes))
    c[0, :, 1::3] = 0
    expected, sums = np.array([exact_peaks(chain) for chain in c[0].T.tolist()]), np.zeros(4)
    add_peaks(c, lanes, sums)
    np.testing.assert_allclose(sums, [lanes, *expected.sum(axis=0)], rtol=1e-12)
    np.testing.assert_allclose(peaks_of(c[0]).T, expected, rtol=1e-12)


def test_a_short_chain_that_its_sink_empties_has_results():
    study = {"kind": "ness", "N": 4, "dynamics": "unpinned", "left": RESERVOIR, "right": "sink"}
    empty = {"empty": lambda c: c.max(axis=1) == 0}
    result = simulate_dict(study | {"sweeps": 200_000, "measure": empty, "measure_every": 64})
    assert result.datasets["own/empty"] > 0
    assert all(np.isfinite(tuple(result.estimate(name))).all() for name in QUANTITIES)
    assert agrees(result.estimate("h"), result.datasets["exact/h"])
    assert not agrees(result.estimate("h"), 1.02 * result.datasets["exact/h"])


@pytest.mark.parametrize("mass", [0, 1e-100])
@pytest.mark.parametrize(
    "study",
    [
        {"kind": "ness", "right": RESERVOIR, "warmup": 0, "sweeps": 1},
        {"kind": "ness", "right": "sink", "warmup": 0, "sweeps": 200},
        {"kind": "transient", "right": "wall", "times": [0, 5]},
    ],
)
def test_an_empty_start_has_results(study, mass):
    start = {"masses": [mass] * 40}
    result = simulate_dict(study | {"N": 40, "left": RESERVOIR, "start": start})
    assert np.all((result.datasets["Y2"] >= 0) & (result.datasets["Y2"] <= 1))
