"""What the figures of a study show, and what they say about the rest."""

from dataclasses import replace

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc.analysis.covariance import cell_average
from c2c_hpc.report.figures import all_figures
from c2c_hpc.report.figures.series import plotted
from c2c_hpc.results.records import Results

from .test_panel import open_symbols

WARM, DENSE = {"a": 1, "h_tilde": 1.2}, {"a": 2.5, "h_tilde": 1.1}
MASSES = [1.5, 0.5, 2, 2.5, 3]
STUDIES = {
    "pairs": {"N": [20, 40], "right": [DENSE, WARM | {"a": 2}], "correlations": True},
    "scan": {"N": [4, 6], "right": WARM | {"a": MASSES}, "measure": {"n": "neighbour_products"}},
    "pump": {"N": 4, "right": {"cycle": [WARM, DENSE], "every": [1, 4, 40]}},
    "fan": {"N": [8, 10, 14], "right": [WARM | {"a": 1.1}, WARM | {"h_tilde": 1.25}]}
    | {"onsager_fit": True, "dynamics": "pinned"},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    shared = {"kind": "ness", "left": WARM, "dynamics": "unpinned", "seeds": 2, "sweeps": 400}
    sweep = {"base_seed": 4, "studies": {name: shared | keys for name, keys in STUDIES.items()}}
    return c2c_hpc.run(sweep, tmp_path_factory.mktemp("figures"), figures=False)


def named(results):
    return {figure.name: figure for figure in all_figures(results)}


def numbers(figure):
    """The columns of each series in a figure's CSV, by its panel and its name."""
    with figure._canvas(drawn := []):
        return {(series.panel, series.name): series.columns() for series in drawn}


def test_the_covariance_has_a_collapse_and_a_prediction_for_each_pair_of_reservoirs(results):
    figures, (small, _, large, _) = named(results), results["pairs"]
    figure = figures["pairs_correlations"]
    assert figure.grid == (1, 2) and figure.records == [small, large]
    assert figures["pairs_correlations_0001"].records == results["pairs"][1::2]
    shown, (value, error) = numbers(figure), large["C_rescaled_cells"]
    assert np.array_equal(shown["a", "point 0002, N = 40"]["y"], np.diagonal(value))
    assert np.array_equal(shown["b", "point 0002, N = 40, cell 3"]["y_err"], error[2])
    # The lines pass through the theory's means over the same cells.
    factor = 40 / (large.attrs["beta_left"] - large.attrs["beta_right"])
    exact = factor * cell_average(large["exact/C"].value)
    for panel, name, expected in (("a", "", np.diagonal(exact)), ("b", ", cell 3", exact[2])):
        points, line = (shown[panel, f"point 0002, N = 40{name}{end}"] for end in ("", ", exact"))
        assert np.interp(points["x"], line["x"], line["y"]) == pytest.approx(expected)


def test_the_contacts_count_their_pairs_from_each_end(results):
    shown = numbers(named(results)["pairs_contacts"])
    beside = np.diagonal(results["pairs"][0]["C_rescaled"].value, 1)
    assert np.array_equal(shown["a", "point 0000, N = 20"]["y"], beside[:6])
    assert np.array_equal(shown["b", "point 0000, N = 20"]["y"], beside[::-1][:6])


def test_a_scan_draws_every_current_against_its_parameter(results):
    figures = named(results)
    shown = numbers(figures["scan_currents"])
    for n_sites in (4, 6):
        series = shown["b", f"j_h, N = {n_sites}"]
        points = [results["scan"].select(N=n_sites, a_right=a)[0] for a in sorted(MASSES)]
        assert list(series["x"]) == sorted(MASSES)
        assert list(series["y"]) == [point["j_h"].value for point in points]
    assert list(numbers(figures["pump_currents"])["a", "j_a"]["x"]) == [1, 4, 40]
    assert "pairs_currents" not in figures  # its reservoirs differ in two parameters


def test_a_cycle_has_its_mean_profiles(results):
    shown = numbers(named(results)["pump_profiles"])
    assert np.array_equal(shown["b", "point 0002, N = 4"]["y"], results["pump"][2]["h"].value)


def test_a_caption_names_the_points_that_are_left_out(results, uninterrupted):
    figures = named(results)
    for name in ("scan_profiles", "scan_own_n"):
        assert "6 of the 10 points, without 0001, 0003, 0006 and 0008." in figures[name].caption
    assert "It shows" not in figures["scan_currents"].caption
    for figure in [*figures.values(), *all_figures(uninterrupted.results())]:
        assert bool(figure.records) == bool(figure.studies), figure.name


def test_the_mark_of_a_warning_goes_by_its_datasets(results):
    study = results["pump"]

    def warned(point, names):
        return replace(point, attrs=point.attrs | {"warnings": ["Too short."], "warned": [names]})

    points = [warned(point, ["j_h"] if k == 1 else ["Y2"]) for k, point in enumerate(study)]
    alone = Results(False, {}, {"pump": replace(study, points=points)})
    assert [open_symbols(one) for one in named(alone)["pump_currents"].drawn().axes] == [[], [4]]
    assert not plotted(points[1]["a"]).is_warned.any()


def test_an_extrapolation_shows_its_line_and_both_errors(results, uninterrupted):
    shown, fits = numbers(named(results)["fan_sizes"]), results["fan"].fits
    limit, sizes = (
        fits["onsager_fit/infinite_size"],
        [fits[f"onsager_fit/N{n}"] for n in (8, 10, 14)],
    )
    points, line = shown["c", limit.path], shown["c", f"{limit.path} fit"]
    weights = np.sqrt(points["x"] * [one.attrs["measured_sweeps"] for one in sizes])
    fitted = np.polyfit(points["x"], points["y"], 1, w=weights)
    assert line["x"][0] == 0 and line["y"] == pytest.approx(np.polyval(fitted, line["x"]))
    whole, inner = (shown["c", f"{limit.path} limit{end}"] for end in ("", ", statistical error"))
    share = limit["error_budget/statistical"].value[1, 1] / limit["L"].error[1, 1]
    assert inner["y_err"] / whole["y_err"] == pytest.approx(share) and share < 1
    of_gradients = numbers(named(uninterrupted.results())["gradient_sizes"])
    assert ("a", "/gradient/infinite_size/0000 fit") in of_gradients


def test_the_users_own_measurements_lead_and_pure_theory_comes_last(results):
    names = list(named(results))
    assert [name for name in names if name.startswith("scan_")][:2] == [
        "scan_own_n",
        "scan_currents",
    ]
    assert names[-2:] == ["equation_of_state", "isotherms"]
