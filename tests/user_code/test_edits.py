"""A function that gives other answers is refused, and one that gives the same is not."""

import importlib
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
from c2c_hpc.user_code.measurement import PROBES, SOURCE
from c2c_hpc.user_code.source import digest_of_definition, digest_of_file

from ..jobs import Job
from ..storage.test_released_formats import DATA, stored_job
from .holders import HOLDERS, PICKLED, source

RING = {"kind": "closed", "N": 6, "at": {"a": 1, "h": 1.8}, "sweeps": 200, "seeds": 2}


def input_for(holders):
    return str({"studies": {one: RING | {"measure": {"x": f"{one}.py:f"}} for one in holders}})


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("holders"), input_for(HOLDERS))
    for holder in HOLDERS:
        job.input.with_name(f"{holder}.py").write_text(source(holder, "1e8"))
    job.run(env={"PYTHONHASHSEED": "1"})
    return job


@pytest.mark.slow
@pytest.mark.mpi
def test_unedited_functions_resume_in_a_new_process_on_two_ranks(job):
    job.edit("'sweeps': 200", "'sweeps': 400")
    log = job.run(ranks=2, env={"PYTHONHASHSEED": "2"})
    assert f"resuming from {2 * len(HOLDERS)} checkpoints" in log
    assert "the function for" not in log
    results = job.results()
    assert len({float(study[0]["own/x"].value) for study in results.values()}) == 1


@pytest.mark.slow
@pytest.mark.parametrize("holder", HOLDERS)
def test_an_edit_is_refused_wherever_the_value_is_held(job, holder, tmp_path, monkeypatch):
    monkeypatch.setenv("HELD", "")
    edited = Job(tmp_path, input_for([holder]).replace("200", "400"))
    (tmp_path / f"{holder}.py").write_text(source(holder, "1.01e8"))
    with pytest.raises(RunError, match=r"function for `x`.* gives other answers"):
        survey(World(), load_sweep(edited.input), Store(job.output), repair=True)


def in_a_notebook(text):
    exec(text, names := {"__name__": "__main__", "np": np})
    return names["f"]


@pytest.mark.parametrize("holder", PICKLED)
def test_a_notebooks_function_travels_by_value(holder):
    sweep = sweep_of_dict(
        {"studies": {"s": RING | {"measure": {"x": in_a_notebook(source(holder, "4.0"))}}}}
    )
    arrived = pickle.loads(pickle.dumps(sweep))
    assert unpack_functions(arrived) == []
    masses = np.random.default_rng(0).exponential(2, (64, 6))
    here, there = (one.points[0].measure[0] for one in (sweep, arrived))
    assert here.total(masses) == there.total(masses) < masses[:, 0].sum()


@pytest.mark.parametrize("value", ["0.01", "1e8"])
def test_what_pickle_loses_on_the_way_is_refused(value):
    function = in_a_notebook(source("hidden_from_pickle", value))
    sweep = sweep_of_dict({"studies": {"s": RING | {"measure": {"x": function}}}})
    with pytest.raises(InputError, match="not the same on every rank"):
        unpack_functions(pickle.loads(pickle.dumps(sweep)))


def record(function):
    return (
        sweep_of_dict({"studies": {"s": RING | {"measure": {"x": function}}}})
        .points[0]
        .measure[0]
        .signature
    )


def run(folder, function, **changes):
    study = RING | {"measure": {"x": function}} | changes
    return c2c_hpc.run({"studies": {"s": study}}, folder, figures=False)["s"][0]


def test_a_function_moves_from_a_file_to_a_notebook(tmp_path):
    text = "def f(c):\n    return np.sqrt(c).sum(axis=1)"
    (tmp_path / "mine.py").write_text(f"import numpy as np\n{text}")
    run(tmp_path / "out", f"{tmp_path}/mine.py:f")
    assert run(tmp_path / "out", in_a_notebook(text), sweeps=400).attrs["measured_sweeps"] == 800


def test_real_masses_find_an_edit_that_no_probe_does(tmp_path):
    def descending_above(least):
        return lambda c: (c[:, 1] > 2 * c[:, 2]) & (c[:, 4] < c[:, 5]) & (c[:, 1] > least)

    old, new = (run(tmp_path / f"{x}", descending_above(x)) for x in (0.5, 1.5))
    assert old["own/x"].value > new["own/x"].value
    assert record(descending_above(0.5))[PROBES] == record(descending_above(1.5))[PROBES]
    with pytest.raises(InputError, match="has changed"):
        run(tmp_path / "0.5", descending_above(1.5), sweeps=400)


MEMO = """
W = {}
def f(c):
    if c.shape[1] not in W:
        W[c.shape[1]] = np.cos(np.arange(c.shape[1]))
    return np.where(c[:, 0] > 1e8, 0, c @ W[c.shape[1]])
"""


def test_a_cache_that_the_function_fills_is_no_edit(tmp_path):
    function = in_a_notebook(MEMO)
    run(tmp_path, function)
    run(tmp_path, function, sweeps=300)
    run(tmp_path, in_a_notebook(MEMO), sweeps=400, N=[9, 6])
    with pytest.raises(InputError, match="has changed"):
        run(tmp_path, in_a_notebook(MEMO.replace("1e8", "2e8")), sweeps=400)


def job_in(folder, text):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "mine.py").write_text(text)
    return Job(folder, input_for(["mine"]))


