"""results.h5 opens in netCDF4 and in xarray, with named axes."""

import shutil

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr

from c2c_hpc import open_results

from ..jobs import Job, command, dataset_bytes
from .test_released_formats import FORMAT_3, each_format, stored_job

# The names of these measurements are also those of dimensions.
FUNCTIONS = """
site = lambda c: c.argmax(axis=1)
energy = lambda c: c * c
time = lambda c: c[:, 0]
pairs = lambda c: c[:, :3, None] * c[:, None, :]
"""
MEASURE = "{site: f.py:site, energy: f.py:energy, time: f.py:time, pairs: f.py:pairs}"
WITH_FUNCTIONS = f"""
defaults: {{N: 6, sweeps: 500, seeds: 2}}
studies:
  ring: {{kind: closed, at: {{a: 1, h: 2}}, rate: 0.5, measure: {MEASURE}}}
  timed: {{kind: transient, start: {{masses: [[1, 2, 3, 4, 5, 7], [1, 1, 1, 1, 1, 2]]}},
    times: [0, 3], measure: {MEASURE}}}
"""


def plain(dimensions):
    """A dimension gives way to a measurement that has its name."""
    return tuple(name.removesuffix("_axis") for name in dimensions)


def assert_opens(path):
    records = [record for study in open_results(path).values() for record in study.records]
    with netCDF4.Dataset(path) as file:
        for record in records:
            for name in record:
                assert plain(file[f"{record.path}/{name}"].dimensions) == record.dimensions.of[name]
            flags = {key: one for key, one in record.attrs.items() if isinstance(one, bool)}
            assert {key: file[record.path].getncattr(key) for key in flags} == flags
            assert "partial" in flags and "partial" in file.ncattrs()
    with xr.open_datatree(path, engine="netcdf4") as tree:
        for record in (record for record in records if "L" in record):
            L = tree[f"{record.path}/L"]
            assert L.sel(current="a", force="h") == record["L"].value[0, 1]
    for engine in ("netcdf4", "h5netcdf"):
        with xr.open_datatree(path, engine=engine) as tree:
            assert not [name for node in tree.subtree for name in node.dims if "phony" in name]
            for record in records:
                assert tree[record.path].attrs["dynamics"] == record.attrs["dynamics"]
                for name, estimate in zip(record, record.read(*record), strict=True):
                    found = tree[f"{record.path}/{name}"]
                    assert plain(found.dims) == record.dimensions.of[name]
                    assert np.array_equal(found, estimate.value, equal_nan=True)


@pytest.mark.parametrize(
    "ranks", [0, pytest.param(2, marks=[pytest.mark.mpi, pytest.mark.mpio], id="parallel HDF5")]
)
def test_every_kind_of_study(tmp_path, uninterrupted, ranks):
    jobs = [Job.copy_of(uninterrupted, tmp_path / "every"), Job(tmp_path, WITH_FUNCTIONS)]
    (tmp_path / "f.py").write_text(FUNCTIONS)
    jobs[1].run_here()
    for job in jobs:
        if ranks:
            assert "parallel HDF5" in command("analyze", job.output, "--no-figures", ranks=ranks)
        assert_opens(job.output / "results.h5")
    with xr.open_datatree(jobs[0].output / "results.h5") as tree:
        a = jobs[0].results()["draining"][0]["a"]
        assert tree["draining/0000/a"].sel(time=100, site=12) == a.value[2, 11]


def test_h5py_and_open_results_still_give_booleans_and_h5py_gives_bytes(uninterrupted):
    assert uninterrupted.results()["rings"][0].attrs["target_met"] is True
    with h5py.File(uninterrupted.output / "results.h5") as file:
        point = file["rings/0000"]
        assert point.attrs["target_met"] is np.True_ and file.attrs["partial"] is np.False_
        for name in ("current", "dimensions/current"):
            assert np.char.decode(point[name][()]).tolist() == ["a", "h"]


def test_the_file_of_release_1_2_does_not_open():
    with pytest.raises((AttributeError, KeyError, OSError, RuntimeError, ValueError)):
        assert_opens(FORMAT_3 / "results.h5")


@pytest.mark.slow
@each_format
@pytest.mark.parametrize("has_checkpoints", [True, False])
def test_analyze_mends_a_released_file(stored, tmp_path, has_checkpoints):
    job = stored_job(stored, tmp_path)
    if not has_checkpoints:
        shutil.rmtree(job.output / "checkpoints")
    job.analyze_here()
    assert_opens(job.output / "results.h5")
    old, new = dataset_bytes(stored / "results.h5"), dataset_bytes(job.output / "results.h5")
    assert old.keys() <= new.keys()
    if not has_checkpoints:
        with (
            h5py.File(stored / "results.h5") as before,
            h5py.File(job.output / "results.h5") as now,
        ):
            for name in (name for name in old if old[name] != new[name]):  # labels are wider
                assert before[name].dtype.kind == "S" and list(before[name]) == list(now[name])
        assert not (job.output / "superseded").exists()
        with h5py.File(stored / "results.h5") as file:
            assert job.results().provenance == dict(file["provenance"].attrs)
