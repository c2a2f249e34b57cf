"""Site rates, heat ends and rules: their physics, their restarts, and what is refused."""

import copy

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import Chains, InputError
from c2c_hpc.expectations.which_theory import Theory
from c2c_hpc.tasks.simulation import Simulation
from c2c_hpc.theory.unpinned import relaxation_matrix, slowest_time

from ..harness import advance, agrees, point_of, simulate_dict, warned_about

THIN, DENSE, HEAVY = {"a": 0.8, "h": 0.8}, {"a": 1.4, "h": 2.6}, {"a": 5, "h": 27}
WARM, HEAT = {"beta": 0.5, "m": 0.2}, {"beta": 0.5, "exchanges": "heat"}
STEADY = {"kind": "ness", "N": 7, "left": DENSE, "right": THIN, "sweeps": 20_000}
UNPINNED = STEADY | {"dynamics": "unpinned"}
TIMED = {"kind": "transient", "N": 7, "start": {"profile": [DENSE, THIN]}, "times": [0, 2, 8, 60]}
DISORDER = [0.3, 0.9, 0.05, 0.2, 0, 1, 0.6]
LANES = pytest.mark.parametrize("chains", [70, 5])


def leak(c, u):
    c[0] *= 0.6


def stir(c, u):
    """Uses all that it is given, and both adds and takes."""
    c[0], c[1], c[2] = c[2] * u[0] + u[3], c[0] * (0.5 + u[1]), c[1] * 2 * u[2]


def exact_with_a_leak(n_sites, state, factors):
    """The profile [(a, h), site] between a reservoir and a right end that multiplies its mass."""
    profiles = []
    for density, factor in zip((state["a"], state["h"]), factors, strict=True):
        relaxation = relaxation_matrix(n_sites, (0,)).toarray()
        relaxation[-1, -1] += 1 - factor
        profiles.append(np.linalg.solve(relaxation, density * np.eye(n_sites)[0]))
    return profiles


@LANES
def test_disorder_has_its_exact_profiles_currents_and_covariance(chains):
    keys = UNPINNED | {"chains": chains, "correlations": True, "sweeps": 60_000}
    result = simulate_dict(keys | {"site_rates": DISORDER})
    other = simulate_dict(keys | {"site_rates": DISORDER[::-1], "sweeps": 100})
    assert not result.warnings and "predicted/a" not in result.datasets
    for name in ("a", "h", "j_a", "j_h", "C"):
        assert agrees(result.estimate(name), result.datasets[f"exact/{name}"])
    assert not agrees(result.estimate("a"), other.datasets["exact/a"])
    assert not agrees(result.estimate("C"), np.diag(np.diag(result.datasets["exact/C"])))
    assert list(result.datasets["site_rates"]) == DISORDER


def test_a_coupling_sets_the_step_at_its_contact():
    result = simulate_dict(STEADY | {"site_rates": {"site": 1, "rate": 0.1}})
    (a, error), (j_a, _) = result.estimate("a"), result.estimate("j_a")
    assert agrees((a[0], 2 * error[0]), DENSE["a"] - j_a / 0.1)
    assert not agrees((a[0], 2 * error[0]), DENSE["a"] - j_a)


@pytest.mark.parametrize(
    "ends",
    [
        {},
        {"left": DENSE, "right": THIN},
        {"left": {"cycle": [DENSE, "wall"], "every": 5}, "right": THIN},
    ],
    ids=["ring", "open", "cycle"],
)
@pytest.mark.parametrize("rates", [DISORDER, [0, 1, 0, 0, 0.5, 0, 0.5]], ids=["whole", "cut"])
def test_a_transient_with_site_rates_follows_the_exact_means(ends, rates):
    keys = TIMED | ends | {"dynamics": "unpinned", "start": {"profile": [HEAVY, THIN]}}
    result, plain = simulate_dict(keys | {"site_rates": rates, "seeds": 128}), simulate_dict(keys)
    for name in "ah":
        assert agrees(result.estimate(name), result.datasets[f"exact/{name}"])
        assert not agrees(result.estimate(name), plain.datasets[f"exact/{name}"])


