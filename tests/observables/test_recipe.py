"""Follow the recipe in docs/architecture.md, with the code that is printed there."""

import re

import c2c_hpc
from c2c_hpc.studies.closed import ClosedPoint
from c2c_hpc.studies.ness.point import NessPoint

from ..harness import agrees
from ..jobs import CHECKOUT


def test_an_observable_is_one_module_that_any_kind_can_list(tmp_path, monkeypatch):
    manual = (CHECKOUT / "docs" / "architecture.md").read_text()
    module, entry = re.search(r"```python\n(.*?)```.*?`(Cubes\(.*?\))`", manual, re.DOTALL).groups()
    names = {"__name__": "c2c_hpc.observables.cubes", "__package__": "c2c_hpc.observables"}
    exec(module, names)
    for kind in (NessPoint, ClosedPoint):
        listed = kind.observables
        monkeypatch.setattr(
            kind, "observables", lambda self, listed=listed: [*listed(self), eval(entry, names)]
        )
    state = {"beta": 0, "m": -1}
    studies = {
        "open": {"kind": "ness", "left": state, "right": state},
        "ring": {"kind": "closed", "at": state},
    }
    sweep = {"defaults": {"N": 6, "sweeps": 2000}, "studies": studies}
    results = c2c_hpc.run(sweep, tmp_path, figures=False)
    point = results["open"][0]
    assert agrees(point["c3"], 6)
    assert not agrees(point["c3"], 5)
    assert agrees(point.derive(lambda p: p["c3"] / p["a"] ** 3), 6)
    assert results["ring"][0].to_xarray().c3_err.dims == ("site",)
