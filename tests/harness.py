"""One harness for the statistical tests: simulate in this process, and compare by z-scores."""

import csv
from pathlib import Path

import numpy as np

from c2c_hpc.analysis.samples import Samples
from c2c_hpc.config.masses import Masses
from c2c_hpc.pipeline.load import sweep_of_dict
from c2c_hpc.points.analysing import analyse
from c2c_hpc.studies.sweep import parse_sweep
from c2c_hpc.tasks.restoring import saved_run
from c2c_hpc.tasks.simulation import Simulation
from c2c_hpc.theory.condensing_boundary import boundary, mass_on_branch
from c2c_hpc.user_code.function import Function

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


def sweep_of(study, base_seed=0, masses=(), rate=None):
    """Any file that the study names holds `masses`, and any function is `rate`."""
    text = f"base_seed: {base_seed}\nstudies:\n  s: {{{study}}}"
    return parse_sweep(
        text,
        Path("test.yaml"),
        read_file=lambda name, _: Masses.of(name, np.array(masses)),
        read_function=lambda _: rate and Function(rate),
    )


def samples_of(tasks):
    runs = [saved_run(task.checkpoint()) for task in tasks]
    return Samples([run.measured for run in runs], lambda: iter(runs))


def advance(tasks, goal):
    for task in tasks:
        while not task.advance(goal):
            pass


def simulate_point(point):
    """Run a point as the planner would: in stages, if it has `sweeps: auto` or a target."""
    tasks, goal = (
        [Simulation(point, seed) for seed in range(point.seeds)],
        point.schedule.next_goal(point),
    )
    advance(tasks, goal)
    while goal < point.schedule.cap and not point.schedule.judge(point, samples_of(tasks)).may_stop:
        advance(tasks, goal := point.schedule.next_goal(point, goal))
    result = analyse(point, samples_of(tasks))
    result.attributes |= {"N": point.N, "measured_sweeps": point.seeds * goal}
    result.attributes["all_chains"] = point.seeds * point.setup.chains
    return result


def point_of(study, base_seed=0):
    """The one point of a study that is given as a dict, and so may hold functions."""
    (point,) = sweep_of_dict({"base_seed": base_seed, "studies": {"s": study}}).points
    return point


def simulate_dict(study, base_seed=0):
    return simulate_point(point_of(study, base_seed))


def warned_about(result, name):
    """The texts of the warnings that name a dataset."""
    found = result.warning_attributes()
    return [
        text
        for text, names in zip(found["warnings"], found["warned"], strict=True)
        if name in names
    ]


def simulate(study, base_seed=0, masses=(), rate=None):
    (point,) = sweep_of(study, base_seed, masses, rate).points
    return simulate_point(point)


def z_scores(estimate, expected, expected_error=0.0):
    value, error = estimate
    assert np.all(np.isfinite(error) & (error > 0))
    return (value - expected) / np.hypot(error, expected_error)


def agrees(estimate, expected, expected_error=0.0):
    return bool(np.abs(z_scores(estimate, expected, expected_error)).max() < LIMIT)


def table_scores(result, name):
    """z[time] of each column of a reference that the result has.

    For a share that is too small to have been seen, the reference's own gives the error.
    """
    rows, scores = reference(name), {}
    for key in (key for key in rows[0] if f"{key}_err" in rows[0] and key in result.datasets):
        expected = [np.array([row[column] for row in rows]) for column in (key, f"{key}_err")]
        value, error = result.estimate(key)
        if key == "escaped":
            chains = result.attributes["all_chains"]
            error = np.maximum(error, np.sqrt(expected[0] / chains))
        scores[key] = z_scores((value, error), *expected)
    assert len(scores) >= 3
    return scores


def agrees_with_table(result, name):
    return all(np.abs(z).max() < LIMIT for z in table_scores(result, name).values())


def critical_mass(start, h_tilde, dynamics, direction):
    """The a at which the edge of the condensing region has this h / a^2."""
    return boundary(start, dynamics, direction)[0][0] * mass_on_branch(h_tilde, dynamics, direction)