def test_a_periodic_state_with_site_rates_has_its_exact_values():
    keys = {"left": {"cycle": [DENSE, THIN, "wall"], "every": 6}, "site_rates": DISORDER}
    result = simulate_dict(UNPINNED | keys)
    for name in ("j_h", "phase/a", "phase/j_h_right"):
        assert agrees(result.estimate(name), result.datasets[f"exact/{name}"])
    assert not agrees(result.estimate("j_h"), result.datasets["exact/j_h"] / 0.6)


def test_site_rates_keep_a_rings_equilibrium():
    ring = {"kind": "closed", "N": 7, "at": DENSE, "sweeps": 20_000}
    slowed, plain = simulate_dict(ring | {"site_rates": DISORDER}), simulate_dict(ring)
    assert agrees(slowed.estimate("Y2"), *plain.estimate("Y2")) and not slowed.warnings
    assert point_of(ring | {"site_rates": DISORDER}).key != point_of(ring).key
    assert not agrees(slowed.estimate("Y2"), 1.01 * plain.datasets["Y2"])


@pytest.mark.parametrize(("redrawn", "ring"), [((0, -1), False), ((0,), False), ((), True)])
def test_the_time_of_a_weak_link_is_just_below_the_slowest_modes(redrawn, ring):
    picks = np.array([1e-3, 1, 1e-6, 1e-6, 1, 0.3, 1, 1e-5, 1e-5, 1])
    rates = np.linalg.eigvalsh(relaxation_matrix(10, redrawn, ring, picks).toarray())
    assert 0.9 < slowest_time(10, redrawn, ring, picks) * rates[int(ring)] < 1 + 1e-6


def test_a_link_that_a_run_never_crosses_is_warned_about():
    weak = {"site_rates": [{"site": 3, "rate": 1e-7}, {"site": 4, "rate": 1e-7}]}
    closed_off = STEADY | weak | {"right": "wall", "start": {"masses": [1, 2, 1, 1, 2, 1, 0.5]}}
    assert Theory(point_of(closed_off).setup).pace(None).relaxation > 1e7
    assert any("too short" in text for text in warned_about(simulate_dict(closed_off), "a"))
    for keys, is_warned in ((weak, True), ({"site_rates": DISORDER}, False)):
        result = simulate_dict(TIMED | keys | {"left": DENSE, "right": THIN, "times": [60]})
        assert any("weakest link" in text for text in result.warnings) == is_warned


@LANES
@pytest.mark.parametrize("dynamics", ["pinned", "unpinned"])
def test_a_heat_end_keeps_the_equilibrium_of_its_temperature(dynamics, chains):
    keys = STEADY | {"left": HEAT, "right": WARM, "dynamics": dynamics, "chains": chains}
    result, (a, h) = simulate_dict(keys), c2c_hpc.densities(WARM["beta"], WARM["m"])
    assert agrees(result.estimate("a"), a) and agrees(result.estimate("h"), h)
    assert agrees(result.estimate("j_h"), 0) and not result.warnings
    assert tuple(result.estimate("j_a_left")) == (0, 0)
    hotter = simulate_dict(keys | {"left": HEAT | {"beta": 0.4}})
    assert not agrees(hotter.estimate("j_h"), 0) and hotter.datasets["j_h"] > 0
    assert agrees(hotter.estimate("j_a_right"), 0) and not hotter.warnings


def test_a_target_is_about_the_energy_current_alone_if_an_end_passes_no_mass():
    def shuffle(c, u):
        c[0], c[1] = (c[0] + c[1]) * u[0], (c[0] + c[1]) * (1 - u[0])

    keys, found = STEADY | {"left": WARM, "sweeps": "auto", "target_error": 0.02}, []
    for right in (HEAT | {"beta": 0}, {"rule": shuffle}):
        result = simulate_dict(keys | {"right": right})
        assert result.attributes["target_met"] and [*result.attributes["reached_error"]] == ["j_h"]
        found.append(result.estimate("j_h"))
    assert agrees(found[0], *found[1]) and not agrees(found[0], 0)


