"""The Seebeck coefficient and the heat conductivity of inputs/seebeck.yaml, beside those from L.

usage: python -m tests.campaigns.seebeck DIR

At zero mass current, S = -d mu / dT and kappa = -j_h / (dT / di). The slopes are fitted over the
middle 60% of the chain. The values from L are averaged over the same stretch in the same way.
"""

import sys

import numpy as np
from scipy.integrate import cumulative_trapezoid

import c2c_hpc
from c2c_hpc.theory.transport import determinant, seebeck

LEFT_OUT = 0.2


def coefficients(plain):
    """h / a^2 in the middle, then S a and kappa as measured, and the same two from L."""
    cut = round(LEFT_OUT * len(plain["a"]))
    a, h = plain["a"][cut:-cut], plain["h"][cut:-cut]
    (beta, m), sites = c2c_hpc.potentials(a, h), np.arange(len(a))
    L, T = c2c_hpc.onsager_matrix(a, h / a**2), 1 / beta

    def slope(values):
        return np.polyfit(sites, values, 1)[0]

    def mean_over_T(values):
        return slope(cumulative_trapezoid(values, T, initial=0)) / slope(T)

    measured = -slope(m * T) / slope(T) * a.mean(), -plain["j_h"] / slope(T)
    conductivity = beta**2 * determinant(L) / L[:, 0, 0]
    from_L = mean_over_T(seebeck(L, beta, m)) * a.mean(), mean_over_T(conductivity)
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
