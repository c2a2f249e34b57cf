"""Ranks that die or hang, and launchers that misreport, with no queue and no root."""

import json
import os
import signal
import sys
import time

import psutil
import pytest

from c2c_hpc.cluster import pulse
from c2c_hpc.cluster.roll_call import RollCall
from c2c_hpc.cluster.supervisor import launcher
from c2c_hpc.cluster.watch import Action, LossWatch
from c2c_hpc.storage.incidents import record_incident

from ..jobs import ENDLESS, SLOW_SITE, Job, command, finish, one_study, start, wait_for
from ..warm_start import COLD
from .test_stopping import fake_program, saved_sweeps

HOST = os.uname().nodename
IMPATIENT = {"C2C_PATIENCE": "3"}


def ranks_of(process):
    found = {}
    for child in psutil.Process(process.pid).children(recursive=True):
        env = child.environ()
        if child.cmdline()[1:3] == ["-m", "c2c_hpc"]:
            found[int(env.get("OMPI_COMM_WORLD_RANK") or env["PMI_RANK"])] = child
    return found


def computing(job, *flags, **options):
    process = job.start_computing(*flags, **options)
    time.sleep(1)
    return process


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")  # for a warm cache
@pytest.mark.parametrize(("rank", "fate"), [(2, "kill"), (0, "kill"), (1, "suspend")])
def test_a_lost_rank_is_named_and_the_others_save(tmp_path, rank, fate):
    job = Job(tmp_path, ENDLESS)
    process = computing(job, "--ranks", 3, env=IMPATIENT | COLD)
    victim = ranks_of(process)[rank]
    getattr(victim, fate)()
    log = finish(process, 75)
    assert f"rank {rank} on {HOST} stopped answering" in log
    assert f"rank {rank} on {HOST}" in command("status", job.output)
    assert pulse.MARK not in log
    assert len(saved_sweeps(job)) == 2
    assert not psutil.wait_procs([victim], 10)[1] or victim.status() == psutil.STATUS_ZOMBIE


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")
@pytest.mark.parametrize(("rank", "how"), [(1, {"ranks": 2}), (0, {})])
def test_a_save_that_never_returns_is_named_after_a_stop(tmp_path, rank, how):
    """Under a bare mpirun rank 0 names it, and rank 0 itself is named by the supervisor."""
    job, flag = Job(tmp_path, ENDLESS), tmp_path / "stuck"
    flag.write_text(str(rank))
    env = IMPATIENT | SLOW_SITE | (COLD if how else {}) | {"STUCK": str(flag)}
    process = computing(job, *([] if how else ["--ranks", 2]), env=env, **how)
    process.send_signal(signal.SIGUSR1)
    assert f"rank {rank} on {HOST} did not" in finish(process, 75)
    assert f"rank {rank} on {HOST} did not" in command("status", job.output)
    assert len(saved_sweeps(job)) == 1


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")
def test_a_hung_rank_shows_in_the_status_and_ends_the_job_without_any_signal(tmp_path):
    job = Job(tmp_path, ENDLESS)
    process = computing(job, ranks=2, env=COLD | {"C2C_PATIENCE": "0.6"})
    ranks_of(process)[1].suspend()
    progress = job.output / "checkpoints" / "_run" / "progress.json"
    wait_for(lambda: json.loads(progress.read_text())["silent"], process)
    assert f"waiting for rank 1 on {HOST}" in command("status", job.output)
    assert f"rank 1 on {HOST} did not answer" in finish(process, 75)
    # Open MPI wakes a suspended rank before it ends it, and then that one saves too.
    assert len(saved_sweeps(job)) in (1, 2)


@pytest.mark.slow
@pytest.mark.parametrize("lie", [0, 1, 255])
@pytest.mark.parametrize(("text", "code"), [(one_study("N: 8, sweeps: 9"), 0), ("oops", 2)])
def test_the_ranks_word_counts_and_not_the_launchers(tmp_path, lie, text, code):
    job = Job(tmp_path, text)
    fake_program(tmp_path, "liar", f'"$@"; exit {lie}')
    program = [sys.executable, "-m", "c2c_hpc", job.input, "--output", job.output, "--no-figures"]
    command("supervise", tmp_path / "liar", *program, expect=code)


def test_a_launcher_that_exits_0_over_dead_ranks_has_not_finished(tmp_path):
    job = Job(tmp_path, ENDLESS)
    fake_program(tmp_path, "liar", '"$@"; exit 0')
    program = [sys.executable, "-m", "c2c_hpc", job.input, "--output", job.output]
    process = start("supervise", tmp_path / "liar", *program)
    wait_for((job.output / "checkpoints" / "_run" / "progress.json").exists, process)
    (liar,) = [one for one in psutil.Process(process.pid).children() if one.children()]
    liar.children()[0].kill()
    assert f"rank 0 on {HOST}" in finish(process, 75)
    fake_program(tmp_path, "idler", "exit 0")
    assert "no rank has said" in command("supervise", tmp_path / "idler", *program, expect=1)
    command("supervise", tmp_path / "idler", "my_script.py")


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.parametrize("delay", [0, 0.1, 0.25])
def test_a_request_to_stop_stands_however_early_it_comes(tmp_path, delay):
    process = Job(tmp_path, ENDLESS).start("--ranks", 2, env=COLD)
    wait_for(psutil.Process(process.pid).children, process)
    time.sleep(delay)
    process.terminate()
    finish(process, 75)


