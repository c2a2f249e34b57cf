import json
import os
import pty
import time

import h5py
import psutil
import pytest

from c2c_hpc import exact_unpinned

from ..harness import agrees
from ..jobs import ENDLESS, EVERY_KIND, FULL_SPEED, Job, command, kill, one_study
from ..warm_start import COLD


@pytest.mark.slow
@pytest.mark.parametrize(("ranks", "env"), [(2, COLD), (5, {})], ids=["2", "5"])
@pytest.mark.mpi
def test_results_are_the_same_on_any_rank_count(tmp_path, uninterrupted, ranks, env):
    """One case starts cold, because forked ranks share a hash seed and real ranks do not."""
    job = Job(tmp_path, EVERY_KIND)
    log = job.run(ranks=ranks, env=env)
    assert job.differences(uninterrupted) == []
    assert ("parallel HDF5" if h5py.get_config().mpi else "serial HDF5") in log
    assert "100.0% done" in log
    assert "\r" not in log
    assert "L_ah = " in log


def test_another_base_seed_gives_other_numbers(tmp_path):
    first, second = (
        Job(tmp_path / str(n), f"base_seed: {n}\n" + one_study("N: 8, sweeps: 100")) for n in (1, 2)
    )
    first.run_here()
    second.run_here()
    assert "s/0000/j_a" in first.differences(second)


@pytest.mark.mpio
@pytest.mark.mpi
def test_parallel_hdf5_with_ranks_that_have_nothing_to_write(tmp_path):
    text = one_study("N: [8, 9], seeds: 1, sweeps: 1000, correlations: true")
    alone, together = Job(tmp_path / "alone", text), Job(tmp_path / "together", text)
    assert "serial HDF5" in alone.run()
    assert "parallel HDF5 (mpio) from 4 ranks" in together.run(ranks=4)
    assert together.differences(alone) == []
    assert together.results()["s"][1].attrs.keys() == alone.results()["s"][1].attrs.keys()


@pytest.mark.slow
def test_unpinned_chain_matches_its_exact_solution(tmp_path):
    left, right = {"beta": 2, "m": 1}, {"beta": 0, "m": -1}
    study = {
        "kind": "ness",
        "dynamics": "unpinned",
        "N": 10,
        "left": left,
        "right": right,
        "correlations": True,
    }
    job = Job(tmp_path, json.dumps({"studies": {"s": study | {"sweeps": 3e4, "seeds": 32}}}))
    job.run(ranks=3)
    point = job.results()["s"][0]
    exact, wrong = exact_unpinned(left, right, 10), exact_unpinned({"beta": 2, "m": 1.5}, right, 10)
    for name in ("a", "h", "j_a", "j_h", "C"):
        assert agrees(point[name], getattr(exact, name)), name
        assert not agrees(point[name], getattr(wrong, name)), name
    assert not agrees((point["C"].value[4, 5], point["C"].error[4, 5]), 0)
    assert agrees(point["C_rescaled"], exact.C * 10 / 2)


@pytest.mark.slow
@pytest.mark.mpi
def test_ranks_beyond_the_tasks_sleep(tmp_path):
    job = Job(tmp_path, ENDLESS.replace("seeds: 4", "seeds: 1"))
    process = job.start_computing(ranks=4, env=FULL_SPEED | COLD)
    try:
        ranks = [
            child
            for child in psutil.Process(process.pid).children(recursive=True)
            if "python" in child.name()
        ]
        time.sleep(3)
        before = [sum(rank.cpu_times()[:2]) for rank in ranks]
        time.sleep(3)
        used = sorted(
            sum(rank.cpu_times()[:2]) - earlier for rank, earlier in zip(ranks, before, strict=True)
        )
    finally:
        kill(process)
    assert len(used) == 4
    assert used[2] < 0.2 * used[3]


@pytest.mark.slow
def test_workers_have_one_thread_and_load_nothing_heavy(tmp_path):
    job = Job(tmp_path, one_study("N: 8, seeds: 2, sweeps: 100"))
    log = job.run(ranks=2, fault="show_what_is_loaded", env=COLD | {"OPENBLAS_NUM_THREADS": "2"})
    assert [line for line in log.splitlines() if line.startswith("threads")] == [
        "threads [1] heavy []"
    ] * 2


@pytest.mark.slow
@pytest.mark.parametrize("ranks", [0, 2])
@pytest.mark.mpi
def test_progress_is_a_bar_on_a_terminal(tmp_path, ranks):
    screen, terminal = pty.openpty()
    Job(tmp_path, one_study("N: 8, sweeps: 100")).run(ranks=ranks, env=COLD, stderr=terminal)
    os.set_blocking(screen, False)
    assert "\r" in (shown := os.read(screen, 1 << 16).decode())
    assert "100.0% done" in shown
    os.close(screen)
    os.close(terminal)


@pytest.mark.mpi
def test_bad_input_is_reported_once_and_nothing_is_written(tmp_path):
    job = Job(tmp_path, one_study("sweps: 10"))
    log = job.run(ranks=3, expect=2)
    assert log.count("Did you mean `sweeps`") == 1
    assert "Traceback" not in log
    assert not job.output.exists()
    assert command(job.input, "--waltime", ranks=3, expect=2).count("unrecognized") == 1


@pytest.mark.slow
@pytest.mark.mpi
def test_analysing_twice_counts_nothing_twice(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    command("analyze", job.output, "--no-figures", ranks=2)
    job.run_here()
    assert job.differences(uninterrupted) == []
