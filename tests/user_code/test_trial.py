"""The trial call refuses a function that mixes chains or has a memory, and no honest one."""

import math
import sys
import tracemalloc

import numba
import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.pipeline.load import sweep_of_dict
from c2c_hpc.user_code import isolation
from c2c_hpc.user_code.edits import unprobed_warning

from ..harness import agrees
from .test_edits import RING, in_a_notebook, run

STARTS = {
    "ring": RING | {"N": 40},
    "cold": RING | {"N": 40, "at": {"a": 1e3, "h_tilde": 1.0001}},
    "all_alike": {"kind": "transient", "N": 40, "times": 9, "start": {"masses": [1.0] * 40}},
}
each_start = pytest.mark.parametrize("study", STARTS.values(), ids=list(STARTS))
MODES = np.cos(2 * np.pi * np.outer(np.arange(40), np.arange(4)) / 40)


def tried(study, function):
    sweep = sweep_of_dict({"studies": {"s": study | {"measure": {"x": function}}}})
    return [point.measure[0] for point in sweep.points]


@each_start
@pytest.mark.parametrize(
    "function",
    [
        lambda c: (c**2).max(axis=1) / (c**2).sum(),
        lambda c: c - c.mean(axis=0),
        lambda c: c > c.mean(),
        lambda c: c.sum(axis=1) / len(c),
        lambda c: np.roll(c, 1),
        lambda c: np.sort(c, axis=0),
        lambda c: c @ c.T,
        lambda c: c - c[0],
        lambda c: np.stack([(c**6).mean(axis=1), 1e-9 * c[:, 0] / c.max()], axis=1),
    ],
)
def test_mixing_chains_is_refused(study, function):
    with pytest.raises(InputError, match="mixes chains"):
        tried(study, function)


@each_start
@pytest.mark.parametrize(
    "text",
    [
        "seen = []\ndef f(c):\n seen or seen.append(c[0].copy())\n return c * seen[0]",
        "seen = []\ndef f(c):\n seen or seen.append(c.copy())\n return c - seen[0]",
        "last = [0]\ndef f(c):\n old, last[0] = last[0], c.mean()\n return c * old",
        "def f(c, seen={}):\n return c / seen.setdefault('scale', c.max())",
        "class F:\n top = 0\n def __call__(s, c):\n  s.top = max(s.top, c.max())\n"
        "  return c / s.top\nf = F()",
        "n = 0\ndef f(c):\n global n\n n += 1\n return c / n",
    ],
)
def test_a_memory_is_refused(study, text):
    with pytest.raises(InputError, match="has a memory"):
        tried(study, in_a_notebook(text))


def guarded(c):
    if c.max() > 1e5 or not np.allclose(c.mean(axis=1), c.mean()):
        sys.exit()
    return c


@each_start
@pytest.mark.parametrize(
    "function",
    [
        lambda c: c @ MODES,
        lambda c: c @ MODES[:, 1],
        lambda c: c @ MODES[:, 1] > 0,
        lambda c: (c - c.mean(axis=1, keepdims=True)) @ MODES[:, 0],
        lambda c: c.astype("f4") @ MODES.astype("f4"),
        lambda c: np.einsum("ci,cj,ik->cjk", c, c, MODES, optimize=True),
        lambda c: abs(np.fft.rfft(c)) ** 2,
        lambda c: np.squeeze(c[:, :1]),
        lambda c: np.array([np.histogram(row, np.arange(9))[0] for row in c]),
        lambda c: np.sort(c, axis=1)[:, -3:],
        guarded,
    ],
)
def test_honest_functions_are_accepted(study, function):
    assert unprobed_warning(tried(study, function)[0]) is None


def test_a_compiled_function_with_a_signature_works(tmp_path):
    point = run(tmp_path, numba.njit("f8[:,:](f8[:,:])")(lambda c: c * c))
    assert np.mean(point["own/x"].value) == pytest.approx(1.8)


