"""Hold the predicted covariance and its band against the runs of inputs/covariance_test.yaml.

usage: python -m tests.campaigns.covariance DIR

It needs the git history. Misses are in units of a point's largest inner cell. The bulk is the 6 x 6
cells in the middle, and the simulation's variance is taken from its miss.
"""

import sys

import numpy as np

from c2c_hpc import open_results
from c2c_hpc.analysis.covariance import BLOCKS

from .prediction import chain_of, released_predictions

INNER, BULK = np.s_[1:-1, 1:-1], np.s_[2:-2, 2:-2]


def against_band(record, block):
    """The shares of cells that are covered, with and without the simulation's two errors, and the
    mean squares of the band and of the miss in the bulk."""
    value, error = record[f"{block}_cells"]
    band = record[f"predicted/band/{block}_cells"].value
    miss, unit = value - record[f"predicted/{block}_cells"].value, np.abs(value[INNER]).max()
    covered = [np.mean(np.abs(miss) < np.hypot(band, k * error)) for k in (2, 0)]
    return [
        *covered,
        *(np.mean(square[BULK]) / unit**2 for square in (band**2, miss**2 - error**2)),
    ]


def summary(rows):
    covered, alone, band, miss = np.mean(rows, axis=0)
    ratio = f"{np.sqrt(band / miss):.1f}" if miss > 0 else "unresolved"
    return f"covered {covered:.0%} ({alone:.0%} by the band alone), band over miss {ratio}"


def main(folder):
    records = [record for study in open_results(folder).values() for record in study]
    chains = [(*chain_of(record), "pinned", True) for record in records]
    for record, released in zip(records, released_predictions("3e82a86", chains), strict=True):
        value, error = record["C_cells"]
        unit, now = np.abs(value[INNER]).max(), record["predicted/C_cells"].value
        misses = [np.abs(cells - value)[INNER] / unit for cells in (released["C_cells"], now)]
        worst = ", ".join(f"{miss.max():.3f}" for miss in misses)
        typical = ", ".join(f"{np.sqrt(np.mean(miss**2)):.3f}" for miss in misses)
        print(
            f"{record.path} N = {record.attrs['N']}: release 1.2.0 and now, worst {worst}, rms "
            f"{typical}; error {np.diagonal(error[INNER]).max() / unit:.3f}; "
            + summary([against_band(record, "C")])
        )
    for block in BLOCKS:
        print(f"{block}: {summary([against_band(record, block) for record in records])}")


if __name__ == "__main__":
    main(sys.argv[1])
