"""`kind: cloning`, against a reference, the cumulants and the symmetry of the currents."""

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc.errors import InputError
from c2c_hpc.pipeline.load import sweep_of_dict

from ..harness import agrees, point_of, reference, simulate_dict, warned_about

LEFT, RIGHT = {"beta": 2, "m": 2}, {"beta": 0.3, "m": -0.3}
DRIVE = np.array([-2.3, 1.7])
CHAIN = {"N": 8, "left": LEFT, "right": RIGHT}


def tilted(tilt, **keys):
    return {"kind": "cloning", **CHAIN, "tilt": {"a": float(tilt[0]), "h": float(tilt[1])}} | keys


def currents(result):
    return np.transpose([tuple(result.estimate(name)) for name in ("j_a", "j_h")])


@pytest.mark.parametrize("row", reference("generating_function")[:3], ids=lambda row: row["tilt_a"])
def test_it_gives_the_reference(row):
    result = simulate_dict(tilted((row["tilt_a"], row["tilt_h"]), N=20, chains=256, sweeps=4000))
    assert not result.warnings
    assert agrees(result.estimate("scgf"), row["scgf"], row["scgf_err"])
    # The theory is that of a long chain, and 20 sites show the difference.
    assert not agrees(result.estimate("scgf"), result.datasets["predicted/scgf"])
    assert result.datasets["predicted/scgf"] == pytest.approx(row["theory"], abs=5e-6)


def test_small_tilts_give_the_mean_and_the_noise():
    tilt = np.array([0.1, 0.05])
    steady = simulate_dict({"kind": "ness", **CHAIN, "current_noise": True, "sweeps": 20_000})
    (mean, mean_error), (noise, noise_error) = currents(steady), steady.estimate("current_noise")
    results = [simulate_dict(tilted(sign * tilt, chains=256, sweeps=8000)) for sign in (1, -1)]
    values, errors = np.transpose([tuple(one.estimate("scgf")) for one in results])
    error = np.hypot(*errors)
    odd, even = (values[0] - values[1], error), (values.sum(), error)
    assert agrees(odd, 2 * tilt @ mean, 2 * tilt @ mean_error)
    assert agrees(even, tilt @ noise @ tilt, tilt @ noise_error @ tilt)
    assert not agrees(even, tilt @ noise @ tilt / 2, tilt @ noise_error @ tilt)
    (up, up_error), (down, down_error) = map(currents, results)
    response = (up - down) / 2, np.hypot(up_error, down_error) / 2
    assert agrees(response, noise @ tilt, noise_error @ tilt)
    assert not agrees(response, 0)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"dynamics": "unpinned", "rate": lambda energy: 1 / (1 + energy / 8)},
        {"site_rates": [{"site": 1, "rate": 0.3}, {"site": 4, "rate": 0.5}]},
    ],
    ids=["plain", "rate", "site_rates"],
)
def test_it_has_the_symmetry_of_gallavotti_and_cohen(keys):
    tilt = 0.25 * DRIVE + [0.1, 0]
    here, mirrored, nearer = (
        simulate_dict(tilted(one, chains=256, sweeps=3000, **keys))
        for one in (tilt, DRIVE - tilt, DRIVE / 2)
    )
    assert agrees(here.estimate("scgf"), *mirrored.estimate("scgf"))
    assert not agrees(here.estimate("scgf"), *nearer.estimate("scgf"))
    assert agrees(currents(here), -currents(mirrored)[0], currents(mirrored)[1])
    assert not agrees(currents(here), *currents(mirrored))
    assert agrees(currents(nearer), 0)
    # The rate functions differ by the entropy that the currents produce.
    rate, mirrored_rate = (one.estimate("rate_function") for one in (here, mirrored))
    entropy = -DRIVE @ currents(here)[0]
    assert agrees(mirrored_rate, rate.value + entropy, np.abs(DRIVE) @ currents(here)[1])


