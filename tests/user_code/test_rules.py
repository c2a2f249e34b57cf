"""A user's rule: what is refused, a failure half-way, edits, and other ranks."""

import copy
import functools
import pickle
import random
import re

import numba
import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import Chains, InputError
from c2c_hpc.errors import RuleFailure
from c2c_hpc.kernels.all_lanes import sweep_all_lanes
from c2c_hpc.tasks.simulation import Simulation
from c2c_hpc.user_code import isolation
from c2c_hpc.user_code.function import Function
from c2c_hpc.user_code.rule import Rule

from ..harness import advance, point_of
from ..jobs import Job, command

STATE = {"a": 1, "h": 1.8}
CHAIN = {"N": 6, "left": STATE, "start": STATE}
STEADY = CHAIN | {"kind": "ness", "sweeps": 3000, "warmup": 10}


def leak_of(share):
    def leak(c, u):
        c[0] *= share

    return leak


def fragile(c, u):
    c[0] = -1.0 if u[0] < 3e-5 else c[0] / 2


def mended(c, u):
    c[0] /= 2


def not_compiled(mass):
    return mass / 2


@numba.njit
def rarely_random(mass):
    return random.random() if mass == 12.345 else mass / 2


def calls_python(c, u):
    c[0] = not_compiled(c[0])


def calls_random(c, u):
    c[0] = rarely_random(c[0])


def draws(c, u):
    c[0] = np.random.exponential()


def rebinds(c, u):
    c = c / 2


def misses_an_index(c, u):
    c[0] *= u[4]


def never_ends(c, u):
    while c[0] > 0:
        c[0] += 1


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (calls_python, "cannot compile the rule `calls_python`.*not_compiled.*test_rules.py"),
        (lambda c: None, "cannot compile the rule `function`.*argument"),
        (lambda c, u: c / 2, "returns a value"),
        (draws, "random numbers of its own"),
        (calls_random, "random numbers of its own"),
        (rebinds, "changes no mass"),
        (misses_an_index, "fails on every probe.*IndexError"),
        (never_ends, "did not answer"),
        (functools.partial(mended), "no partial"),
        ([leak_of(0.5), mended], "the same answers on every probe"),
        (0.9, "is not a function"),
    ],
)
def test_what_cannot_be_a_rule_is_refused_with_its_cause(rule, cause, monkeypatch):
    if rule is never_ends:
        monkeypatch.setattr(isolation, "SECONDS", 0.3)
    with pytest.raises(InputError, match=cause):
        point_of(STEADY | {"right": {"rule": rule}})


def test_each_rule_acts_as_itself_and_no_loop_is_compiled_for_it():
    chains = Chains(**CHAIN, right={"rule": leak_of(0.5)}, seeds=1)
    chains.advance(5)
    versions, ends = len(sweep_all_lanes.signatures), []

    def with_a_default(c, u, share=0.5):
        c[0] *= share

    for rule in (with_a_default, numba.njit(leak_of(0.5)), leak_of(0.25)):
        other = copy.copy(chains)
        other.right = {"rule": rule}
        other.advance(20)
        ends.append(other.masses)
    chains = pickle.loads(pickle.dumps(chains))
    chains.advance(20)
    assert [np.array_equal(one, chains.masses) for one in ends] == [True, True, False]
    assert len(sweep_all_lanes.signatures) == versions and callable(chains.right["rule"])


def raises(c, u):
    c[3 if u[0] < 3e-5 else 0] /= 2


def divides(c, u):
    c[0] /= 0.0 if u[0] < 3e-5 else 2.0


@pytest.mark.parametrize(("rule", "chains"), [(fragile, 8), (raises, 64), (divides, 8)])
def test_chains_stop_just_before_the_sweep_in_which_a_rule_fails(rule, chains):
    failing = Chains(**CHAIN, right={"rule": rule}, chains=chains)
    sound = copy.copy(failing)
    sound.right = {"rule": mended}
    with pytest.raises(
        RuleFailure, match=r"was given c = \[\d.*It (left c = \[(-1|inf)|raised IndexError)"
    ):
        failing.advance(100_000)
    sound.advance(failing.time)
    assert failing.time > 0 and np.array_equal(failing.masses, sound.masses)
    with pytest.raises(RuleFailure):
        failing.advance(1)
    assert failing.time == sound.time and np.array_equal(failing.carried, sound.carried)


