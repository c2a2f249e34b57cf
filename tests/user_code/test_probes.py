"""The probes show small edits, forgive rounding, and never harm or end a run."""

import ctypes
import json
import os
import signal
import time
from dataclasses import replace

import numba
import numpy as np
import pytest

from c2c_hpc import InputError
from c2c_hpc.config import limits
from c2c_hpc.pipeline.load import sweep_of_dict
from c2c_hpc.points.point import USERS_KEYS
from c2c_hpc.storage.checkpoint import _LONGEST_HEADER
from c2c_hpc.user_code import isolation
from c2c_hpc.user_code.edits import Verdict, compare, unprobed_warning
from c2c_hpc.user_code.measurement import PROBES

from .test_edits import in_a_notebook, run

NESS = {"kind": "ness", "N": 6, "left": {"a": 1, "h": 1.5}, "right": "same", "sweeps": 200}


def tried(function, n_sites=6):
    study = NESS | {"N": n_sites, "measure": {"x": function}}
    return sweep_of_dict({"studies": {"s": study}}).points[0].measure[0]


def verdict(old, new, n_sites=6):
    return compare(tried(new, n_sites), tried(old, n_sites), n_sites)


def refusing_above(top, c):
    if c.max() > top:
        raise ValueError
    return c


THRESHOLDS = {
    "peak": lambda x: lambda c: c.max(axis=1) > x,
    "hole": lambda x: lambda c: c.min(axis=1) < x,
    "mean": lambda x: lambda c: c.mean(axis=1) > x,
    "window": lambda x: lambda c: (c[:, 0] > x) & (c[:, 0] < 1.1 * x),
    "beside_a_huge_entry": lambda x: lambda c: np.stack([c[:, 0] ** 8, c[:, 1] > x], axis=1),
    "carried": lambda x: lambda carried: carried[:, 0, 1] < -x,
    "nan": lambda x: lambda c: np.where((c[:, 0] > 50 * x) & (c[:, 0] > 50), np.nan, 0),
}


@pytest.mark.parametrize("kind", THRESHOLDS)
def test_a_threshold_that_moves_by_one_percent_shows_at_any_scale(kind):
    make = THRESHOLDS[kind]
    for x in 10 ** np.random.default_rng(1).uniform(0 if kind == "nan" else -8, 9, 3):
        assert verdict(make(x), make(1.01 * x)).is_edited, x
    assert verdict(make(x), make(x)) == Verdict(False)


def test_a_threshold_on_the_share_of_a_peak_shows():
    def condensed(share):
        return lambda c: c.max(axis=1) > share * c.mean(axis=1)

    assert verdict(condensed(20), condensed(20.2), 200).is_edited


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("np.sin(c)", "np.cos(c)"),
        ("c.max(axis=1)", "c.min(axis=1)"),
        ("c - 1", "1 - c"),
        ("c", "c[:, ::-1]"),
        ("c", "1.0001 * c"),
        ("1e-20 * (c > 8)", "1e-20 * (c > 9)"),
    ],
)
def test_these_are_edits(old, new):
    assert verdict(*(in_a_notebook(f"f = lambda c: {text}") for text in (old, new))).is_edited


@pytest.mark.parametrize(
    "text",
    [
        "total(c)",
        "total(c.astype('f4'))",
        "total(c) - c.max(axis=1)",
        "total(c - c.mean(axis=1, keepdims=True))",
        "np.cos(total(c * c))",
        "total(c) > 6",
    ],
)
def test_a_machine_that_adds_in_another_order_goes_on(tmp_path, text):
    for sweeps, order in ((200, 1), (300, -1)):
        adding = f"total = lambda c: np.cumsum(c[:, ::{order}], axis=1)[:, -1]"
        point = run(tmp_path, in_a_notebook(f"{adding}\nf = lambda c: {text}"), sweeps=sweeps)
    assert point.attrs["measured_sweeps"] == 600


def test_a_failure_is_an_answer():
    def limited(top, threshold):
        return lambda c: refusing_above(top, c).max(axis=1) > threshold

    assert unprobed_warning(tried(limited(50, 45))) is None
    assert verdict(limited(50, 45), limited(50, 45)) == Verdict(False)
    assert verdict(limited(50, 45), limited(50.5, 45)).is_edited
    assert verdict(limited(50, 45), limited(50, 45.5)).is_edited


