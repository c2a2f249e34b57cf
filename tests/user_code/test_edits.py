"""An edit of a function is refused, or what could hide it is named. Nothing else is refused."""

import pickle
import shutil
import sys

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.cluster.world import World
from c2c_hpc.errors import RunError
from c2c_hpc.pipeline.functions import unpack_functions
from c2c_hpc.pipeline.load import load_sweep, sweep_of_dict
from c2c_hpc.pipeline.survey import survey
from c2c_hpc.storage.store import Store
from c2c_hpc.user_code import edits
from c2c_hpc.user_code.fingerprint import fingerprint_of

from ..jobs import Job
from ..storage.test_released_formats import DATA, FORMAT_3, stored_job
from .holders import COMPARED, NAMED, source

RING = {"kind": "closed", "N": 6, "at": {"a": 1, "h": 1.8}, "sweeps": 200, "seeds": 2}


def input_for(holders):
    return str({"studies": {one: RING | {"measure": {"x": f"{one}.py:f"}} for one in holders}})


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("holders"), input_for(COMPARED | NAMED))
    for holder in COMPARED | NAMED:
        job.input.with_name(f"{holder}.py").write_text(source(holder, "1e8"))
    job.run(env={"PYTHONHASHSEED": "1"})
    return job


@pytest.mark.slow
@pytest.mark.mpi
def test_unedited_functions_resume_in_a_new_process_on_two_ranks(job):
    job.edit("'sweeps': 200", "'sweeps': 400")
    log = job.run(ranks=2, env={"PYTHONHASHSEED": "2"})
    assert f"resuming from {2 * len(COMPARED | NAMED)} checkpoints" in log
    results = job.results()
    warned = {name for name in results if "cannot be compared" in str(results[name][0].attrs)}
    assert warned == set(NAMED)
    assert len({float(study[0]["own/x"].value) for study in results.values()}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("holder", COMPARED | NAMED)
def test_an_edit_is_refused_or_its_holder_is_named(job, holder, tmp_path, monkeypatch):
    monkeypatch.setenv("HELD", "")
    edited = Job(tmp_path, input_for([holder]).replace("200", "400"))
    (tmp_path / f"{holder}.py").write_text(source(holder, "2e8"))
    sweep = load_sweep(edited.input)
    if holder in NAMED:
        assert any(name in sweep.warnings()[0] for name in ("held.P", "globals", "environ", ".txt"))
    else:
        with pytest.raises(RunError, match=r"function for `x`.* has changed"):
            survey(World(), sweep, Store(job.output), repair=True)


def in_a_notebook(text):
    exec(text, names := {"__name__": "__main__", "np": np})
    return names["f"]


@pytest.mark.parametrize("holder", sorted(COMPARED.keys() - {"hidden_from_pickle", "memoryview"}))
def test_a_notebooks_function_travels_by_value(holder):
    sweep = sweep_of_dict(
        {"studies": {"s": RING | {"measure": {"x": in_a_notebook(source(holder, "4.0"))}}}}
    )
    arrived = pickle.loads(pickle.dumps(sweep))
    assert unpack_functions(arrived) == []
    masses = np.random.default_rng(0).exponential(2, (64, 6))
    here, there = (one.points[0].measure[0] for one in (sweep, arrived))
    assert here.total(masses) == there.total(masses) < masses[:, 0].sum()
    assert sweep.warnings() == []


@pytest.mark.parametrize("value", ["0.01", "1e8"])
def test_what_pickle_loses_on_the_way_is_refused_or_named(value):
    function = in_a_notebook(source("hidden_from_pickle", value))
    sweep = sweep_of_dict({"studies": {"s": RING | {"measure": {"x": function}}}})
    try:
        (said,) = unpack_functions(pickle.loads(pickle.dumps(sweep)))
    except InputError as refusal:
        said = f"refused: {refusal}"
    assert "`held.P.x` differs" in said
    assert said.startswith("refused") == (value == "0.01")


def digest(text):
    return fingerprint_of(in_a_notebook(text)).digest()


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (
            "def f(c):\n x = c\n return x.sum(axis=1)",
            'def f(m):\n """Sums."""\n y = m  # so\n\n return y.sum(\n  axis=1\n )',
        ),
        ("import numpy as np\ndef f(c):\n return np.sqrt(c)", "def f(c):\n return np.sqrt(c)"),
        (
            "def f(c):\n a, b = 1, 2\n return (lambda: c * a + b)()",
            "def f(c):\n z, b = 1, 2\n return (lambda: c * z + b)()",
        ),
        (
            "def g(a, b):\n return lambda c: c * a + b\nf = g(1, 2)",
            "def g(z, b):\n return lambda c: c * z + b\nf = g(1, 2)",
        ),
        (
            "class S:\n @property\n def x(self):\n  return 1\nf = lambda c: c * S().x",
            'class S:\n "Settings."\n @property\n def x(me):\n  "One."\n  return 1\n'
            "f = lambda c: c * S().x",
        ),
        ("other = 1\nf = lambda c: c.max(axis=1)", "other = 2\nf = lambda c: c.max(axis=1)"),
    ],
)
def test_these_are_no_edits(old, new):
    assert digest(old) == digest(new)


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("f = np.sin", "f = np.cos"),
        ("f = lambda c: c.max(axis=1)", "f = lambda c: c.min(axis=1)"),
        ("f = lambda c: c > 1", "f = lambda c: c >= 1"),
        ("def f(c):\n a, b = c, 1\n return a - b", "def f(c):\n a, b = c, 1\n return b - a"),
        (
            "g = lambda a, b: a - b\nf = lambda c: g(a=c, b=1)",
            "g = lambda b, a: b - a\nf = lambda c: g(a=c, b=1)",
        ),
        (
            "g, h = (lambda: 1), (lambda: 2)\nk = g\nf = lambda c: g() + h() + k()",
            "g, h = (lambda: 1), (lambda: 2)\nk = h\nf = lambda c: g() + h() + k()",
        ),
        ("P = [{'a': 1}, {}]\nf = lambda c: P", "P = [{}, {'a': 1}]\nf = lambda c: P"),
    ],
)
def test_these_are_edits(old, new):
    assert digest(old) != digest(new)