@pytest.mark.parametrize(
    "study",
    [
        STEADY | {"measure": {"c": lambda c: c}, "measure_every": 1},
        CHAIN | {"kind": "transient", "times": [5, 3000]},
    ],
    ids=["steady", "timed"],
)
def test_a_task_loses_nothing_when_its_rule_fails(study):
    def named_alike(c, u):
        c[0] /= 2

    named_alike.__name__ = "fragile"
    failing, sound = (point_of(study | {"right": {"rule": one}}) for one in (fragile, named_alike))
    task, whole = Simulation(failing, 0), Simulation(sound, 0)
    with pytest.raises(RuleFailure):
        advance([task], failing.schedule.cap)
    stopped_at = task.state.swept
    with pytest.raises(RuleFailure):
        advance([task], task.state.measured + 1)
    assert task.state.swept == stopped_at > 10
    task = Simulation(sound, 0, task.checkpoint())
    advance([task, whole], sound.schedule.cap)
    for name, array in whole.checkpoint().arrays.items():
        assert np.array_equal(task.checkpoint().arrays[name], array), name


def test_a_small_edit_is_noticed_but_another_rounding_is_not():
    def rule_of(factor=(0.5, 1.0), chance=0.5, rare=0.0, cap=np.inf):
        def rule(c, u):
            is_lucky = u[0] < chance or u[3] < rare
            c[0] = min(c[0], cap) * factor[0] * factor[1] if is_lucky else c[1]

        return Rule("rule", Function(rule))

    saved = rule_of().record
    for edit in ({"factor": (0.5, 1.0002)}, {"chance": 0.505}, {"rare": 1e-6}, {"cap": 1e4}):
        assert rule_of(**edit).compare(saved).is_edited
    assert not rule_of(factor=(0.1, 5.0)).compare(saved).is_edited


INPUT = """\
defaults: {N: 6, seeds: 2, sweeps: 3000}
studies:
  ruled:
    kind: ness
    left: {cycle: [{a: 1, h: 1.8}, {beta: 1, exchanges: heat}], every: 5}
    right: {rule: ends.py:leak}
    site_rates: {file: rates.txt}
  plain: {kind: ness, left: {a: 1, h: 1.8}, right: sink}
"""


def job_with(folder, body):
    job = Job(folder, INPUT)
    (folder / "ends.py").write_text(f"def leak(c, u):\n    {body}\n")
    (folder / "rates.txt").write_text("1\n1\n0.5\n1\n1\n0.8\n")
    return job


def test_check_warns_of_a_rule_that_fails_in_its_trial(tmp_path):
    log = command("check", job_with(tmp_path, "c[0] -= 0.3").input)
    assert re.search("warning: in a short trial, .*the rule `leak` was given", log)


@pytest.mark.mpi
@pytest.mark.slow
def test_a_failure_is_mended_an_edit_is_refused_and_ranks_change_no_bit(tmp_path):
    job = job_with(tmp_path / "cut", "c[0] = -1.0 if u[0] < 3e-5 else c[0] / 2")
    log = job.run(ranks=2, expect=1)
    assert re.search(r"ruled/0000, after \d+.* sweeps, the rule `leak` was given c = ", log)
    assert "rates.txt gives 6 rates" in log and not job.results()["plain"][0].attrs["partial"]
    job = job_with(tmp_path / "cut", "c[0] /= 3")
    with pytest.raises(InputError, match="it gives other answers"):
        job.run_here()
    job = job_with(tmp_path / "cut", "c[0] /= 2")
    assert "the source of the rule `leak` has changed" in job.run(ranks=2)
    whole = job_with(tmp_path / "whole", "c[0] /= 2")
    whole.run_here()
    for name in ("ends.py", "rates.txt"):
        (tmp_path / "cut" / name).unlink()
    command("analyze", job.output, "--no-figures")
    ours, theirs = (c2c_hpc.open_results(one.output)["ruled"][0] for one in (job, whole))
    assert ours.attrs["rule_right"] == "leak"
    for name in ("a", "j_h", "phase/h"):
        assert np.array_equal(ours[name].value, theirs[name].value)
