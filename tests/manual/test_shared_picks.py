"""The table of docs/methods.md: what a variance among chains that share their picks lacks."""

import numpy as np

import c2c_hpc

from ..harness import LIMIT
from .tutorials import DOCS

WARM, COLD = ((1, 1.2), (2, 1.4)), ((1, 1.001), (2, 1.001))


def picks(n_sites, left, right):
    """What each pick does to the mean of (c_1, ..., c_N, 1), or of its squares, without pinning."""
    maps = np.tile(np.eye(n_sites + 1), (n_sites, 1, 1))
    for site, reservoir in ((0, left), (n_sites - 1, right)):
        maps[site, site, [site, -1]] = 0, reservoir
    for site in range(1, n_sites - 1):
        maps[site, site - 1 : site + 2, site - 1 : site + 2] = 1 / 3
    return maps


def steady(maps):
    """The fixed point of the mean map, whose last entry is 1."""
    mean = np.mean(maps, axis=0)
    return np.r_[np.linalg.solve(np.eye(len(mean) - 1) - mean[:-1, :-1], mean[:-1, -1]), 1]


def variances(n_sites, ends):
    """The variance of each site's mass, and the part of it that the picks alone decide."""
    of_masses = picks(n_sites, *(a for a, _ in ends))
    a, h = steady(of_masses), steady(picks(n_sites, *(a**2 * h_tilde for a, h_tilde in ends)))
    products = steady([np.kron(one, one) for one in of_masses]).reshape(n_sites + 1, -1)
    return (h - a**2)[:-1], (np.diag(products) - a**2)[:-1]


def worst_share(n_sites, ends):
    whole, of_picks = variances(n_sites, ends)
    return (of_picks / whole).max()


def test_the_manual_gives_the_exact_shares():
    text = (DOCS / "methods.md").read_text()
    for ends in (WARM, COLD):
        shares = " | ".join(f"{worst_share(n_sites, ends):.0%}" for n_sites in (8, 20))
        assert f"| {ends[0]} and {ends[1]} | {shares} |" in text
    assert abs(worst_share(8, (WARM[0], WARM[0]))) < 1e-12


def test_a_variance_within_a_seed_lacks_that_share():
    left, right = ({"a": a, "h_tilde": h_tilde} for a, h_tilde in COLD)
    seeds = 256
    chains = c2c_hpc.Chains(
        N=8, left=left, right=right, start=left, dynamics="unpinned", seeds=seeds
    )
    chains.advance(200)
    within = chains.masses.reshape(seeds, 64, 8).var(axis=1, ddof=1)[:, 1:-1].sum(axis=1)
    whole, of_picks = (part[1:-1].sum() for part in variances(8, COLD))
    error = within.std(ddof=1) / np.sqrt(seeds)
    assert abs(within.mean() - (whole - of_picks)) < LIMIT * error
    assert whole - within.mean() > LIMIT * error
