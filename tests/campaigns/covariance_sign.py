"""Where the covariance of inputs/covariance_sign.yaml is negative, and how surely.

usage: python -m tests.campaigns.covariance_sign DIR

The stretches are fixed by the theory, which turns negative at y = 0.84, and by the contacts, which
reach over five sites. It also draws sign_correlations and sign_contacts in DIR/figures.
"""

import sys
from pathlib import Path

import numpy as np

from c2c_hpc import open_results
from c2c_hpc.report.figures.correlations import figures
from c2c_hpc.results.records import StudyResults

CONTACT = 5


def pairs_within(n_sites, first, last):
    """The weights of a mean over the pairs of different sites in a stretch, off the contacts."""
    y = (np.arange(n_sites) + 0.5) / n_sites
    inside = (first < y) & (y < last)
    inside[:CONTACT] = inside[-CONTACT:] = False
    pairs = np.triu(np.outer(inside, inside), 1)
    return pairs / pairs.sum()


def main(folder):
    points = [point for study in open_results(folder).values() for point in study]
    print("| | " + " | ".join(f"N = {point.attrs['N']}" for point in points) + " |")
    for name, pair in {
        "1-2": 0,
        "2-3": 1,
        "3-4": 2,
        "third last": -3,
        "second last": -2,
        "last": -1,
    }.items():
        cells = [repr(np.diagonal(point["C_rescaled"], 1).at[pair]) for point in points]
        print(f"| {name} | {' | '.join(cells)} |")
    for stretch in ((0.2, 0.5), (0.7, 0.84), (0.84, 1)):
        cells = []
        for point in points:
            weights = pairs_within(point.attrs["N"], *stretch)
            mean, line, band = (
                np.sum(point[f"{source}C_rescaled"] * weights)
                for source in ("", "predicted/", "predicted/band/")
            )
            cells.append(f"{mean!r}; {line.value:.3f} +- {band.value:.3f}")
        print(f"| {stretch} | {' | '.join(cells)} |")
    for point in points:
        value, error = point["C_rescaled_cells"]
        lowest = np.unravel_index(np.argmin(value / error), value.shape)
        where, cell = [int(one) + 1 for one in lowest], point["C_rescaled_cells"].at[lowest]
        print(f"N = {point.attrs['N']}: the lowest cell is {where}, {cell}")
    together = StudyResults("sign", "ness", points, {})
    for figure in figures(together):
        figure.write(Path(folder, "figures"))


if __name__ == "__main__":
    main(sys.argv[1])