def run(folder, function, **changes):
    study = RING | {"measure": {"x": function}} | changes
    return c2c_hpc.run({"studies": {"s": study}}, folder, figures=False)["s"][0]


def test_a_function_moves_from_a_file_to_a_notebook(tmp_path):
    text = "def f(c):\n    return np.sqrt(c).sum(axis=1)"
    (tmp_path / "mine.py").write_text(f"import numpy as np\n{text}")
    run(tmp_path / "out", f"{tmp_path}/mine.py:f")
    assert run(tmp_path / "out", in_a_notebook(text), sweeps=400).attrs["measured_sweeps"] == 800


@pytest.mark.parametrize("holder", ["thread_local", "by_name"])
def test_answers_on_real_masses_find_an_edit_that_the_fingerprint_cannot(tmp_path, holder):
    run(tmp_path, in_a_notebook(source(holder, "2.4")))
    run(tmp_path, in_a_notebook(source(holder, "2.4")), sweeps=300)
    with pytest.raises(InputError, match="has changed"):
        run(tmp_path, in_a_notebook(source(holder, "2.5")), sweeps=400)


MEMO = """
W = {}
def f(c):
    if c.shape[1] not in W:
        W[c.shape[1]] = np.cos(np.arange(c.shape[1]))
    return np.where(c[:, 0] > 1e8, 0, c @ W[c.shape[1]])
"""


def test_a_cache_that_the_function_fills_is_named_and_the_rest_is_compared(tmp_path):
    function = in_a_notebook(MEMO)
    assert "`W`" in str(run(tmp_path, function).attrs["warnings"])
    run(tmp_path, function, sweeps=300)
    run(tmp_path, in_a_notebook(MEMO), sweeps=400, N=[9, 6])
    with pytest.raises(InputError, match="has changed"):
        run(tmp_path, in_a_notebook(MEMO.replace("1e8", "2e8")), sweeps=400)


def test_under_another_python_the_answers_decide_and_the_log_says_so(tmp_path, monkeypatch, capsys):
    with monkeypatch.context() as patch:
        patch.setattr(edits, "sys", type("Sys", (), {"version_info": (3, 99)}))
        run(tmp_path, lambda c: c**3)
    with pytest.raises(InputError, match="has changed"):
        run(tmp_path, lambda c: c * c, sweeps=300)
    run(tmp_path, lambda c: c * c * c, sweeps=300)
    assert "saved under Python 3.99" in capsys.readouterr().out


def test_a_released_checkpoint_takes_its_unchanged_function_and_no_other(tmp_path):
    job = stored_job(FORMAT_3, tmp_path)
    functions = (FORMAT_3 / "functions.py").read_text()
    (tmp_path / "functions.py").write_text(functions.replace("c**3", "c**3.001"))
    with pytest.raises(InputError, match=r"function for `c3`.* has changed"):
        job.run_here()
    (tmp_path / "functions.py").write_text(functions)
    assert ("cannot be compared" in job.run_here()) == (sys.version_info[:2] != (3, 11))


def test_what_release_1_2_did_not_record_is_named(tmp_path):
    job = stored_job(DATA / "format_3_more", tmp_path)
    for name in ("settings.py", "rows.txt"):
        shutil.copy(job.output / name, tmp_path)
    log = job.run_here()
    assert "resuming from" in log
    assert "`high`" in log.partition("cannot be compared")[0].rpartition("warning")[2]
    assert log.count("cannot be compared") == (1 if sys.version_info[:2] == (3, 11) else 2)
