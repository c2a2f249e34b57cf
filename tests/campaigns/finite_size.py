"""Fit c2c_hpc/theory/finite_size.csv to the results of inputs/finite_size.yaml.

usage: python -m tests.campaigns.finite_size DIR

The bulk's term is fitted to L, and the layer to the currents, through the noiseless prediction.
"""

import sys
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from c2c_hpc import open_results
from c2c_hpc.pipeline.load import stored_sweep
from c2c_hpc.storage.store import Store
from c2c_hpc.theory.basis import from_local
from c2c_hpc.theory.finite_size import FiniteSize, misfit
from c2c_hpc.theory.hydrodynamics import Medium, path_through
from c2c_hpc.theory.onsager import local_onsager

from ..jobs import CHECKOUT

ENTRIES = {"bulk": ("aa", "ah", "ha", "hh"), "layer": ("aa", "ah", "hh")}
TERMS = 4
# The layer is the leading order in 1/N. In the currents' weights the next is this, over N^2.
NEXT_ORDER = 2.0


def model_of(parameters):
    rows = tuple(map(tuple, parameters.reshape(-1, TERMS).tolist()))
    return FiniteSize(rows[:4], rows[4:])


def predicted(point, model):
    medium = Medium("pinned", point.N, model)
    moments = np.stack([path.noiseless_moments(point.at, medium) for path in point.paths])
    paths = [path_through(path.left, path.right, medium) for path in point.paths]
    return np.r_[point.estimator(moments).ravel(), np.ravel([(p.j_a, p.j_h) for p in paths])]


def measured(record):
    """The same eight numbers, and their statistical covariance."""
    names, units = ("L_local", "path_currents"), record.attrs["independent_samples"]
    rows = [(record.resamples(name)[:units] * record[name].error).reshape(-1, 4) for name in names]
    values = np.ravel([record[name].value for name in names])
    return values, block_diag(*(one.T @ one for one in rows))


def whitening(point, values, covariance, bias):
    """A matrix that turns misses into independent z-scores, allowing for the model's own errors."""
    h_tilde = point.at.h_tilde
    doubt = misfit(bias, local_onsager(h_tilde, "pinned"), from_local(1, h_tilde))
    next_order = NEXT_ORDER * min(1, 2 * (h_tilde - 1)) * np.abs(values[4:]).max() / point.N**2
    widened = covariance + np.diag(np.r_[doubt.ravel(), [next_order] * 4] ** 2)
    return np.linalg.inv(np.linalg.cholesky(widened))


def fit(folder):
    points = stored_sweep(Store(Path(folder))).points
    data = [measured(record) for record in open_results(folder)["sizes"]]

    def misses(parameters):
        model = model_of(parameters)
        return np.array([predicted(point, model) for point in points]) - [one for one, _ in data]

    parameters, bulk = np.zeros(7 * TERMS), slice(4 * TERMS)
    missed = misses(parameters)
    slopes = (
        np.stack([misses(unit / 10) - missed for unit in np.eye(len(parameters))], axis=-1) * 10
    )
    for _ in range(6):  # the problem is nearly linear, so the slopes are kept
        biases = (slopes[:, :4, bulk] @ parameters[bulk]).reshape(-1, 2, 2)
        weights = np.array(
            [
                whitening(point, *one, bias)
                for point, one, bias in zip(points, data, biases, strict=True)
            ]
        )
        design, z = (weights @ slopes).reshape(-1, len(parameters)), weights @ missed[..., None]
        print(
            "chi^2 = {:.0f} for L and {:.0f} for the currents".format(
                *(z.reshape(-1, 2, 4) ** 2).sum(axis=(0, 2))
            )
        )
        parameters = parameters - np.linalg.lstsq(design, z.ravel())[0]
        missed = misses(parameters)
    print(f"{missed.size} numbers, {len(parameters)} parameters")
    return parameters, np.sqrt(np.diag(np.linalg.inv(design.T @ design)))


if __name__ == "__main__":
    names = [(part, entry, k) for part in ENTRIES for entry in ENTRIES[part] for k in range(TERMS)]
    lines = [
        "{},{},{},{:.4f},{:.4f}".format(*name, value, error)
        for name, value, error in zip(names, *fit(sys.argv[1]), strict=True)
    ]
    table = CHECKOUT / "c2c_hpc" / "theory" / "finite_size.csv"
    table.write_text("\n".join(["part,entry,chebyshev_order,value,error", *lines, ""]))