MISHAPS = {
    "timeout": lambda: signal.raise_signal(signal.SIGALRM),
    "crash": lambda: ctypes.string_at(0),
    "exit": lambda: os._exit(0),
    "memory": lambda: np.empty(3 << 30, np.uint8),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_no_mishap_on_a_probe_ends_a_run_or_refuses_it(tmp_path, capsys, mishap):
    def frail(threshold, top):
        def function(c):
            if c.max() > top:
                MISHAPS[mishap]()
            return c.max(axis=1) > threshold

        return function

    run(tmp_path, frail(8, 1e3))
    log = capsys.readouterr().out
    assert "`x` answered only" in log
    assert ("only 0%" in log) == (mishap == "crash")
    assert run(tmp_path, frail(8, 1e5), sweeps=300).attrs["measured_sweeps"] == 600
    with pytest.raises(InputError, match="has changed"):
        run(tmp_path, frail(2 if mishap == "crash" else 9, 1e3), sweeps=400)


def test_compiled_code_that_writes_beyond_its_array_does_no_harm(tmp_path):
    @numba.njit
    def histogram(c):
        counts = np.zeros((len(c), 8))
        for chain in range(len(c)):
            for mass in c[chain]:
                counts[chain, int(mass)] += 1
        return counts

    run(tmp_path, histogram)
    assert run(tmp_path, histogram, sweeps=300)["own/x"].value.sum() == pytest.approx(6)


@pytest.mark.parametrize("signature", [None, "f8[:](f8[:, :], f8[:])"])
def test_what_compiled_code_reads_beyond_its_array_is_no_edit(signature):
    def look_up(c, table):
        return np.array([table[int(np.log1p(chain.max()))] for chain in c])

    compiled = numba.njit(signature)(look_up)

    def with_table(first, beyond):
        memory = np.concatenate([np.full(8, first), np.full(100, beyond)])
        return lambda c: compiled(c, memory[:8])

    found = verdict(with_table(1.0, 2.0), with_table(1.0, 3.0))
    assert (found.is_edited, "reads beyond an array" in found.doubt) == (False, True)
    assert verdict(with_table(1.0, 2.0), with_table(1.5, 3.0)).is_edited


def test_the_time_for_the_probes_is_bounded(monkeypatch):
    job = os.getpid()
    monkeypatch.setattr(isolation, "SECONDS", 0.1)
    assert "answered only 0%" in unprobed_warning(
        tried(lambda c: c if os.getpid() == job else time.sleep(1000))
    )


def stopping_after(calls):
    """A function whose time runs out after so many calls on the probes."""
    left = iter(range(calls))

    def function(c):
        if len(c) == 64 and next(left, None) is None:
            signal.raise_signal(signal.SIGALRM)
        return c.max(axis=1) > 8

    return function


def test_wherever_the_time_runs_out_an_untouched_function_goes_on():
    reached = [tried(stopping_after(calls)) for calls in (0, 1, 7, 50, 1000)]
    assert len({one.signature[PROBES] for one in reached}) == 4
    for k, saved in enumerate(reached[1:], 1):
        for j, now in enumerate(reached[1:], 1):
            found = compare(now, saved, 6)
            assert (found.is_edited, "could go unnoticed" in found.doubt) == (False, j > k)
    assert compare(tried(lambda c: c.max(axis=1) > 9), reached[2], 6).is_edited


def test_a_difference_that_there_is_no_time_to_judge_is_a_warning(monkeypatch):
    old, new = (tried(THRESHOLDS["peak"](x)) for x in (8, 9))
    monkeypatch.setattr(isolation, "SECONDS", 1e-6)
    found = compare(new, old, 6)
    assert (found.is_edited, "gives other answers on some probes" in found.doubt) == (False, True)


def test_the_probes_leave_no_trace_in_the_job(capfd):
    largest = []

    def talking(c):
        largest.append(c.max())
        if c.max() > 1e3:
            print("huge", flush=True)
        return c

    tried(talking)
    assert max(largest) < 1e3
    assert "huge" not in capfd.readouterr().out


def test_the_most_functions_fit_into_a_checkpoints_header():
    one = tried(lambda c: c)
    entry = json.dumps({"x" * 40: [one.shape, one.is_count, one.signature]})
    assert len(USERS_KEYS) * limits.MEASUREMENTS * len(entry) < 0.7 * _LONGEST_HEADER


# What checkpoints hold of the function below. Other probes would refuse every saved function.
SAVED_PROBES = (
    "nAAVRgv75sW3Ir9F53ZGxWpiS0ZJ1S3GPmpBRegr1EIY74BG6YFlxsauk0SBMqxESi6cRgEwjsZa6cFD0uzcRJ1t"
    "t0ZwfqnGLF72QjDd60T0rNJGjcLExhzjG0JXiPBES+ztRmcD4MY8MUVBzQDyRNGVBEc4Q/vGj255QLN38kR9NRJH"
    "W0ELxzDBnT9JnfJEKNUfRw3hGMesi8c+K6nyRNR0LUe6gCbHTmj8Pe2s8kR/FDtHZiA0x/CiHz0drvJEK7RIRxLA"
    "QccL7Uk8fa7yRNZTVke9X0/HGmt/O5yu8kSC82NHaf9cx2+KoTqlrvJELZNxRxWfaseuVcw5qK7yRNkyf0fAPnjH"
    "jDsBOamu8kRCaYZHNu+Cx793IziqrvJEGDmNRwy/icetxU43qq7yRO4IlEfhjpDHxNiaR7del8c="
)


def test_the_probes_never_change():
    one = tried(lambda c, carried: c + carried[:, :1, 1])
    assert compare(one, replace(one, signature={PROBES: SAVED_PROBES}), 6) == Verdict(False)
