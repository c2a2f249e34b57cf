"""Fit c2c_hpc/theory/finite_size.csv to the results of inputs/finite_size.yaml.

usage: python -m tests.campaigns.finite_size DIR

The bulk's term is fitted to L, and the layer to the currents, through the noiseless prediction.
"""

import sys
from pathlib import Path

import numpy as np

from c2c_hpc import open_results
from c2c_hpc.pipeline.load import stored_sweep
from c2c_hpc.storage.store import Store
from c2c_hpc.theory.finite_size import FiniteSize
from c2c_hpc.theory.hydrodynamics import Medium, path_through

from ..jobs import CHECKOUT

ENTRIES = {"bulk": ("aa", "ah", "ha", "hh"), "layer": ("aa", "ah", "hh")}
TERMS = 3
# Both parts are the leading order in 1/N. The next is taken as this, over N^2, in the weights.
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
    """The same eight numbers, and a matrix that turns their misses into independent z-scores."""
    parts = [record["L_local"], record["path_currents"]]
    values, errors = (np.ravel(pair) for pair in zip(*parts, strict=True))
    # The last two resamples of L are its biases, which are what is being fitted.
    rows = np.hstack(
        [record.resamples(name)[:-2].reshape(-1, 4) for name in ("L_local", "path_currents")]
    )
    covariance = (rows * errors).T @ (rows * errors)
    covariance[:4, 4:] = covariance[4:, :4] = 0  # too few units to estimate all of it
    heat = min(1, 2 * (record.attrs["h_tilde"] - 1))
    scale = np.repeat(np.abs(values).reshape(2, 4).max(axis=1), 4)
    covariance += np.diag((NEXT_ORDER * heat * scale / record.attrs["N"] ** 2) ** 2)
    return values, np.linalg.inv(np.linalg.cholesky(covariance))


def fit(folder):
    points = stored_sweep(Store(Path(folder))).points
    data = [measured(record) for record in open_results(folder)["sizes"]]

    def scores(parameters):
        model = model_of(parameters)
        return np.concatenate(
            [
                whiten @ (predicted(p, model) - values)
                for p, (values, whiten) in zip(points, data, strict=True)
            ]
        )

    parameters = np.zeros(7 * TERMS)
    for round_ in range(4):  # Gauss-Newton. The problem is nearly linear.
        z = scores(parameters)
        print(f"chi^2 = {z @ z:.0f} for {len(z)} numbers", flush=True)
        if round_ < 2:
            slopes = np.transpose(
                [(scores(parameters + 0.01 * unit) - z) / 0.01 for unit in np.eye(len(parameters))]
            )
        parameters = parameters - np.linalg.lstsq(slopes, z)[0]
    by_point = (scores(parameters).reshape(-1, 2, 4) ** 2).sum(axis=2)
    for point, (L, currents) in zip(points, by_point, strict=True):
        print(f"N = {point.N} at {point.at}: chi^2 {L:.1f} for L, {currents:.1f} for j")
    return parameters, np.sqrt(np.diag(np.linalg.inv(slopes.T @ slopes)))


if __name__ == "__main__":
    names = [(part, entry, k) for part in ENTRIES for entry in ENTRIES[part] for k in range(TERMS)]
    lines = [
        "{},{},{},{:.4f},{:.4f}".format(*name, value, error)
        for name, value, error in zip(names, *fit(sys.argv[1]), strict=True)
    ]
    table = CHECKOUT / "c2c_hpc" / "theory" / "finite_size.csv"
    table.write_text("\n".join(["part,entry,chebyshev_order,value,error", *lines, ""]))
