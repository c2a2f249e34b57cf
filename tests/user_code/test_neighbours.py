"""Each function file has its own neighbouring modules, as they are now, on every rank."""

import importlib
import os
import sys

import pytest

import c2c_hpc
from c2c_hpc import InputError

from ..jobs import ENVIRONMENT, Job
from .test_edits import RING, in_a_notebook

IMPORTS = {
    "top": "import params\ndef f(c):\n    return 0 * c[:, 0] + params.X",
    "member": "from params import X\ndef f(c):\n    return 0 * c[:, 0] + X",
    "inside": "def f(c):\n    import params\n    return 0 * c[:, 0] + params.X",
    "by_name": (
        "import importlib\nP = importlib.import_module('params')\n"
        "def f(c):\n    return 0 * c[:, 0] + getattr(P, 'X')"
    ),
    "package": "from lib.values import X\ndef f(c):\n    return 0 * c[:, 0] + X",
    "added_folder": (
        "import os, sys\nsys.path.append(os.path.dirname(__file__) + '/lib')\nimport values\n"
        "def f(c):\n    return 0 * c[:, 0] + values.X"
    ),
    "numba_cache": (
        "import numba, params\n@numba.njit(cache=True)\n"
        "def f(c):\n    return 0 * c[:, 0] + params.X"
    ),
}


def lay_out(folder, value):
    (folder / "lib").mkdir(parents=True, exist_ok=True)
    for name in ("params.py", "lib/values.py"):
        (folder / name).write_text(f"X = {value}\n")
    for name, text in IMPORTS.items():
        if not (folder / f"{name}.py").exists():
            (folder / f"{name}.py").write_text(text)


def sweep(*folders, sweeps=200):
    measure = {f"{one.name}_{name}": f"{one}/{name}.py:f" for one in folders for name in IMPORTS}
    return {"studies": {"s": RING | {"measure": measure, "sweeps": sweeps}}}


def values(point, folder):
    return {float(point[f"own/{folder}_{name}"].value) for name in IMPORTS}


def test_in_one_process(tmp_path, monkeypatch):
    for value, name in enumerate(["notebook", "one", "two"]):
        lay_out(tmp_path / name, value)
    monkeypatch.syspath_prepend(tmp_path / "notebook")
    monkeypatch.setitem(sys.modules, "params", None)
    del sys.modules["params"]
    notebooks, path = importlib.import_module("params"), list(sys.path)
    both = sweep(tmp_path / "one", tmp_path / "two")
    point = c2c_hpc.run(both, tmp_path / "out", figures=False)["s"][0]
    assert (values(point, "one"), values(point, "two")) == ({1}, {2})
    assert (sys.modules["params"], sys.path, "values" in sys.modules) == (notebooks, path, False)

    lay_out(tmp_path / "one", 3)
    with pytest.raises(InputError, match="has changed"):
        c2c_hpc.run(both, tmp_path / "out", figures=False)
    assert values(c2c_hpc.run(both, tmp_path / "new", figures=False)["s"][0], "one") == {3}


@pytest.mark.slow
@pytest.mark.mpi
def test_on_two_ranks_with_a_namesake_in_the_working_folder(tmp_path):
    for value, name in enumerate(["work", "one", "two"]):
        lay_out(tmp_path / name, value)
    for sweeps in (200, 400):
        job = Job(tmp_path, str(sweep(tmp_path / "one", tmp_path / "two", sweeps=sweeps)))
        job.run(ranks=2, cwd=tmp_path / "work")
        point = job.results()["s"][0]
        assert (values(point, "one"), values(point, "two")) == ({1}, {2})


@pytest.mark.mpi
def test_a_module_that_a_notebook_has_changed_is_not_read_anew_in_silence(tmp_path, monkeypatch):
    (tmp_path / "changed_params.py").write_text("X = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(os, "environ", os.environ | ENVIRONMENT)
    f = in_a_notebook("import changed_params as p\np.X = 2\nf = lambda c: c * p.X")
    with pytest.raises(InputError, match="not the same on every rank: its answers differ"):
        c2c_hpc.run({"studies": {"s": RING | {"measure": {"x": f}}}}, tmp_path / "out", ranks=2)
    assert not (tmp_path / "out").exists()


def test_a_file_that_a_function_leaves_open_is_written_at_exit(tmp_path):
    log = tmp_path / "calls.txt"
    (tmp_path / "f.py").write_text(
        f"LOG = open({str(log)!r}, 'a')\ndef f(c):\n    LOG.write('called ')\n    return c[:, 0]"
    )
    study = "kind: closed, N: 4, at: {a: 1, h: 1.5}, sweeps: 200, measure: {x: f.py:f}"
    Job(tmp_path, f"studies: {{s: {{{study}}}}}").run()
    assert log.read_text().count("called") > 8
