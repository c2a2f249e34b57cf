"""data/format_1 was written by release 1.0.0 and must never be regenerated.

It holds a finished sweep of every kind of study, and its results.h5.
"""

import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

from c2c_hpc import open_results
from c2c_hpc.storage.checkpoint import read_checkpoint

from ..harness import agrees
from ..jobs import Job, dataset_bytes

STORED = Path(__file__).parents[1] / "data" / "format_1"
MEASURED = ("a", "h", "j_a", "j_h", "C", "L", "Y2", "mass_distribution")


def stored_job(folder):
    job = Job(folder, (STORED / "checkpoints" / "_run" / "input.yaml").read_text())
    shutil.copytree(STORED, job.output)
    return job


def test_results_open_whole():
    records = [
        record
        for study in open_results(STORED).values()
        for record in (*study, *study.fits.values())
    ]
    read = {f"{record.path[1:]}/{name}": record[name] for record in records for name in record}
    assert set(read) == {
        name for name in dataset_bytes(STORED / "results.h5") if not name.endswith("_err")
    }
    with h5py.File(STORED / "results.h5") as file:
        for name, estimate in read.items():
            assert np.array_equal(estimate.value, file[name][()], equal_nan=True)


def test_checkpoints_give_the_stored_results_again(tmp_path):
    job = stored_job(tmp_path)
    job.analyze_here()
    for name, study in open_results(STORED).items():
        for old, new in zip(study, job.results()[name], strict=True):
            assert set(old) <= set(new)
            for dataset in set(MEASURED) & set(old):
                assert new[dataset].value == pytest.approx(old[dataset].value, rel=1e-7)


def test_checkpoints_resume(tmp_path):
    job = stored_job(tmp_path)
    before = {path: read_checkpoint(path).state for path in job.checkpoints()}
    job.edit("sweeps: 1024", "sweeps: 8192")
    assert f"resuming from {len(before)} checkpoints" in job.run_here()
    assert job.checkpoints() == list(before)
    assert all(
        read_checkpoint(path).state.swept == state.swept + 7168 for path, state in before.items()
    )
    exact = job.results()["exact"][0]
    assert agrees(exact["j_a"], exact["exact/j_a"].value)
    assert not agrees(exact["j_a"], 1.2 * exact["exact/j_a"].value)
