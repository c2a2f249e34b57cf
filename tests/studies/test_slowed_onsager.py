"""L by Green-Kubo for a rate."""

import numpy as np
import pytest

from c2c_hpc import onsager_matrix

from ..campaigns.fluctuations import driven_scores, falling, green_kubo
from ..harness import agrees


@pytest.mark.parametrize(
    ("rate", "sweeps"), [(0.5, 16384), pytest.param(0.1, 8e4, marks=pytest.mark.slow)]
)
def test_a_constant_rate_scales_the_table(rate, sweeps):
    result = green_kubo(lambda energy: rate + 0 * energy, sweeps)
    assert agrees(result.estimate("L"), rate * onsager_matrix(1, 1.5))
    assert not agrees(result.estimate("L"), 1.3 * rate * onsager_matrix(1, 1.5))
    assert result.attributes["fit_from"] >= 10 / rate
    assert not result.doubts


@pytest.mark.slow
def test_L_for_a_rate_that_falls_with_the_energy_gives_the_currents():
    L = green_kubo(falling, 4e4).estimate("L")
    ratios = driven_scores(L, falling, 4e4)
    assert agrees(ratios, 1)
    assert not agrees(ratios, 1.3)


def test_a_rate_that_freezes_some_triplets_warns():
    result = green_kubo(lambda energy: np.minimum(1, np.exp(8 - 1.5 * energy)), 1)
    assert any("too slow for its times" in doubt.problem for doubt in result.doubts)
