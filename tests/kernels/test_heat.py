"""The draws of an end that exchanges only heat, against their exact distribution."""

import numpy as np
import pytest
from scipy import stats

from c2c_hpc import Chains
from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels.heat import draw_differences

DRAWS, UNLIKELY = 100_000, 1e-4


def exact(beta, mean):
    """The distribution of half the difference of two masses with this mean."""
    if mean * mean * beta < 1e-12:
        return stats.uniform(-mean, 2 * mean)
    sigma = (4 * beta) ** -0.5
    return stats.truncnorm(-mean / sigma, mean / sigma, scale=sigma)


@pytest.mark.parametrize(
    ("beta", "mean"),
    [
        (0, 1),
        (0, 1e9),
        (1e-20, 1),
        (0.3, 1),
        (0.56, 1),
        (0.57, 1),
        (3, 1),
        (1e12, 1),
        (1, 1e9),
        (1, 1e-100),
    ],
)
def test_the_draws_follow_a_gaussian_that_is_cut_off_on_both_sides(beta, mean):
    (rng,) = generators(np.random.SeedSequence(0), 1)
    # Lanes of another width lie between, and must not matter.
    means = np.tile([mean, 0.0, 5 * mean], DRAWS)
    found = draw_differences(rng, float(beta), means)
    assert (np.abs(found) <= means).all()
    assert stats.kstest(found[::3], exact(beta, mean).cdf).pvalue > UNLIKELY
    assert stats.kstest(found[2::3], exact(beta, 5 * mean).cdf).pvalue > UNLIKELY
    assert stats.kstest(found[::3] * 0.95, exact(beta, mean).cdf).pvalue < UNLIKELY


@pytest.mark.parametrize("chains", [64, 2])
@pytest.mark.parametrize("beta", [0, 1, 1e9])
def test_it_passes_no_mass_and_counts_its_energy_beside_empty_sites_and_high_peaks(beta, chains):
    start, heat = np.array([1e6, 0, 1, 2, 0, 0]), {"beta": beta, "exchanges": "heat"}
    ensemble = Chains(N=6, left=heat, right=heat, start={"masses": start}, chains=chains)
    ensemble.advance(30)
    masses, carried = ensemble.masses, ensemble.carried
    assert masses.min() >= 0 and not carried[..., 0].any() and carried[..., 1].all()
    assert masses.sum(axis=1) == pytest.approx(start.sum(), rel=1e-13)
    gained = (masses**2).sum(axis=1) - (start**2).sum()
    assert carried[:, 0, 1] - carried[:, 1, 1] == pytest.approx(gained, abs=1e-12 * 1e12)
