import numpy as np
import pytest
from scipy import stats
from scipy.special import erfcx

from c2c_hpc.chains.chain_set import generators
from c2c_hpc.kernels import LANES, STREAMS
from c2c_hpc.kernels.random import draw_sites
from c2c_hpc.kernels.reservoir import draw_chains, sampler

from ..harness import LIMIT, sweep_of


def xoshiro_words(state, steps):
    """The published xoshiro256++, one stream at a time. `state` is left as it is."""

    def rotate(word, bits):
        return (word << bits | word >> 64 - bits) % 2**64

    streams = []
    for s in state.reshape(4, -1).T.tolist():
        streams.append([])
        for _ in range(steps):
            streams[-1].append((rotate((s[0] + s[3]) % 2**64, 23) + s[0]) % 2**64)
            shifted = (s[1] << 17) % 2**64
            s[2] ^= s[0]
            s[3] ^= s[1]
            s[1] ^= s[2]
            s[0] ^= s[3]
            s[2] ^= shifted
            s[3] = rotate(s[3], 45)
    return np.array(streams, np.uint64).T.ravel()


def site_buffers(n_sites):
    """The sites and the uniforms that `draw_sites` fills."""
    return np.empty(n_sites, np.int64), np.empty(n_sites + STREAMS)


def draws(beta, m, rows, seed):
    c = np.empty((rows, LANES))
    draw_chains(c, generators(seed, 1)[0], np.tile(sampler(beta, m), (rows, 1)))
    return c


def test_generator_is_xoshiro():
    assert xoshiro_words(np.array([1, 2, 3, 4], np.uint64), 2).tolist() == [41943041, 58720359]
    rng = generators(np.random.SeedSequence(1), 1)[0]
    expected = ((xoshiro_words(rng, 5) >> 12) + 0.5) / 2**52
    sites, uniforms = site_buffers(40)
    draw_sites(rng, sites, uniforms)
    assert np.array_equal(uniforms[:40], expected)


def test_sites_are_uniform_with_replacement():
    rng, (sites, uniforms), sweeps = (
        generators(np.random.SeedSequence(2), 1)[0],
        site_buffers(13),
        [],
    )
    for _ in range(20_000):
        draw_sites(rng, sites, uniforms)
        sweeps.append(sites.copy())
    sweeps = np.array(sweeps)
    assert (
        stats.chisquare(
            np.bincount((13 * sweeps[:, 0:12:2] + sweeps[:, 1::2]).ravel(), minlength=169)
        ).pvalue
        > 1e-3
    )


def reservoir_cdf(beta, m):
    if beta == 0:
        return stats.expon(scale=-1 / m).cdf
    if m > 0:
        sigma = np.sqrt(0.5 / beta)
        return stats.truncnorm(-m * sigma, np.inf, m * sigma**2, sigma).cdf
    root = np.sqrt(beta)
    return lambda c: (
        1 - np.exp(m * c - beta * c * c) * erfcx(root * c - m / (2 * root)) / erfcx(-m / (2 * root))
    )


@pytest.mark.parametrize(
    ("beta", "m"),
    [
        (0, -1),
        (0, -40),
        (1e-12, -1),
        (1e-3, -1),
        (0.1, -1),
        (1, 0),
        (1, 0.99),
        (1, 1.01),
        (5, 10),
        (1e8, 2e8),
    ],
)
def test_reservoir_distribution(beta, m):
    c = draws(beta, m, 4000, np.random.SeedSequence(3)).ravel()
    assert c.min() >= 0
    assert stats.kstest(c, reservoir_cdf(beta, m)).pvalue > 1e-3
    assert stats.kstest(c, reservoir_cdf(beta * 1.1, m * 1.1)).pvalue < 1e-3


def largest_correlation(streams):
    """In standard errors, over all pairs of columns at lags of -1, 0 and 1."""
    lagged = np.hstack([streams[1:], streams[:-1]])
    correlation = np.corrcoef(lagged.T) - np.eye(lagged.shape[1])
    return np.abs(correlation).max() * np.sqrt(len(lagged))


def test_neighbouring_chains_seeds_and_points_are_uncorrelated():
    study = "kind: ness, N: [20, 21], left: {beta: [0.1, 0.10001], m: -1}, right: {beta: 0, m: -1}"
    seeds = [
        point.identity.seed_sequence(seed)
        for base in (0, 1)
        for point in sweep_of(study, base).points
        for seed in (0, 1)
    ]
    assert len({tuple(seed.generate_state(4)) for seed in seeds}) == 16
    streams = [np.exp(-draws(0, -1, 40_000, seed)) for seed in seeds]
    assert largest_correlation(streams[0]) < LIMIT
    tasks = np.hstack([stream[:, :4] for stream in streams])
    assert largest_correlation(tasks) < LIMIT
    tasks[:, 0] += 0.05 * tasks[:, 4]
    assert largest_correlation(tasks) > LIMIT


def test_a_stream_depends_on_the_point_and_not_on_how_it_is_written():
    first = sweep_of("kind: ness, left: {T: 10, mu: -10}, right: {a: 1, h: 2}, sweeps: 10").points[
        0
    ]
    second = sweep_of(
        "kind: ness, left: {beta: [0.3, 0.1], m: -1}, right: {beta: 0, m: -1}"
    ).points[1]
    assert np.array_equal(
        first.identity.seed_sequence(2).generate_state(4),
        second.identity.seed_sequence(2).generate_state(4),
    )