def test_the_bias_of_a_small_population_is_taken_out_and_counts_in_the_error():
    small, large = (
        simulate_dict(tilted(DRIVE / 2, chains=chains, seeds=seeds, sweeps=4000))
        for chains, seeds in ((8, 128), (512, 16))
    )
    (value, error), correction = small.estimate("scgf"), small.datasets["correction/scgf"]
    statistical = np.sqrt(error**2 - small.error_floors["scgf"] ** 2)
    assert agrees((value, statistical), *large.estimate("scgf"))
    assert not agrees((value - correction / 2, statistical), *large.estimate("scgf"))
    assert error > correction / 2
    assert agrees(currents(small), 0)
    uncorrected = small.datasets["j_h"] - small.datasets["correction/j_h"]
    assert abs(small.datasets["j_h"]) < abs(uncorrected) / 2
    assert "`chains: " in warned_about(small, "scgf")[0]
    assert not large.warnings


def test_the_theory_stops_at_the_critical_line():
    result = simulate_dict(tilted((0, -0.29), chains=64, sweeps=200))
    assert "predicted/scgf" not in result.datasets
    assert "reaches the critical line" in result.notes[0]
    assert any("a condensing tilt" in text for text in result.warnings)


@pytest.mark.parametrize(("tilt", "judged"), [((0, 0), "j_a"), (DRIVE, "j_a"), ((0.3, 0), "scgf")])
def test_a_target_is_about_the_first_result_that_is_not_zero(tilt, judged):
    result = simulate_dict(tilted(tilt, chains=128, sweeps="auto", target_error=0.1))
    assert list(result.attributes["reached_error"]) == [judged]
    assert result.attributes["measured_sweeps"] < 8 * 20_000


def test_tilts_take_the_forms_of_a_state():
    line = {"start": {"a": 0, "h": 0}, "stop": {"a": -2.3, "h": 1.7}, "count": 3}
    study = tilted((0, 0)) | {"tilt": [line, {"a": [1, 2], "h": [0, 0.1]}]}
    points = sweep_of_dict({"studies": {"s": study}}).points
    found = [(one.attributes()["tilt_a"], one.attributes()["tilt_h"]) for one in points]
    assert found == [(0, 0), (-1.15, 0.85), (-2.3, 1.7), (1, 0), (1, 0.1), (2, 0), (2, 0.1)]
    assert len({one.key for one in points}) == 7


@pytest.mark.parametrize(
    ("tilt", "keys", "words"),
    [
        ((0, 2.01), {}, "infinite.*left end.*beta = -0.01"),
        ((0, -0.31), {}, "infinite.*right end.*beta = -0.01"),
        ((-0.3, -0.3), {}, "infinite.*right end.*beta = 0 and m = 0"),
        ((0, 1), {"left": {"cycle": [LEFT, RIGHT], "every": 5}}, "infinite.*left end"),
        ((0, -0.5), {"right": {"beta": 0.4, "exchanges": "heat"}}, "infinite.*right end"),
        ((1, 0), {"right": {"beta": 0.4, "exchanges": "heat"}}, "only the energy"),
        ((1, 0), {"right": "wall"}, "nothing to tilt"),
        ((1, 0), {"correlations": True}, "carry weights"),
        ((1, 0), {"measure": {"c3": lambda c: c**3}}, "carry weights"),
    ],
)
def test_what_has_no_meaning_is_refused(tilt, keys, words):
    with pytest.raises(InputError, match=words):
        point_of(tilted(tilt, **keys))


def test_the_edge_of_the_finite_tilts_is_allowed():
    assert point_of(tilted((0, -0.3))).tilt.h == -0.3


@pytest.mark.parametrize("tilt", [{"a": 1}, 0.5, [], [{"a": 1, "h": 0}] * 2])
def test_a_malformed_tilt_is_refused(tilt):
    with pytest.raises(InputError, match="tilt"):
        point_of(tilted((0, 0)) | {"tilt": tilt})


def test_its_results_have_a_table_a_figure_and_no_configurations(uninterrupted):
    study = uninterrupted.results()["tilted"]
    header = (uninterrupted.output / "tables" / "tilted_cloning.csv").read_text().split("\n")[0]
    assert {"tilt_a", "scgf_err", "predicted/rate_function"} <= set(header.split(","))
    assert list(c2c_hpc.figures(study)) == ["tilted_large_deviations"]
    point = study[0]
    rate = -0.3 * point["j_a"] + 0.1 * point["j_h"] - point["scgf"]
    assert tuple(rate) == pytest.approx(tuple(point["rate_function"]), rel=1e-5)
    with pytest.raises(c2c_hpc.InputError, match="carry weights"):
        point.configurations()
