"""Whether the errors of what is calculated from C cover the exact answers of an unpinned chain.

usage: python -m tests.campaigns.covariance_errors [RUNS]
"""

import io
import sys
import tempfile
from collections import defaultdict
from contextlib import redirect_stdout
from pathlib import Path

import numpy as np

import c2c_hpc
from c2c_hpc.analysis.covariance import cell_average

from .coverage import coverage

STUDY = {
    "kind": "ness",
    "dynamics": "unpinned",
    "N": 12,
    "left": {"a": 1, "h_tilde": 1.2},
    "right": {"a": 2.5, "h_tilde": 1.6},
    "correlations": True,
}


def quantities(C, cells, a, shape):
    """The amplitude is that of `shape` in a least-squares fit to the pairs of different sites."""
    return {
        "the sum of C": np.sum(C),
        "a difference of two cells": np.sum(cells * np.outer(np.eye(6)[2], [0, 0, 1, -1, 0, 0])),
        "a fitted amplitude": np.sum(C * shape) / np.sum(shape**2),
        "the second moment of the total mass": np.sum(C) + np.sum(a) ** 2,
    }


def derived_scores(folder, base_seeds, sweeps=1500):
    found = defaultdict(list)
    for base_seed in base_seeds:
        sweep = {"base_seed": base_seed, "studies": {"s": STUDY | {"sweeps": sweeps}}}
        with redirect_stdout(io.StringIO()):
            (point,) = c2c_hpc.run(sweep, Path(folder, str(base_seed)), figures=False)["s"]
        C, a = point["exact/C"].value, point["exact/a"].value
        exact = quantities(C, cell_average(C), a, shape := np.triu(C, 1))
        measured = quantities(point["C"], point["C_cells"], point["a"], shape)
        naive = np.sqrt(np.sum(point["C"].error ** 2))
        for name, (value, error) in measured.items():
            found[name].append((value - exact[name]) / error)
        found["the sum, with independent errors"].append((point["C"].value - C).sum() / naive)
    return {name: np.array(z) for name, z in found.items()}


if __name__ == "__main__":
    runs = int(sys.argv[1]) if len(sys.argv) > 1 else 400
    with tempfile.TemporaryDirectory() as temporary:
        for label, scores in derived_scores(temporary, range(1000, 1000 + runs)).items():
            print("{}: {:.1%} within one error, {:.1%} within two".format(label, *coverage(scores)))