@LANES
def test_a_leak_has_its_exact_profiles_and_currents(chains):
    result = simulate_dict(UNPINNED | {"right": {"rule": leak}, "chains": chains})
    a, h = exact_with_a_leak(7, DENSE, (0.6, 0.36))
    assert agrees(result.estimate("a"), a) and agrees(result.estimate("h"), h)
    assert agrees(result.estimate("j_a_right"), 0.4 * a[-1])
    assert agrees(result.estimate("j_h_right"), 0.64 * h[-1])
    assert not agrees(result.estimate("h"), exact_with_a_leak(7, DENSE, (0.6, 0.6))[1])
    assert not result.warnings and "exact/a" not in result.datasets


def test_a_rule_that_draws_from_a_reservoir_is_that_reservoir():
    def hot(c, u):
        c[0] = -np.log(u[2])

    keys = STEADY | {"left": {"beta": 0, "m": -1}}
    ruled, plain = simulate_dict(keys | {"left": {"rule": hot}}), simulate_dict(keys)
    for name in ("a", "h", "j_a", "j_h"):
        assert agrees(ruled.estimate(name), *plain.estimate(name))
    assert not agrees(ruled.estimate("h"), *simulate_dict(STEADY).estimate("h"))


OWN = {"left": {"cycle": [{"rule": stir}, HEAT, DENSE, {"rule": leak}], "every": 3}}
OWN |= {"right": {"rule": stir}}


@pytest.mark.parametrize(("n_sites", "chains"), [(3, 70), (3, 1), (4, 24), (5, 2), (300, 8)])
def test_chains_count_all_that_their_ends_change_however_the_calls_are_cut(n_sites, chains):
    keys = OWN | {"N": n_sites, "start": THIN, "chains": chains, "seeds": 1}
    keys["site_rates"] = [{"site": 2, "rate": 0.5}, {"site": -1, "rate": 0.7}]
    whole = Chains(**keys)
    cut, start = copy.copy(whole), whole.masses
    whole.advance(50)
    for sweeps in (1, 0, 2, 13, 1, 33):
        cut.advance(sweeps)
    assert np.array_equal(cut.masses, whole.masses) and np.array_equal(cut.carried, whole.carried)
    gained = [(whole.masses**k - start**k).sum(axis=1) for k in (1, 2)]
    assert whole.carried[:, 0] - whole.carried[:, 1] == pytest.approx(np.transpose(gained))


@pytest.mark.parametrize(
    ("study", "chains"), [(STEADY | {"sweeps": 240, "warmup": 12}, 70), (TIMED, 5)]
)
def test_a_restart_changes_no_bit(study, chains):
    point = point_of(study | OWN | {"site_rates": DISORDER, "chains": chains})
    whole, cut = Simulation(point, 0), Simulation(point, 0)
    advance([whole], point.schedule.cap)
    for goal in (0, 1, 5, 8, 9, 31, point.schedule.cap):
        advance([cut], goal)
        cut = Simulation(point, 0, cut.checkpoint())
    for name, array in whole.checkpoint().arrays.items():
        assert np.array_equal(cut.checkpoint().arrays[name], array), name


def test_all_forms_of_site_rates_name_the_same_point(tmp_path):
    rows = [f"{k - 1};{k};0,5;{'0,25' if k == 7 else 1}\n" for k in range(1, 8)]
    (tmp_path / "rates.csv").write_text(";site;mass;rate\n" + "".join(rows))
    forms = [
        {"site": 7, "rate": 0.25},
        [{"site": -1, "rate": 0.25}, {"site": 2, "rate": 1}],
        np.r_[np.ones(6), 0.25],
        {"file": tmp_path / "rates.csv"},
    ]
    keys = {point_of(STEADY | {"site_rates": form}).key for form in forms}
    assert len(keys) == 1 and point_of(STEADY).key not in keys
    for nothing in ([1] * 7, [], "none"):
        assert point_of(STEADY | {"site_rates": nothing}).key == point_of(STEADY).key
    both = point_of(STEADY | {"site_rates": forms[-1], "start": forms[-1]}).setup
    assert both.pick_rates[0] == 1 and both.start.masses.values[0] == 0.5


