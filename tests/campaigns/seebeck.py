"""The Seebeck coefficient and the heat conductivity of inputs/seebeck.yaml, beside those from L.

usage: python -m tests.campaigns.seebeck DIR

At zero mass current, S = beta dm / d beta - m and kappa = beta^2 j_h / (d beta / di). The slopes
are fitted over the middle 60% of the chain, and the values from L are averaged over that too.
"""

import sys

import numpy as np
from scipy.integrate import cumulative_trapezoid

import c2c_hpc
from c2c_hpc.theory.transport import determinant

LEFT_OUT = 0.2


def coefficients(plain):
    """h / a^2 in the middle, then S a and kappa as measured, and the same two from L."""
    cut = round(LEFT_OUT * len(plain["a"]))
    a, h = plain["a"][cut:-cut], plain["h"][cut:-cut]
    (beta, m), sites = c2c_hpc.potentials(a, h), np.arange(len(a))
    L = c2c_hpc.onsager_matrix(a, h / a**2)

    def per_beta(values):
        return np.polyfit(sites, values, 1)[0] / np.polyfit(sites, beta, 1)[0]

    def mean_over_beta(values):
        return per_beta(cumulative_trapezoid(values, beta, initial=0))

    def S_and_kappa(m_per_beta, current_per_slope):
        return (
            beta.mean() * m_per_beta - m.mean()
        ) * a.mean(), beta.mean() ** 2 * current_per_slope

    measured = S_and_kappa(per_beta(m), plain["j_h"] * per_beta(sites))
    from_L = S_and_kappa(
        *(mean_over_beta(one / L[:, 0, 0]) for one in (L[:, 0, 1], determinant(L)))
    )
    return np.array([np.mean(h / a**2), *measured, *from_L])


def main(folder):
    for study in c2c_hpc.open_results(folder).values():
        (point,) = study
        found = point.derive(coefficients)
        h_tilde, S, kappa, S_of_L, kappa_of_L = (found.at[k] for k in range(5))
        misses = (100 * (ours / theirs - 1) for ours, theirs in ((S, S_of_L), (kappa, kappa_of_L)))
        print(h_tilde, S, S_of_L, kappa, kappa_of_L, *misses, point["j_a"], sep=" | ")


if __name__ == "__main__":
    main(sys.argv[1])