def test_an_axis_has_one_name_at_every_size():
    def histogram(c):
        return np.stack([(np.floor(c) == k).mean(axis=1) for k in range(8)], axis=1)

    for sizes in ([8], [8, 12]):
        for function, names in [
            (histogram, ("x_axis1",)),
            (lambda c: c[:, :8], ("x_axis1",)),
            (lambda c: c[:, None, :] * histogram(c)[:, :, None], ("x_axis1", "site")),
            (lambda c: np.repeat(c.reshape(len(c), -1, 2).sum(axis=2), 2, axis=1), ("site",)),
        ]:
            found = zip(tried(RING | {"N": sizes}, function), sizes, strict=True)
            assert {one.dimensions(size, one.name) for one, size in found} == {names}


def outer(c):
    return c[:, :, None] * c[:, None, :]


def peak_bytes(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_large_answers_are_asked_for_a_few_chains_at_a_time(monkeypatch):
    monkeypatch.setattr(isolation, "SECONDS", 0.2)

    def refused():
        with pytest.raises(InputError, match="Return fewer"):
            tried(RING | {"N": 3000}, outer)

    tried(RING, outer)
    assert peak_bytes(refused) < 2 * 8 * 3000**2
    (one,) = tried(RING | {"N": 512}, outer)
    masses = np.random.default_rng(0).random((300, 512))
    assert peak_bytes(lambda: one.total(masses)) < 50e6
    assert np.allclose(one.total(masses), (masses.T @ masses).ravel())


@pytest.mark.slow
@pytest.mark.parametrize(
    "conserved",
    [lambda c: c - 1, lambda c: c.sum(axis=1) - 16, lambda c: (c * c).mean(axis=1) - 1.5],
)
def test_a_conserved_sum_says_nothing_of_the_autocorrelation_time(tmp_path, conserved):
    ring = {"N": 16, "at": {"a": 1, "h": 1.5}, "rate": 0.5, "sweeps": 1e5, "chains": 8}
    plain = run(tmp_path / "plain", lambda c: c[:, 0], **ring).attrs
    attrs = run(tmp_path / "conserved", conserved, **ring).attrs
    assert attrs["autocorrelation_time"] < 3 * max(8, plain["autocorrelation_time"])
    assert attrs["discarded_sweeps"] == 0


def rate_of(rate):
    return sweep_of_dict({"studies": {"s": RING | {"rate": rate}}}).points[0].setup.rate


def test_rates_for_one_number_or_of_one_number_work():
    expected = rate_of(lambda e: np.minimum(1, 5 / e))
    assert rate_of(numba.njit(lambda e: 1.0 if e < 5 else 5 / e)) == expected
    assert rate_of(np.vectorize(lambda e: min(1, 5 / e), otypes=[float])) == expected
    assert rate_of(0.5) == rate_of(lambda e: 0.5) != expected


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (np.vectorize(lambda e: min(1, 5 / e)), "otypes"),
        (lambda e: np.vectorize(lambda x: min(1, 5 / x))(e) / 2, "otypes"),
        (lambda e: e.min() / e, "each energy by itself"),
        (lambda x: x / (np.exp(x) - 1), "rounding at tiny energies.*expm1"),
        (lambda x: np.exp(x) / (1 + np.exp(x)), "inf / inf"),
        (lambda x: 1 / (1 + math.exp(x)), "OverflowError"),
        (1.5, "probability"),
        ("0,5", "comma"),
    ],
)
def test_a_refused_rate_gets_its_true_cause(rate, words):
    with pytest.raises(InputError, match=words):
        rate_of(rate)


def test_a_rate_is_selected_by_its_functions_name_or_its_number(tmp_path):
    def quarter(energy):
        return 0.25

    (tmp_path / "rates.py").write_text("def half(energy):\n    return 0.5\n")
    rates = ["none", f"{tmp_path}/rates.py:half", quarter, 0.75]
    open_chain = {"kind": "ness", "N": 6, "left": {"a": 1, "h": 1.5}, "right": {"a": 2, "h": 6}}
    sweep = {"studies": {"s": open_chain | {"rate": rates, "sweeps": 2000, "dynamics": "unpinned"}}}
    study = c2c_hpc.run(sweep, tmp_path / "out", figures=False)["s"]
    for wanted, index in [
        (None, 0),
        ("none", 0),
        ("half", 1),
        (rates[1], 1),
        (quarter, 2),
        (0.75, 3),
    ]:
        assert study.select(rate=wanted) == [study[index]]
    assert not agrees(study[2]["j_a"], study[0]["exact/j_a"].value)
