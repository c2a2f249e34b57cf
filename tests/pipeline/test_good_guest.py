"""`run`, `predict`, `select` and `derive` inside a user's own program."""

import os
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.pipeline import steps
from c2c_hpc.pipeline.load import load_sweep, sweep_of_dict

from ..cluster.test_stopping import saved_sweeps
from ..jobs import ENDLESS, Job, finish
from .test_from_python import script

LEFT, RIGHT = {"beta": 0.1, "m": -1}, {"beta": 0, "m": -1}
TRANSIENT = {"kind": "transient", "N": 4, "start": {"a": 1, "h": 2}, "seeds": 2}


def sweep(base_seed=0, **changes):
    study = {"kind": "ness", "N": 8, "left": LEFT, "right": RIGHT, "seeds": 2, "sweeps": 100}
    return {"base_seed": base_seed, "studies": {"s": study | changes}}


def point_of(**study):
    return sweep_of_dict({"studies": {"s": study}}).points[0]


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
def test_a_loop_over_dicts_runs_each_and_all_stay_readable(here, capsys):
    dicts = [
        *(sweep(sweeps=200), sweep(N=9), sweep(1), sweep(dynamics="unpinned")),
        *(sweep(sweeps=50), sweep(sweeps=300), sweep(N=[7, 8], sweeps=300)),
    ]
    results = [c2c_hpc.run(one, figures=False) for one in dicts]
    for k, (one, found) in enumerate(zip(dicts, results, strict=True)):
        alone = c2c_hpc.run(one, f"alone{k}", figures=False)["s"][0]
        assert found["s"][0]["j_a"] == alone["j_a"]
        assert found["s"][0].derive(lambda p: p["j_h"] * 2) == alone.derive(lambda p: p["j_h"] * 2)
    assert len(c2c_hpc.open_results("results/notebook")["s"]) == 2
    for one in dicts[2:5]:
        capsys.readouterr()
        c2c_hpc.run(one, figures=False)
        assert "resuming" in capsys.readouterr().out
    with pytest.raises(InputError, match="base_seed: changed"):
        c2c_hpc.run(sweep(1), "alone0")
    shutil.rmtree("results")
    with pytest.raises(InputError, match=r"folder .*notebook is gone"):
        results[0]["s"][0]["a"]


@pytest.mark.slow
def test_pools_of_threads_and_processes_leave_the_process_as_it_was(here):
    text = f"""
import os, matplotlib, scipy.linalg, threadpoolctl
from concurrent.futures import ThreadPoolExecutor
from multiprocessing import Pool
threadpoolctl.threadpool_limits(2)
def state():
    pools = [pool["num_threads"] for pool in threadpoolctl.threadpool_info()]
    return pools, dict(dict.items(matplotlib.rcParams)), sys.stdout, sys.stderr
dicts, before = {[sweep(N=n, sweeps=1000 * n) for n in (8, 9, 10)]!r}, state()
with ThreadPoolExecutor(3) as threads:
    by_threads = list(threads.map(c2c_hpc.run, dicts))
assert state() == before
os.mkdir("other"), os.chdir("other")
with Pool(2) as pool:
    by_processes = pool.starmap(c2c_hpc.run, [(one, None, None, False) for one in dicts])
for one, other in zip(by_threads, by_processes):
    assert one["s"][0]["j_a"] == other["s"][0]["j_a"]
"""
    assert "could not be drawn" not in finish(script(text))


def test_leaving_a_pool_early_saves_and_ends_the_worker(tmp_path):
    text = """
import os, time
from multiprocessing import Pool
with Pool(1) as pool:
    pool.apply_async(c2c_hpc.run, sys.argv[1:3])
    while not os.path.exists(sys.argv[2] + "/checkpoints/_run/progress.json"):
        time.sleep(0.01)
print("left")
"""
    job = Job(tmp_path, ENDLESS)
    assert "left" in finish(script(text, job.input, job.output))
    assert saved_sweeps(job)


def test_paths_are_fixed_at_the_start(here, monkeypatch):
    (here / "elsewhere").mkdir()
    simulate = steps.simulate
    monkeypatch.setattr(steps, "simulate", lambda *a: os.chdir("elsewhere") or simulate(*a))
    assert not c2c_hpc.run(sweep(), "out", figures=False).partial
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    "like", [np.float64, np.array, xr.DataArray, str, lambda x: pd.Series([x]), lambda x: (x,)]
)
def test_numbers_of_any_kind_are_taken(like):
    left = {"beta": like(0.1), "m": like(-1.0)}
    assert c2c_hpc.predict(left, RIGHT, np.int16(20)).j_a == c2c_hpc.predict(LEFT, RIGHT, 20).j_a
    exact = c2c_hpc.exact_unpinned(left, RIGHT, xr.DataArray(5), "false")
    assert (exact.j_a, exact.C) == (c2c_hpc.exact_unpinned(LEFT, RIGHT, 5).j_a, None)
    assert point_of(kind="ness", left=left, right=RIGHT).setup.left.state.beta == 0.1


