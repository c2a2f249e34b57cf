"""One harness for the statistical tests: simulate in this process, and compare by z-scores."""

import csv
from pathlib import Path

import numpy as np

from c2c_hpc.analysis.samples import Samples
from c2c_hpc.config.masses import Masses
from c2c_hpc.studies.sweep import parse_sweep
from c2c_hpc.tasks.accumulators import saved_run
from c2c_hpc.tasks.simulation import finished_task
from c2c_hpc.theory.condensing_boundary import boundary, mass_on_branch

# Passed by chance less than once in a thousand times, even by the largest of a few hundred scores.
LIMIT = 5.0


def reference(name):
    with (Path(__file__).parent / "reference" / f"{name}.csv").open() as file:
        rows = list(csv.DictReader(line for line in file if not line.startswith("#")))
    return [
        {key: text if key == "method" else float(text) for key, text in row.items()} for row in rows
    ]


def reference_onsager(method, h_tilde):
    """The matrix and its errors."""
    row = next(
        row for row in reference("onsager") if (row["method"], row["h_tilde"]) == (method, h_tilde)
    )
    L = np.array([[row["L_aa"], row["L_ah"]], [row["L_ah"], row["L_hh"]]])
    return L, L * row["relative_error"]


def sweep_of(study, base_seed=0, masses=()):
    """Any file that the study names holds `masses`."""
    text = f"base_seed: {base_seed}\nstudies:\n  s: {{{study}}}"
    return parse_sweep(
        text, Path("test.yaml"), read_file=lambda name, _: Masses.of(name, np.array(masses))
    )


def simulate_point(point):
    runs = [saved_run(finished_task(point, seed).checkpoint()) for seed in range(point.seeds)]
    result = point.analyse(Samples([run.measured for run in runs], lambda: iter(runs)))
    result.attributes |= {"N": point.N, "measured_sweeps": point.seeds * point.cap}
    return result


def simulate(study, base_seed=0, masses=()):
    (point,) = sweep_of(study, base_seed, masses).points
    return simulate_point(point)


def z_scores(estimate, expected, expected_error=0.0):
    value, error = estimate
    assert np.all(np.isfinite(error) & (error > 0))
    return (value - expected) / np.hypot(error, expected_error)


def agrees(estimate, expected, expected_error=0.0):
    return bool(np.abs(z_scores(estimate, expected, expected_error)).max() < LIMIT)


def critical_mass(start, h_tilde, dynamics, direction):
    """The a at which the edge of the condensing region has this h / a^2."""
    return boundary(start, dynamics, direction)[0][0] * mass_on_branch(h_tilde, dynamics, direction)
