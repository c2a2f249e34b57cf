"""Follow the recipes of docs/architecture.md in a copy of the package, exactly as written."""

import re
import shutil

import pandas as pd
import pytest

import c2c_hpc

from ..harness import agrees
from ..jobs import CHECKOUT, Job

INPUT = """\
defaults: {N: 6, sweeps: 2000}
studies:
  open: {kind: ness, left: &s {beta: 0, m: -1}, right: *s, measure: &m {c3: cubes}}
  new: {kind: fresh, at: *s, measure: *m}
"""


@pytest.mark.slow
def test_an_observable_is_one_module_and_a_kind_one_more(tmp_path):
    shutil.copytree(CHECKOUT / "c2c_hpc", tmp_path / "c2c_hpc")
    manual = (CHECKOUT / "docs" / "architecture.md").read_text()
    steps = re.findall(r"`(c2c_hpc/[\w/]+\.py)`[^`]*```python\n(.*?)```", manual, re.DOTALL)
    assert len(steps) == 3
    for path, code in steps:
        with (tmp_path / path).open("a") as file:
            file.write(code)
    job = Job(tmp_path, INPUT)
    assert "could not be drawn" not in job.run(figures=True, cwd=tmp_path)
    for name, study in c2c_hpc.open_results(job.output).items():
        assert agrees(study[0]["own/c3"], 6)
        assert not agrees(study[0]["own/c3"], 4)
        assert study[0].to_xarray().own_c3_err.dims == ("site",)
        table = pd.read_csv(job.output / "tables" / f"{name}_profiles.csv")
        assert list(table["own/c3"].round(9)) == list(study[0]["own/c3"].value.round(9))
        assert f"figure-{name}_own_c3" in (job.output / "report.html").read_text()