def test_a_scan_of_a_heat_ends_temperature_is_told_apart(tmp_path):
    study = STEADY | {"right": {"T": [1, 2, 4], "exchanges": "heat"}, "sweeps": 2000}
    results = c2c_hpc.run({"studies": {"s": study}}, tmp_path, figures=False)["s"]
    assert list(results.table()["beta_right"]) == [1, 0.5, 0.25]
    assert len(results.select(beta_right=0.5)) == 1
    assert "β" in c2c_hpc.figures(results)["s_currents"].axes[0].get_xlabel()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"site_rates": [1, 1, 0, 0, 1, 1, 1]}, "no move joins the sites 3 and 4"),
        ({"site_rates": [1, 0, 1, 1, 1, 0, 1], "measure": {"c": np.sqrt}}, "the chain is cut"),
        ({"site_rates": {"site": 2, "rate": 0}}, "no move joins the sites 1 and 2"),
        ({"site_rates": {"site": -1, "rate": 0}}, "Write `right: wall`"),
        ({"site_rates": [0.5] * 6}, "6 numbers, but N = 7"),
        ({"site_rates": 0.5}, "gives no rates of sites"),
        ({"site_rates": [1.5] * 7}, "is a probability"),
        ({"site_rates": {"site": 0, "rate": 1}}, "no site 0"),
        ({"site_rates": {"site": -8, "rate": 1}}, "no site -8"),
        ({"site_rates": {"site": 1}}, "needs both"),
        ({"site_rates": [{"site": 7, "rate": 1}, {"site": -1, "rate": 0.5}]}, "7 is named twice"),
        ({"site_rates": {"file": "missing.txt"}}, "missing.txt cannot be read"),
        ({"site_rates": DISORDER, "conditional_currents": True}, "or the `site_rates`"),
        ({"right": HEAT, "conditional_currents": True}, "a heat end or a rule"),
        ({"left": HEAT, "right": HEAT | {"beta": 1}}, "no mass passes"),
        ({"left": HEAT, "right": "wall"}, "no mass passes"),
        ({"left": HEAT, "right": "sink"}, "no mass comes in"),
        ({"left": HEAT, "right": {"rule": leak}}, "no mass comes in"),
        ({"left": {"rule": stir}, "right": "sink"}, "Give a `start`"),
        ({"right": HEAT | {"m": -1}}, "a temperature and nothing else"),
        ({"right": HEAT | {"beta": -0.1}}, "beta from 0"),
        ({"right": {"T": 0, "exchanges": "heat"}}, "T = 0 is not allowed"),
        ({"right": {"exchanges": "heat"}}, "either `beta` or `T`"),
        ({"right": HEAT | {"exchanges": "mass"}}, "Use one of: heat"),
        ({"right": {"T": [2, 2], "exchanges": "heat"}}, "listed twice"),
    ],
)
def test_bad_ends_and_site_rates_get_a_clear_error(keys, cause):
    with pytest.raises(InputError, match=cause):
        point_of(STEADY | keys)


def test_auto_waits_until_a_rule_that_seldom_acts_has_filled_the_chain():
    def bath(c, u):
        if u[0] < 0.08:
            c[0] = -np.log(u[1])

    keys = {"N": 14, "left": {"rule": bath}, "right": "wall", "start": THIN, "sweeps": "auto"}
    result = simulate_dict(UNPINNED | keys)
    time, error = (result.attributes[f"autocorrelation_time{end}"] for end in ("", "_err"))
    assert 200 + result.attributes["discarded_sweeps"] >= 5 * (time + 2 * error) > 500
    assert agrees(result.estimate("h"), 2) and not agrees(result.estimate("h"), 1.6)
