"""A warning is shown beside the datasets that it names, and beside no others."""

import json
import pickle

import numpy as np
import pytest

import c2c_hpc

from ..jobs import Job

SWEEP = """\
studies:
  s: {kind: ness, N: 8, left: {a: 1, h: 2}, right: same, sweeps: 1000, measure: {c6: f.py:sixth}}
"""


@pytest.fixture(scope="module")
def job(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("warned"), SWEEP)
    (job.input.parent / "f.py").write_text("def sixth(c):\n    return c[:, 0] ** 6\n")
    job.log = job.run_here()
    return job


def test_in_the_log_the_summary_and_the_report(job):
    line = next(line for line in job.log.splitlines() if line.startswith("s/0000 ("))
    assert line.count("(warned)") == 1 and line.endswith("(warned)")
    assert "This concerns `own/c6`. Use `sweeps: " in job.log
    results = json.loads((job.output / "summary.json").read_text())["studies"]["s"]["points"][0]
    assert [name for name, one in results["results"].items() if one.get("warned")] == ["own/c6"]
    report = (job.output / "report.html").read_text()
    assert "This concerns <code>own/c6</code>." in report
    # In the card and in the table.
    assert report.count("\N{NO-BREAK SPACE}⚠") == 2


def test_in_python_also_after_a_calculation(job):
    study = job.results()["s"]
    point, (text,) = study[0], study[0].attrs["warnings"]
    doubtful, sound = point["own/c6"], point["h"]
    assert point.attrs["warned"] == [["own/c6"]] and "sweeps" in point.attrs["remedies"][0]
    inheriting = [
        doubtful / np.mean(sound),
        point.derive(lambda p: p["own/c6"] / p["h"]),
        c2c_hpc.stack([doubtful, point["j_a"]]),
        pickle.loads(pickle.dumps(doubtful)),
    ]
    assert all(one.warnings == (text,) for one in inheriting)
    assert repr(doubtful) == f"{doubtful} [warning: heavy tails]"
    assert (2 * sound).warnings == () and repr(sound) == str(sound)
    assert point._repr_html_().count("⚠") == 1
    assert study.table()["warned"][0] == "own/c6"
    data = point.to_xarray()
    assert data.own_c6.attrs["warnings"] == text and not data.h.attrs
