import hashlib
import random
from dataclasses import replace

import numpy as np
import pytest

from c2c_hpc.errors import InputError
from c2c_hpc.storage.checkpoint import (
    DamagedCheckpoint,
    peek_state,
    read_checkpoint,
    write_checkpoint,
)

from ..campaigns.kills import kill_at_random, kill_while_writing
from ..faults import WRITE_STAGES
from ..jobs import EVERY_KIND, Job, one_study


@pytest.mark.slow
def test_kills_at_random_moments_and_inside_writes_change_no_bit(tmp_path, uninterrupted):
    job, chance = Job(tmp_path, EVERY_KIND), random.Random(0)
    for ranks, stage in enumerate(WRITE_STAGES):
        kill_while_writing(job, stage, ".ckpt", ranks % 3)
    assert sum(kill_at_random(job, chance, ranks) for ranks in (3, 0, 2)) > 0
    kill_while_writing(job, "while_writing", ".h5", 2)
    log = job.run(ranks=2)
    assert "resuming from" in log
    assert "damaged" not in log
    assert job.differences(uninterrupted) == []
    assert not list(job.output.rglob("*.c2c-tmp"))


def test_the_warm_up_is_checkpointed(tmp_path):
    text = "checkpoint_every: 0.001s\n" + one_study("N: 16, seeds: 1, sweeps: 100, warmup: 1e5")
    job, reference = Job(tmp_path / "killed", text), Job(tmp_path / "whole", text)
    kill_while_writing(job, "after_rename", ".ckpt", 0)
    assert 0 < peek_state(job.checkpoints()[0]).swept < 100_000
    job.run_here()
    reference.run_here()
    assert job.differences(reference) == []


def test_a_kill_while_writing_results_leaves_the_old_file(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    kill_while_writing(job, "while_writing", ".h5", 0)
    assert job.differences(uninterrupted) == []


def test_damaged_checkpoints_are_named_set_aside_and_recomputed(tmp_path, uninterrupted):
    job = Job.copy_of(uninterrupted, tmp_path)
    victims = [
        next(job.output.glob(f"checkpoints/{study}/*/seed-00001.ckpt"))
        for study in ("fan", "gradient", "rings", "isolated")
    ]
    content = bytearray(victims[0].read_bytes())
    content[len(content) // 2] ^= 1
    victims[0].write_bytes(content)
    victims[1].write_bytes(victims[1].read_bytes()[:-100])
    victims[2].write_bytes(b"")
    with_nan = read_checkpoint(victims[3])  # as release 1.1.0 could save it
    write_checkpoint(
        victims[3], replace(with_nan, arrays=with_nan.arrays | {"c": with_nan.arrays["c"] * np.nan})
    )
    log = job.run_here()
    for victim in victims:
        assert f"{victim} is damaged" in log
        assert len(list(victim.parent.glob(f"{victim.name}.damaged-*"))) == 1
    assert job.differences(uninterrupted) == []


def test_a_newer_format_is_refused_and_not_taken_for_damage(tmp_path, uninterrupted):
    content = (
        uninterrupted.checkpoints()[-1]
        .read_bytes()[:-32]
        .replace(b'"format_version": 1', b'"format_version": 9')
    )
    (tmp_path / "new").write_bytes(content + hashlib.sha256(content).digest())
    (tmp_path / "torn").write_bytes(content + bytes(32))
    with pytest.raises(InputError, match="Upgrade"):
        read_checkpoint(tmp_path / "new")
    with pytest.raises(DamagedCheckpoint):
        read_checkpoint(tmp_path / "torn")
