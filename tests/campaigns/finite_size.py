"""Fit c2c_hpc/theory/layer.csv to the profiles and currents of inputs/finite_size.yaml.

usage: python -m tests.campaigns.finite_size DIR

The weights count the simulation's errors and the prediction's own. The misfit is what makes the
misses as large as those errors together.
"""

import sys

import numpy as np
from scipy.optimize import brentq

from c2c_hpc import open_results
from c2c_hpc.report.figures.selection import reservoir
from c2c_hpc.theory.feedback import feedback_between
from c2c_hpc.theory.hydrodynamics import Medium, path_through
from c2c_hpc.theory.layer import PARTS, Layer
from c2c_hpc.theory.uncertainty import Response, variances

from ..jobs import CHECKOUT

NAMES = [(part, entry) for part in PARTS for entry in ("aa", "ah", "ha", "hh")]
FITTED = ("a", "h_tilde", "j_a", "j_h")
# Neighbouring sites miss together, so a whole profile counts as this many numbers.
NUMBERS_IN_A_PROFILE = 2


def joined(by_name):
    return np.concatenate([np.atleast_1d(by_name[name].T) for name in FITTED])


def linearised(record, entries):
    """For each number: its weight, miss, fixed variance, variance per misfit^2, and slopes."""
    N, ends = record.attrs["N"], [reservoir(record, side) for side in ("left", "right")]
    medium = Medium("pinned", N, Layer(tuple(entries)), feedback_between(*ends, "pinned"))
    path = path_through(*ends, medium)
    (a, h), response = path.on_sites(N), Response(path, medium, N)
    value, error = (joined({name: np.asarray(record[name][k]) for name in FITTED}) for k in (0, 1))
    slopes = response.to_layers([Layer(tuple(unit)) for unit in np.eye(len(NAMES))])
    return np.column_stack(
        [
            np.r_[np.full(2 * N, NUMBERS_IN_A_PROFILE / N), 1, 1],
            value - np.r_[a, h / a**2, path.j_a, path.j_h],
            error**2 + joined(variances(response.to_table(), response.to_next_order())),
            joined(variances(response.to_first_bonds(1))),
            np.column_stack([slopes[name] for name in FITTED]).T,
        ]
    )


def improve(records, entries):
    rows = np.vstack([linearised(record, entries) for record in records])
    (weight, miss, fixed, per_misfit), slopes = rows.T[:4], rows[:, 4:]

    def solved(misfit):
        root = np.sqrt(weight / (fixed + misfit**2 * per_misfit))
        design = slopes * root[:, None]
        step, (chi_squared,), *_ = np.linalg.lstsq(design, miss * root)
        return step, np.sqrt(np.diag(np.linalg.inv(design.T @ design))), chi_squared

    misfit = brentq(lambda misfit: solved(misfit)[2] - (weight.sum() - len(NAMES)), 0, 10)
    step, errors, _ = solved(misfit)
    print(f"misfit {misfit:.3f}; largest step {np.abs(step / errors).max():.2f} errors")
    return entries + step, errors, misfit


if __name__ == "__main__":
    records = [record for study in open_results(sys.argv[1]).values() for record in study]
    entries = np.zeros(len(NAMES))
    for _ in range(3):  # the problem is nearly linear
        entries, errors, misfit = improve(records, entries)
    lines = [
        "{},{},{:.3f},{:.3f}".format(*name, value, error)
        for name, value, error in zip(NAMES, entries, errors, strict=True)
    ]
    table = CHECKOUT / "c2c_hpc" / "theory" / "layer.csv"
    table.write_text("\n".join(["part,entry,value,error", *lines, f"misfit,,{misfit:.3f},", ""]))
