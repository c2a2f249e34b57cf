"""Follow the recipes of docs/architecture.md in a copy of the package, exactly as written."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest

import c2c_hpc

from ..harness import agrees
from ..jobs import CHECKOUT, QUICK_COMPILER, Job

INPUT = """\
defaults: {N: 6, sweeps: 2000}
studies:
  open: {kind: ness, left: &s {beta: 0, m: -1}, right: *s, measure: &m {c3: cubes}, overlap: true}
  new: {kind: steady_box, chains: 512, start: *s, measure: *m, overlap: true, correlations: true}
  timed: {kind: box, start: *s, times: [49, 50], emptying: true, dynamics: unpinned, seeds: 32}
  emptied: {kind: ness, left: *s, right: *s, emptying: true, dynamics: unpinned}
  drained: {kind: transient, left: wall, right: sink, start: *s, times: [0, 1], overlap: true}
"""


@pytest.mark.slow
def test_the_recipes_add_measurements_an_updater_and_a_kind(tmp_path):
    shutil.copytree(CHECKOUT / "c2c_hpc", tmp_path / "c2c_hpc")
    manual = (CHECKOUT / "docs" / "architecture.md").read_text()
    steps = re.findall(r"`(c2c_hpc/[\w/]+\.py)`[^`]*```python\n(.*?)```", manual, re.DOTALL)
    assert len(steps) == 7
    steady = dict(steps)["c2c_hpc/studies/box.py"].replace('"box"', '"steady_box"')
    steady = steady.replace("TimedStudy", "ChainStudy").replace("timed_study", "chain_study")
    steps.append(("c2c_hpc/studies/steady_box.py", steady))
    steps.append(("c2c_hpc/studies/kinds.py", 'KINDS["steady_box"] = "steady_box:BoxStudy"'))
    for path, code in steps:
        with (tmp_path / path).open("a") as file:
            file.write(code)
    job = Job(tmp_path, INPUT)
    log = job.run(figures=True, cwd=tmp_path, env=QUICK_COMPILER)
    assert "could not be drawn" not in log
    results = c2c_hpc.open_results(job.output)
    first, later = results["drained"][0]["overlap"].value
    assert np.isnan(first).all()
    assert (later > 0).all()
    before, after = (results["timed"][0]["largest_peak"].at[time] for time in (0, 1))
    assert before.value > after.value and not agrees(before - after, 0)
    assert "largest_peak = " in log
    assert not agrees(results["emptied"][0]["a"], 1) and "exact/a" not in results["emptied"][0]
    assert results["timed"][0].attrs["options"] == "emptying every 50"
    assert "j_a_left = " in re.search("emptied/0000.*", log)[0]
    updater = tmp_path / "c2c_hpc" / "updaters" / "emptying.py"
    updater.write_text(updater.read_text().replace("= 50", "= 30"))
    assert "from every 50 to every 30" in job.run(expect=2, cwd=tmp_path, env=QUICK_COMPILER)
    for name, study in ((name, results[name]) for name in ("open", "new")):
        assert agrees(study[0]["own/c3"], 6)
        assert not agrees(study[0]["own/c3"], 4)
        assert study[0].to_xarray().own_c3_err.dims == ("site",)
        table = pd.read_csv(job.output / "tables" / f"{name}_profiles.csv")
        assert list(table["own/c3"].round(9)) == list(study[0]["own/c3"].value.round(9))
        assert f"figure-{name}_own_c3" in (job.output / "report.html").read_text()