@pytest.mark.mpi
def test_a_stop_while_one_rank_is_still_starting(tmp_path):
    job = Job(tmp_path, ENDLESS)
    late = f'[ "$PMI_RANK$OMPI_COMM_WORLD_RANK" = 0 ] || {{ touch {tmp_path}/late; sleep 2; }}'
    fake_program(tmp_path, "slowly", f'{late}; exec "$@"')
    program = [sys.executable, "-m", "c2c_hpc", job.input, "--output", job.output]
    process = start("supervise", launcher(), "-n", 2, tmp_path / "slowly", *program)
    wait_for((tmp_path / "late").exists, process)
    time.sleep(0.5)
    process.terminate()
    assert "stopped early because it was asked" in finish(process, 75)


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")
def test_a_launcher_too_busy_to_see_its_ranks_leave_changes_no_exit_code(tmp_path):
    job = Job(tmp_path, one_study("N: 8, sweeps: 3e4"))
    process = job.start_computing("--ranks", 2)
    (mpirun,) = [one for one in psutil.Process(process.pid).children() if one.name() != "sh"]
    mpirun.suspend()
    wait_for((job.output / "report.html").exists, process)
    time.sleep(3)
    mpirun.resume()
    assert "improperly" not in finish(process)


def words(rank, **more):
    return pulse.MARK + json.dumps({"rank": rank, "host": "n1", "heard": False} | more) + "\n"


@pytest.mark.parametrize("cut", range(1, 70, 7))
def test_words_are_taken_out_of_the_log_wherever_it_is_cut(cut):
    roll, text = RollCall(), f"one\n{words(0)}a \x1e b\n{words(1, code=0)}two"
    assert roll.without_words(text[:cut]) + roll.without_words(text[cut:]) == "one\na  b\ntwo"
    assert (sorted(roll.ranks), roll.said("code")) == ([0, 1], 0)
    assert roll.without_words(f"\n 12: {words(12)}") == "\n"


def test_the_request_waits_for_mpi_and_is_repeated_until_all_have_heard():
    roll = RollCall()
    watch = LossWatch(roll, True)

    def actions(*said):
        found = []
        for _ in range(12):
            roll.now += 1
            roll.without_words("".join(said))
            found.append(watch.next_action(["SIGTERM"]))
        return found.count(Action.ASK), Action.KILL in found

    assert actions(words(0)) == (0, False)
    assert actions(words(0, joined=True, heard=True), words(1)) == (3, False)
    assert actions(words(0, joined=True, heard=True), words(1, heard=True)) == (0, False)


@pytest.mark.parametrize(("verdict_at", "killed_at"), [(3, 34), (62, 76)])
def test_ranks_that_have_given_up_on_one_get_little_time_to_leave(
    monkeypatch, verdict_at, killed_at
):
    monkeypatch.setattr("c2c_hpc.cluster.watch.patience", lambda: 30.0)
    roll = RollCall()
    watch, asked_at = LossWatch(roll, True), roll.now
    for second in range(100):
        roll.now = asked_at + second
        verdict = {"code": 75} if second >= verdict_at else {}
        roll.without_words(words(0, joined=True, heard=True, **verdict) + words(1, heard=True))
        if watch.next_action(["SIGUSR1"]) == Action.KILL:
            break
    assert second == pytest.approx(killed_at, abs=1)


def listen(roll, seconds, *said):
    """Whether the supervisor gives up on a rank while it hears only these words."""
    watch = LossWatch(roll, True)
    for _ in range(seconds):
        roll.now += 1
        roll.without_words("".join(said))
        if roll.silent() or watch.next_action([]) != Action.WAIT:
            return True
    return False


def test_ranks_that_wait_for_a_slow_starter_are_not_lost():
    roll = RollCall()
    roll.without_words(words(0) + words(1) + words(2))
    assert not listen(roll, 3000, words(2))
    assert not listen(roll, 1, words(0, joined=True), words(2, joined=True))
    roll.without_words(words(1, joined=True))
    assert not listen(roll, 29, words(0, joined=True), words(2, joined=True))
    assert listen(roll, 2, words(0, joined=True), words(2, joined=True))
    assert roll.silent() == [1]


def test_a_rank_that_loads_a_library_may_be_silent_for_minutes_but_not_for_ever():
    roll = RollCall()
    roll.without_words(words(1, joined=True, loading=True))
    assert not listen(roll, 590, words(0, joined=True))
    assert listen(roll, 20, words(0, joined=True))


@pytest.mark.slow
@pytest.mark.mpi
@pytest.mark.usefixtures("uninterrupted")
@pytest.mark.parametrize("library", ["mpi4py.MPI", "h5py.h5"])
def test_a_slow_import_is_no_death(tmp_path, library):
    job = Job(tmp_path, one_study("N: 8, sweeps: 9"))
    late = {"LATE_RANK": "1", "LATE_LIBRARY": library, "LATE_SECONDS": "4", "C2C_PATIENCE": "1.5"}
    assert "stopped answering" not in job.run("--ranks", 3, env=SLOW_SITE | late)


def test_losses_are_not_tried_again_without_end(tmp_path):
    def attempts(job, tasks):
        path = tmp_path / "incidents"
        return next(n for n in range(1, 99) if record_incident(path, job, "lost", tasks(n)))

    assert attempts("7", lambda _: ["seed 0 of s/0000 from sweep 0"]) == 3
    assert attempts("8", lambda n: [f"seed 0 of s/0000 from sweep {n}"]) == 20
