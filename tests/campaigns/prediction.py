"""Hold `predict` against the simulations of inputs/prediction.yaml, beside earlier releases.

usage: python -m tests.campaigns.prediction DIR

It needs the git history. It also draws DIR/figures/finite_size_defect.png.
"""

import os
import pickle
import subprocess
import sys
import tempfile
from collections import defaultdict
from functools import partial
from pathlib import Path

import numpy as np

from c2c_hpc import open_results, predict
from c2c_hpc.report.figures.chart import COLOURS, Figure
from c2c_hpc.report.figures.selection import reservoir
from c2c_hpc.theory.feedback import feedback_between
from c2c_hpc.theory.hydrodynamics import Medium, between_reservoirs, path_through

from ..jobs import CHECKOUT
from .compare import covariance_ratio

RELEASES = {"1.0.0": "7034781", "1.1.0": "9dccaa2"}
INNER = slice(3, -3)
DRAWN = ("paper", "steep_hot")
PREDICT = """
import pickle, sys, c2c_hpc
found = [c2c_hpc.predict(*chain) for chain in pickle.load(sys.stdin.buffer)]
names = "a", "h", "j_a", "j_h", "C_cells"
pickle.dump([{k: getattr(one, k, None) for k in names} for one in found], sys.stdout.buffer)
"""


def chain_of(record):
    ends = (reservoir(record, side) for side in ("left", "right"))
    return *({"beta": end.beta, "m": end.m} for end in ends), int(record.attrs["N"])


def predictions(source, chains):
    output = subprocess.check_output(
        [sys.executable, "-c", PREDICT],
        input=pickle.dumps(chains),
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source)},
    )
    return [one | {"h_tilde": one["h"] / one["a"] ** 2} for one in pickle.loads(output)]


def released_predictions(commit, chains):
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", commit, "c2c_hpc"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        return predictions(folder, chains)


def by_release(records):
    plain = [chain_of(record) for record in records]
    whole = [(*chain, "pinned", "C" in one) for chain, one in zip(plain, records, strict=True)]
    for name, commit in RELEASES.items():
        yield released_predictions(commit, plain if name == "1.0.0" else whole)  # it had no C
    yield predictions(CHECKOUT, whole)


def row(record, found):
    """Each cell has the releases in order, and then the simulation's error."""

    def cell(name, sites, scale, digits):
        value, error = (np.atleast_1d(part)[sites] for part in tuple(record[name]))
        misses = [np.abs(np.atleast_1d(one[name])[sites] - value) * scale for one in found]
        texts = [f"{miss.max():.{digits}f}" for miss in misses]
        return f"{', '.join(texts)} ({(error * scale)[misses[-1].argmax()]:.{digits}f})"

    cells = [cell("h_tilde", INNER, 1e3, 1), cell("h_tilde", [0, 1, 2, -3, -2, -1], 1e3, 1)]
    cells += [cell("a", INNER, 100 / record["a"].value[INNER], 2)]
    cells += [cell(j, [0], 100 / abs(record[j].value), 2) for j in ("j_a", "j_h")]
    if "C" in record:
        cells += [", ".join(covariance_ratio(record, one["C_cells"]) for one in found[1:])]
    return f"| {record.path.split('/')[1]} | {record.attrs['N']} | {' | '.join(cells)} |"


def band_tallies(records):
    """The simulation's two errors count with the band, and its variance is taken from the miss."""
    found = defaultdict(list)
    for record in records:
        new = predict(*chain_of(record))
        values = vars(new) | {"h_tilde": new.h / new.a**2}
        for name in ("a", "h_tilde", "j_a", "j_h"):
            (value, error), band = record[name], new.band[name]
            miss = value - values[name]
            numbers = np.abs(miss) < np.hypot(band, 2 * error), band**2, miss**2 - error**2
            covered, *squares = (np.mean(part) for part in numbers)
            scale = np.mean(band**2 + 4 * error**2)
            for group in (name, f"N = {record.attrs['N']}", record.path.split("/")[1], "all"):
                found[group].append([covered, *(square / scale for square in squares)])
    for group, rows in found.items():
        covered, band, miss = np.mean(rows, axis=0)
        ratio = f"{np.sqrt(band / miss):.1f}" if miss > 0 else "unresolved"
        yield f"{group}: {covered:.0%} covered; band over miss {ratio}"


def defect(point):
    """What -D grad rho leaves unexplained of h, summed from the middle to each inner site."""
    sites, N = np.transpose([point["a"], point["h"]]), len(point["a"])
    drops = Medium("pinned", N).bond((sites[1:] + sites[:-1]) / 2) @ [point["j_a"], point["j_h"]]
    summed = np.r_[0, np.cumsum((-np.diff(sites, axis=0) - drops)[:, 1])][INNER]
    middle = slice(len(summed) // 4, -(len(summed) // 4))
    return between_reservoirs(N) * (summed - summed[middle].mean())


def draw_defects(studies, panels):
    for study, panel in zip(studies, panels, strict=True):
        for record, colour in zip(study, COLOURS, strict=False):
            N = record.attrs["N"]
            x = 0.5 + (np.arange(N) - (N - 1) / 2)[INNER] / between_reservoirs(N)
            panel.curve(f"N = {N}", x, record.derive(defect), color=colour, label=f"N = {N}")
        ends, y = [reservoir(record, side) for side in ("left", "right")], np.linspace(0, 1, N)
        infinite, length = Medium("pinned", None), between_reservoirs(N)
        places = 0.5 + (y - 0.5) * (N - 1) / length
        states = path_through(*ends, infinite).bulk_at((places[1:] + places[:-1]) / 2).T
        carried = feedback_between(*ends, "pinned").currents(y, N)
        summed = np.r_[0, -np.cumsum((infinite.bond(states) @ carried[..., None])[:, 1, 0])][INNER]
        summed -= summed[len(x) // 4 : -(len(x) // 4)].mean()
        panel.line("theory", x, length * summed, color="black", linestyle="--", label="theory")
        panel.titles("$x$", r"$\Lambda$ times the summed defect of $h$")
        panel.axes.set_title(" to ".join(f"({end.a:.3g}, {end.h_tilde:.3g})" for end in ends))
    panels[0].legend()


if __name__ == "__main__":
    results = open_results(sys.argv[1])
    records = [record for study in results.values() for record in study]
    print("| Pair | N | h~ x 1000 | at the ends | a, % | j_a, % | j_h, % | C over predicted |")
    for record, *found in zip(records, *by_release(records), strict=True):
        print(row(record, found))
    print(*band_tallies(records), sep="\n")
    draw = partial(draw_defects, [results[name] for name in DRAWN])
    Figure("finite_size_defect", "", "", (1, 2), draw).write(Path(sys.argv[1]) / "figures")
