import sys

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError

from ..storage.test_released_formats import FORMAT_1


@pytest.fixture(scope="module")
def results(uninterrupted):
    return uninterrupted.results()


def test_a_table_has_a_row_for_each_point_or_fit(results):
    table = results["fan"].table()
    assert list(table["m_left"]) == [-0.9, -0.5]
    assert tuple(table.loc[1, ["j_h", "j_h_err"]]) == results["fan"][1]["j_h"]
    fit = results["fan"].fits["onsager_fit/N12"]
    assert results["fan"].table(fits=True).loc[0, "L_ha"] == fit["L"].value[1, 0]


def test_select(results):
    study = results["gradient"]
    assert study.select(N=12, h_tilde=0.1 * 15 + 1e-15) == [study[1]]
    assert study.select(N=np.array([8, 12]), method="gradient") == study.select() == list(study)
    assert study.select(h_tilde=1.501) == study.select(method="green_kubo") == []
    assert results["fan"].select(T_left=10, mu_left=-5, beta_right=0) == [results["fan"][1]]
    with pytest.raises(InputError, match="Did you mean `beta_left`"):
        results["fan"].select(betaleft=0.1)


def test_every_record_becomes_a_dataset_with_named_dimensions(results):
    for study in (*results.values(), *c2c_hpc.open_results(FORMAT_1).values()):
        for record in study.records:
            dataset = record.to_xarray()
            assert not [name for name in dataset.dims if name[-1].isdigit()], record
            assert dataset.to_netcdf(engine="scipy")
    point, fit = results["fan"][0], results["fan"].fits["onsager_fit/N12"]
    dataset = point.to_xarray()
    assert (dataset.a.sel(site=12), dataset.a_err.sel(site=12)) == tuple(
        part[11] for part in tuple(point["a"])
    )
    assert (dataset.C.dims, dataset.history_Y2.dims) == (("site", "other_site"), ("time",))
    assert "predicted_a_err" not in dataset
    assert fit.to_xarray().L.sel(current="h", force="a") == fit["L"].value[1, 0]


@pytest.mark.parametrize("missing", ["pandas", "xarray"])
def test_without_the_extra_the_message_names_the_remedy(results, monkeypatch, missing):
    monkeypatch.setitem(sys.modules, missing, None)
    with pytest.raises(ImportError, match="pip install pandas xarray"):
        results["fan"].table() if missing == "pandas" else results["fan"][0].to_xarray()


def test_results_show_themselves(results):
    point = results["fan"][1]
    digits = f"{abs(point['j_a'].value):.3f}"[:-1]
    for shown in (results, results["fan"], point):
        assert digits in shown._repr_html_()
        assert "±" in shown._repr_html_()
    assert "m left = \N{MINUS SIGN}0.5" in repr(point)
    assert all(name in results._repr_html_() for name in results)
