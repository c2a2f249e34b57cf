"""Other sites and other ways to launch, on a real Slurm.

usage: python -m tests.campaigns.sites VENV [TRIAL...]

`stale_names` needs bindfs.
"""

import shutil
import sys
import time

from ..cluster.test_stopping import fake_program, saved_sweeps
from ..jobs import Job, command, one_study
from .nodes import cluster, wait

# Nothing is saved unless a stop saves it.
ENDLESS = "checkpoint_every: 1h\n" + one_study("N: 8, seeds: 4, sweeps: 1e11")

SMALL = one_study("N: [8, 9, 10], seeds: 4, sweeps: 300")


def log_of(job):
    path = job.input.with_name("log")
    return path.read_text() if path.exists() else ""


def ended(nodes, number):
    wait(lambda: nodes.fields(number)["JobState"] in ("COMPLETED", "FAILED", "CANCELLED"))
    return "{JobState} {ExitCode}".format(**nodes.fields(number))


def is_right(job):
    whole = Job(job.input.parent / "whole", job.input.read_text())
    whole.run_here()
    return not job.differences(whole)


def computing(nodes, job, *options, **variables):
    number = nodes.submit(job, *options, SLICE_SECONDS="0.5", **variables)
    wait((job.output / "checkpoints" / "_run" / "progress.json").exists)
    time.sleep(4)
    return number


def unshared(nodes, job):
    job.output = "/tmp/of_one_node"
    return ended(nodes, nodes.submit(job)), log_of(job).splitlines()[0]


def local_cache(nodes, job):
    state = ended(nodes, nodes.submit(job, NUMBA_CACHE_DIR="/tmp/cache"))
    return state, [line for line in log_of(job).splitlines() if "compiling" in line], is_right(job)


def stale_names(nodes, job):
    real, seen = job.input.with_name("real"), job.output
    for folder in (real, seen):
        folder.mkdir()
    for node in ("n1", "n2", "n3"):
        nodes.do("on", node, "bindfs", "-o", "negative_timeout=30", real, seen)
    script = ["sbatch", "--parsable", "-A", "root", "-p", "debug", "-n", 4]
    arguments = ["jobs/sweep.slurm", job.input, "--output", seen]
    state = ended(nodes, nodes.slurm(*script, "-o", job.input.with_name("log"), *arguments))
    job.output = real
    return state, "could not be drawn" not in log_of(job), is_right(job)


def salloc(nodes, job):
    program = [f"{nodes.env['C2C_VENV']}/bin/python", "-m", "c2c_hpc", job.input, "--ranks", "all"]
    log = nodes.slurm("salloc", "-N", 2, "-n", 4, *program, "--output", job.output, "--no-figures")
    return log.splitlines()[0], is_right(job)


def array(nodes, job):
    """The last task has the array's own ID. It is warned, and its sibling must run on."""
    parts = [Job(job.input.parent / f"part{k}", ENDLESS) for k in range(2)]
    own = job.input.parent / "part$SLURM_ARRAY_TASK_ID"
    job.input, job.output = own / "input.yaml", own / "out"
    log = ["-o", parts[0].input.parent.with_name("log%a")]
    number = nodes.submit(job, "--array=0-1", "-n", 2, *log, SLICE_SECONDS="0.5")
    wait(lambda: all((one.output / "checkpoints/_run/progress.json").exists() for one in parts))
    time.sleep(3)
    nodes.slurm("scancel", "-b", "-s", "USR1", f"{number}_1")
    wait(lambda: nodes.fields(f"{number}_1")["Restarts"] == "1")
    sibling = nodes.fields(f"{number}_0")
    nodes.slurm("scancel", number)
    wait(lambda: not nodes.slurm("squeue", "-h"))
    return f"the sibling: {sibling['JobState']}, {sibling['Restarts']} restarts"


def suspended(nodes, job):
    """With no flock, a second job takes the folder over."""
    job.input.write_text(ENDLESS)
    first = computing(nodes, job, "-n", 2, NO_FLOCK="1")
    nodes.slurm("scontrol", "suspend", first)
    second = nodes.submit(job, "-n", 2, NO_FLOCK="1", SLICE_SECONDS="0.5")
    wait(lambda: log_of(job).count("on 2 ranks") == 2)
    nodes.slurm("scontrol", "resume", first)
    state, written = ended(nodes, first), saved_sweeps(job)
    nodes.slurm("scancel", second)
    wait(lambda: not nodes.slurm("squeue", "-h"))
    return state, "taken over" in log_of(job), f"it wrote {written}"


def cut_off_root(nodes, job):
    """The whole job is on that node, and goes on in the folder."""
    job.input.write_text(ENDLESS)
    number = computing(nodes, job, "-n", 2)
    nodes.do("cut", node := nodes.ranks(number)[0][0])
    wait(lambda: "earlier start of this job" in log_of(job))
    nodes.do("mend", node)
    wait(lambda: log_of(job).count("on 2 ranks") == 2)
    restarts = nodes.fields(number)["Restarts"]
    nodes.slurm("scancel", number)
    wait(lambda: not nodes.slurm("squeue", "-h"))
    return f"computing again after {restarts} restarts", command("status", job.output).split()[0]


def without_srun(nodes, job):
    job.input.write_text(ENDLESS)
    refusing = f'case "$*" in *--overlap*) exit 1;; esac; exec {shutil.which("srun")} "$@"'
    number = computing(
        nodes, job, PATH=fake_program(job.input.parent, "srun", refusing), SAVE_SECONDS="3"
    )
    nodes.slurm("scancel", number)
    wait(lambda: not nodes.slurm("squeue", "-h"))
    return log_of(job).splitlines()[0], f"scancel saved {len(saved_sweeps(job))} of 4"


TRIALS = (salloc, array, unshared, suspended, local_cache, stale_names, cut_off_root, without_srun)

if __name__ == "__main__":
    with cluster(sys.argv[1]) as nodes:
        for trial in TRIALS:
            if trial.__name__ in (sys.argv[2:] or [trial.__name__]):
                outcome = trial(nodes, Job(nodes.folder / trial.__name__, SMALL))
                print(f"{trial.__name__}: {outcome}", flush=True)