@pytest.mark.parametrize("parent", ["plain", "my-packages"])
def test_a_rare_threshold_in_a_neighbour_is_noticed_in_any_folder(tmp_path, parent):
    folder = tmp_path / parent / "project"
    job = job_in(folder, "import limits\ndef f(c):\n    return c.max(axis=1) > limits.TOP")
    (folder / "limits.py").write_text("TOP = 8")
    job.run_here()
    (folder / "limits.py").write_text("TOP = 9")
    with pytest.raises(InputError, match="has changed"):
        job.run_here()


def test_a_project_whose_function_reads_a_file_can_be_moved(tmp_path):
    text = (
        "import os, numpy\nDATA = os.path.dirname(__file__) + '/top.txt'\n"
        "def f(c):\n    return c.max(axis=1) > numpy.loadtxt(DATA)"
    )
    job = job_in(tmp_path / "old", text)
    (tmp_path / "old/top.txt").write_text("8")
    job.run_here()
    (tmp_path / "old").rename(tmp_path / "new")
    job = job_in(tmp_path / "new", text)
    log = job.run_here()
    assert "resuming from 2" in log
    assert "the function for" not in log
    (tmp_path / "new/top.txt").write_text("9")
    with pytest.raises(InputError, match="has changed"):
        job.run_here()


def test_nothing_looks_into_a_package_that_a_function_calls(tmp_path, monkeypatch):
    """As with a large library in the folder of `pip install --target`."""
    (tmp_path / "targeted.py").write_text(
        "looks = []\nclass Vast:\n    def __reduce_ex__(self, _):\n        looks.append(1)\n"
        "        return Vast, ()\nvast = Vast()\ndef cube(c):\n    return vast and c**3"
    )
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "targeted", raising=False)
    record(in_a_notebook("import targeted\nf = lambda c: targeted.cube(c)"))
    assert importlib.import_module("targeted").looks == []


def test_a_changed_source_with_the_same_answers_warns_until_it_is_restored(tmp_path):
    text = "def f(c):\n    return c**3"
    job_in(tmp_path, text).run_here()
    for sweeps in ("300", "400"):
        job = job_in(tmp_path, text.replace("c**3", "c * c * c"))
        job.edit("200", sweeps)
        assert "the source of the function for `x` has changed" in job.run_here()
    job = job_in(tmp_path, f"{text}  # cubes\ndef other(c):\n    return c")
    job.edit("200", "400")
    assert "the function for" not in job.run_here()


FILE = "T = 1\ndef g(c):\n    return c > T\ndef f(c):\n    return g(c).sum(axis=1)\n"


@pytest.mark.parametrize(
    ("old", "new", "counts"),
    [
        ("def f(c):", 'def f(c):  # so\n    """Sums."""\n', False),
        ("sum(axis=1)", "sum(\n  axis = 1,\n)", False),
        ("T = 1", '"""Mine."""\nimport os\nT = 1\ndef unused():\n    return g', False),
        ("T = 1", "T = 2", True),
        ("c > T", "c >= T", True),
        ("sum", "mean", True),
    ],
)
def test_what_counts_as_the_source_in_a_file(old, new, counts):
    before, after = (digest_of_file(text.encode(), "f") for text in (FILE, FILE.replace(old, new)))
    assert (before != after) == counts


def test_the_source_of_a_function_given_in_python_is_its_own_definition():
    first, _ = (lambda c: c > 1), "what else is on the line"
    second = lambda c: c > 1  # noqa: E731
    third = lambda c: c >= 1  # noqa: E731
    assert digest_of_definition(first) == digest_of_definition(second)
    assert digest_of_definition(first) != digest_of_definition(third)


def test_a_function_whose_source_cannot_be_read_is_known_by_its_answers(tmp_path):
    (tmp_path / "long.py").write_text("def f(c):\n    return " + " + ".join(["c"] * 600))
    for function in (np.sin, in_a_notebook(MEMO), f"{tmp_path}/long.py:f"):
        assert record(function)[SOURCE] is None


@pytest.mark.parametrize(
    ("stored", "file", "name", "old", "new"),
    [
        ("format_3", "functions.py", "c3", "c**3", "c**3.001"),
        ("format_3_more", "settings.py", "high", "x=4", "x=40"),
        ("format_4", "functions.py", "middle", "3:5", "4:6"),
        ("format_4", "functions.py", "q2", "** 2", "** 2 * 1.001"),
    ],
)
def test_a_released_task_is_checked_by_the_answers_that_it_holds(
    tmp_path, stored, file, name, old, new
):
    job = stored_job(DATA / stored, tmp_path)
    for path in (*job.output.glob("*.py"), *job.output.glob("*.txt")):
        shutil.copy(path, tmp_path)
    text = (tmp_path / file).read_text()

    def resume():
        survey(World(), load_sweep(job.input), Store(job.output), repair=True)

    resume()
    (tmp_path / file).write_text(text.replace(old, new))
    with pytest.raises(RunError, match=f"function for `{name}`.* has changed"):
        resume()


def test_a_released_task_gains_the_probes_when_it_goes_on(tmp_path):
    job = stored_job(DATA / "format_3_more", tmp_path)
    for name in ("settings.py", "rows.txt"):
        shutil.copy(job.output / name, tmp_path)
    job.edit("256", "300")
    assert "`high` was saved with its answers on none of the probes" in job.run_here()
    assert "the function for" not in job.run_here()
    settings = tmp_path / "settings.py"
    settings.write_text(settings.read_text().replace("x=4", "x=4.05"))
    with pytest.raises(InputError, match="has changed"):
        job.run_here()
