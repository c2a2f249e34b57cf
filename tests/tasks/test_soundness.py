"""A chain that goes wrong stops its point, and a checkpoint that is merely different is kept."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

from c2c_hpc.errors import InputError, RunError
from c2c_hpc.storage.checkpoint import read_checkpoint, write_checkpoint
from c2c_hpc.tasks.simulation import Simulation
from c2c_hpc.tasks.soundness import BrokenChain

from ..harness import simulate_dict
from ..jobs import Job, one_study

TWO = """\
checkpoint_every: 0.001s
defaults: {N: 16, seeds: 2, sweeps: 3000}
studies:
  sound: {kind: closed, at: {a: 1, h: 1.5}}
  struck: {%s}
"""
RING = "kind: closed, at: {a: 1, h: 2}"
OPEN = "kind: ness, left: {a: 1, h: 2}, right: {a: 1, h: 2}"
WALLS = "kind: transient, left: wall, right: wall, start: {a: 1, h: 2}, times: [9, 3000]"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "change", "words"),
    [
        (OPEN, np.nan, "not a finite number"),
        (OPEN, np.inf, "not a finite number"),
        (RING, 1e-6, "not kept its mass"),
        (WALLS, 1e-6, "not kept its mass"),
        (OPEN, -1e3, "negative"),
    ],
)
def test_a_broken_chain_stops_its_point_alone(tmp_path, monkeypatch, study, change, words):
    job, clean = Job(tmp_path / "struck", TWO % study), Job(tmp_path / "clean", TWO % study)
    clean.run_here()
    advance = Simulation.advance

    def striking(self, goal):
        finished = advance(self, goal)
        if self.point.study == "struck" and self.seed == 1 and self.state.swept > 2500:
            self.c[0, 3, 7] += change
            return True
        return finished

    with monkeypatch.context() as patch:
        patch.setattr(Simulation, "advance", striking)
        # A checkpoint can fall only between slices, so some must end before the strike.
        patch.setattr("c2c_hpc.tasks.simulation.SLICE_MOVES", 100 * 16 * 64)
        with pytest.raises(RunError, match=f"seed 1 of struck/0000 .*{words}.*memory") as failure:
            job.run_here()
    assert failure.value.exit_code == 1
    assert job.results()["sound"][0]["Y2"] == clean.results()["sound"][0]["Y2"]
    assert job.results()["struck"][0].attrs["partial"]
    assert np.isfinite(job.results()["struck"][0]["Y2"].value).all()
    assert 0 < read_checkpoint(job.checkpoints()[-1]).state.swept <= 2500
    job.run_here()
    assert job.differences(clean) == []


@pytest.mark.mpi
def test_it_does_so_on_several_ranks(tmp_path):
    job = Job(tmp_path, TWO % RING)
    log = job.run(ranks=2, fault="broken_chain:struck", expect=1)
    assert "of struck/0000 failed its check" in log
    assert not job.results()["sound"][0].attrs["partial"]


def with_more_sums(job, _other):
    saved = read_checkpoint(path := job.checkpoints()[0])
    lengths = saved.header["block_lengths"] | {"cubes": 16}
    arrays = saved.arrays | {"cubes": np.ones((1, 9))}
    write_checkpoint(
        path, replace(saved, arrays=arrays, header=saved.header | {"block_lengths": lengths})
    )


def with_fewer_sums(job, _other):
    saved = read_checkpoint(path := job.checkpoints()[0])
    del saved.arrays["peaks"], saved.header["block_lengths"]["peaks"]
    write_checkpoint(path, saved)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (with_more_sums, "intact.*also has the sums `cubes`"),
        (with_fewer_sums, "intact.*lacks the sums `peaks`"),
        (
            lambda job, other: shutil.copy(other.checkpoints()[0], job.checkpoints()[0]),
            "base_seed: changed from 5 to 0",
        ),
        (
            lambda job, other: shutil.copy(other.checkpoints()[0], job.checkpoints()[1]),
            "intact, but holds seed 0 .* base_seed 5 and not 0",
        ),
    ],
)
def test_a_healthy_checkpoint_is_never_called_damaged(tmp_path, change, words):
    text = one_study("N: 8, seeds: 2, sweeps: 100")
    job, other = Job(tmp_path / "job", text), Job(tmp_path / "other", f"base_seed: 5\n{text}")
    job.run_here()
    other.run_here()
    change(job, other)
    before = {path: path.read_bytes() for path in job.output.glob("checkpoints/s/*/*")}
    for command in (job.run_here, job.analyze_here):
        with pytest.raises(RunError, match=words) as refusal:
            command()
        assert refusal.value.exit_code == InputError.exit_code
    assert before == {path: path.read_bytes() for path in job.output.glob("checkpoints/s/*/*")}


@pytest.mark.filterwarnings("ignore:overflow:RuntimeWarning", "ignore:invalid:RuntimeWarning")
def test_sums_that_overflow_do_not_blame_the_node():
    ring = {"kind": "closed", "N": 4, "at": {"a": 1, "h": 1.5}, "sweeps": 300}
    with pytest.raises(BrokenChain, match=r"masses are sound.*rescale it") as failure:
        simulate_dict(ring | {"correlate": {"huge": lambda c: 1e200 * c[:, 0]}})
    assert "memory" not in str(failure.value)