@pytest.mark.parametrize(
    ("given", "times"),
    [
        (np.geomspace(1, 256, 9), 2 ** np.arange(9)),
        (list(np.geomspace(1, 256, 9)), 2 ** np.arange(9)),
        (np.geomspace(1, 3, 9), [1, 2, 3]),
        (xr.DataArray([0, 5]), [0, 5]),
        ({"start": 0, "stop": 10, "count": 4}, [0, 3, 7, 10]),
    ],
)
def test_times_are_rounded_like_a_range(given, times):
    assert point_of(**TRANSIENT, times=given).schedule.times == tuple(times)


@pytest.mark.parametrize(
    "state",
    [
        {"a": np.float32(0.1), "h": np.float32(0.02) * np.float32(1.0000001)},
        {"a": np.float32(1e-6), "h_tilde": 2},
        {"a": 1e6 * (1 + 1e-15), "h_tilde": 2 + 1e-13},
        {"beta": 0.3 - 3 * 0.1, "m": -1},
    ],
)
def test_rounding_noise_at_a_limit_is_no_error(state):
    point = point_of(kind="ness", left=state, right=RIGHT, N=3 - 4e-16)
    assert point.setup.left.state.h_tilde == 2
    with pytest.raises(InputError, match="h_tilde"):
        point_of(kind="ness", left={"a": 1, "h": 2.00001}, right=RIGHT)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    two = sweep(left={"beta": [0.1, np.float32(0.2)], "m": -1}, seeds=8)
    return c2c_hpc.run(two, tmp_path_factory.mktemp("two"), np.int64(1), False)["s"]


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        ({"beta_left": np.float32(0.1)}, [0]),
        ({"beta_left": 0.2}, [1]),
        ({"beta_left": 0.1000001}, []),
        ({"Beta_Left": xr.DataArray([0.1, 0.3])}, [0]),
        ({"beta_left": {"start": 0, "stop": 0.1, "count": 3}}, [0]),
        ({"dynamics": "Pinned", "N": "8", "sweeps": "1e2", "correlations": "no"}, [0, 1]),
        ({"dynamics": "unpinned"}, []),
    ],
)
def test_select_takes_what_the_input_takes(study, wanted, found):
    assert study.select(**wanted) == [study[k] for k in found]


def test_an_estimate_is_not_taken_for_two_values(study):
    state = {"a": study[0]["largest_peak"], "h_tilde": 1.5}
    with pytest.raises(InputError, match=r"s\.left\.a: this is an Estimate"):
        c2c_hpc.run(sweep(left=state))
    with pytest.raises(InputError, match=r"left\.a: this is an Estimate"):
        c2c_hpc.predict(state, RIGHT)


def test_derive_refuses_what_it_cannot_carry(study):
    point, other = study[0], study[1]["j_a"]
    for function, words in [
        (lambda p: p["j_a"] and None, "lack a `return`"),
        (lambda p: [p["j_a"], None], "a number or an array"),
        (lambda p: np.fft.fft(p["a"]), "complex"),
        (lambda p: point["a"].value.mean(), "reads nothing"),
        (lambda p: np.array([p["j_a"], other]), "into an array"),
        (lambda p: p["a"][p["a"] > point["a"].value], "on a resample"),
    ]:
        with pytest.raises(InputError, match=words):
            point.derive(function)
    ratio = point.derive(lambda p: p["j_a"] / other.value)
    assert ratio.error == pytest.approx(point["j_a"].error / abs(other.value))
    assert tuple(point.derive(lambda p: p["j_a"] / other)) == pytest.approx(
        tuple(point["j_a"] / other)
    )
    assert tuple(point.derive(lambda p: p["j_h"] / point["j_a"])) == pytest.approx(
        tuple(point["j_h"] / point["j_a"]), rel=0.1
    )


@pytest.mark.slow
@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_later_times_archive_nothing_and_an_opened_point_keeps_its_own(here, dynamics):
    def run(*times):
        study = TRANSIENT | {"times": times, "dynamics": dynamics}
        return c2c_hpc.run({"studies": {"s": study}}, figures=False)["s"][0]

    first = run(0, 4, 8)
    before = first["a"], first.derive(lambda p: p["h"].sum())
    assert run(0, 4, 8, 16, 32)["a"].value.shape == (5, 4)
    assert not Path("results/notebook/superseded").exists()
    assert np.array_equal(tuple(first["a"]), tuple(before[0]))
    assert first.derive(lambda p: p["h"].sum()) == before[1]
    with pytest.raises(InputError, match="later times have changed"):
        first["excess_fourth_exponent"]
    run(0, 8, 16, 32, 64)
    assert Path("results/notebook/superseded").exists()


def test_a_superseded_input_has_its_files(tmp_path):
    text = "studies: {s: {kind: transient, N: 3, times: 1, start: {file: ../m.txt}}}"
    job = Job(tmp_path / "job", text)
    for masses in ("1 2 4", "5 6 7"):
        (tmp_path / "m.txt").write_text(masses)
        job.run_here()
    (kept,) = job.output.glob("superseded/*/input.yaml")
    assert list(load_sweep(kept).files["../m.txt"].values) == [1, 2, 4]
