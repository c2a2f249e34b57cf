"""SIGKILL at random moments and at each stage of a write.

usage: python -m tests.campaigns.kills [KILLS]
"""

import itertools
import random
import signal
import sys
import tempfile
import time
from pathlib import Path

from ..faults import WRITE_STAGES
from ..jobs import EVERY_KIND, Job, finish, kill

IN_TIME = """\
  in_time: {kind: ness, left: {a: 1, h: 1.5}, right: {a: 1, h: 2}, current_noise: true,
    correlations: all, measure: {q: q.py:q}, correlate: {q: q.py:q, modes: fourier_modes},
    measure_every: 8, longest_lag: 500}
"""


def job_in(folder):
    job = Job(folder, EVERY_KIND + IN_TIME)
    (folder / "q.py").write_text("def q(carried):\n    return carried[:, 0]\n")
    return job


def saved_state(job):
    return [(path, path.stat().st_mtime_ns) for path in job.checkpoints()]


def kill_at_random(job, chance, ranks):
    """Mostly after the job has begun to save. Returns False if it finished first."""
    before, process = saved_state(job), job.start(ranks=ranks)
    if chance.random() < 0.15:
        time.sleep(chance.uniform(0, 2))
    else:
        while process.poll() is None and saved_state(job) == before:
            time.sleep(0.01)
        time.sleep(chance.uniform(0, 0.4))
    log = kill(process)
    assert process.returncode in (0, -signal.SIGKILL) or "error" not in log, log
    return process.returncode != 0


def kill_while_writing(job, stage, suffix, ranks):
    process = job.start(ranks=ranks, fault=f"kill:{stage}:{suffix}:{3 if suffix == '.ckpt' else 1}")
    log = finish(process, None)
    assert process.returncode != 0, log


def campaign(folder, kills):
    reference = job_in(folder / "reference")
    reference.run()
    chance, landed = random.Random(1), 0
    for number in itertools.count():
        job, before = job_in(folder / str(number)), landed
        if number == 0:
            for suffix, stage in itertools.product((".ckpt", ".h5"), WRITE_STAGES):
                kill_while_writing(job, stage, suffix, chance.randrange(4))
        while number and landed < kills and kill_at_random(job, chance, chance.randrange(5)):
            landed += 1
        log = job.run(ranks=chance.randrange(4))
        assert "damaged" not in log, log
        assert job.differences(reference) == []
        print(f"sweep {number}: {landed - before or 'staged'} kills, identical", flush=True)
        if landed >= kills:
            return


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        campaign(Path(scratch), int(sys.argv[1]) if len(sys.argv) > 1 else 50)
