import numpy as np
import pytest

from c2c_hpc import onsager_matrix
from c2c_hpc.analysis import tail
from c2c_hpc.analysis.response import in_paper_basis, local_matrix, many_path_fit, path_moments
from c2c_hpc.schedules.steady.schedule import Steady
from c2c_hpc.schedules.steady.targets import precisions
from c2c_hpc.studies.onsager.gradient import drives
from c2c_hpc.theory.basis import congruence, from_local
from c2c_hpc.theory.hydrodynamics import Medium, path_through
from c2c_hpc.theory.state import State
from c2c_hpc.theory.transport import tangent_curvature

from ..harness import agrees, reference_onsager, simulate, simulate_point, sweep_of, z_scores
from ..jobs import Job


@pytest.mark.parametrize("h_tilde", [1.2, 1.5, 2.0])
def test_uncorrelated_matches_the_reference(h_tilde):
    L = simulate(
        f"kind: onsager, method: uncorrelated, at: {{a: 1, h_tilde: {h_tilde}}}, sweeps: 5e4"
    ).estimate("L")
    assert agrees(L, *reference_onsager("uncorrelated", h_tilde))
    assert agrees(L, onsager_matrix(1, h_tilde, "uncorrelated"))
    assert not agrees(L, *reference_onsager("green_kubo", h_tilde))


@pytest.mark.parametrize(
    "settings",
    [
        "method: green_kubo, sweeps: 1e4",
        "method: gradient, N: 24, sweeps: 2e4",
        "method: uncorrelated, sweeps: 1e4",
    ],
)
@pytest.mark.parametrize("h_tilde", [1.001, 2])
def test_every_method_gives_twice_chi_without_pinning(settings, h_tilde):
    result = simulate(
        f"kind: onsager, dynamics: unpinned, at: {{a: 2, h_tilde: {h_tilde}}}, {settings}"
    )
    exact = onsager_matrix(2, h_tilde, "unpinned")
    assert agrees(result.estimate("L"), exact)
    assert not agrees(result.estimate("L"), 1.25 * exact)
    assert np.isinf(result.datasets["ZT"]) == (h_tilde == 2)
    assert np.isfinite(result.datasets["ZT_err"])


@pytest.mark.parametrize("h_tilde", [1.5, 2.0])
def test_green_kubo_matches_the_reference(h_tilde):
    result = simulate(
        f"kind: onsager, method: green_kubo, at: {{a: 1, h_tilde: {h_tilde}}}, sweeps: 1e4"
    )
    assert agrees(result.estimate("L"), *reference_onsager("green_kubo", h_tilde))
    assert not agrees(result.estimate("L"), *reference_onsager("uncorrelated", h_tilde))
    budget = [
        result.datasets[f"error_budget/{source}"]
        for source in ("statistical", "tail", "ring", "resolution")
    ]
    assert np.linalg.norm(budget, axis=0) == pytest.approx(result.datasets["L_err"])


def test_tail_fit_finds_the_limit_of_a_known_curve():
    times = tail.TIMES[:, None] + np.linspace(-1.99, 1.99, 200)
    slope = (5 + 0.6 / np.sqrt(times) + 0.4 / times).mean(axis=1)
    weights = tail.fit_weights(tail.tail_basis(64, 1.0), tail.fitted_lags(64))
    assert weights[0] @ slope == pytest.approx(5, abs=2e-4)
    assert slope[-1] > 5.05


def statistical_part(result, name):
    """The estimate without the allowances for finite size and drive in its error."""
    value, error = result.estimate(name)
    return value, np.sqrt(error**2 - result.error_floors[name] ** 2)


@pytest.mark.slow
def test_a_short_pinned_chain_is_off_by_the_bias_that_theory_puts_in_its_errors():
    result = simulate(
        "kind: onsager, N: 20, at: {a: 1, h_tilde: 1.7}, sweeps: 1.5e5, target_error: 1e-4"
    )
    table, (L, statistical) = onsager_matrix(1, 1.7), statistical_part(result, "L")
    bias = congruence(from_local(1, 1.7), result.biases["drive"] + result.biases["size"])
    assert agrees((L, statistical), table + bias)
    assert not agrees((L, statistical), table)
    assert np.all(result.datasets["L_err"] > np.abs(bias))
    assert "no length of run can reach the target" in " ".join(result.warnings)
    (precision,) = precisions(Steady(sweeps=1, target_error=1e-4), result)
    assert precision.excess == pytest.approx((statistical / L).max() / 1e-4)


def test_a_cool_pinned_chain_is_reciprocal_within_its_statistical_error_alone():
    result = simulate("kind: onsager, N: 20, at: {a: 1, h_tilde: 1.3}, sweeps: 2e4")
    difference = statistical_part(result, "L_ah_minus_L_ha")
    assert agrees(difference, 0)
    assert not agrees(difference, 0.1 * result.datasets["L"][0, 1])


@pytest.mark.slow
def test_a_short_chain_on_the_critical_line_is_not_reciprocal_and_says_that_it_tests_nothing():
    """The estimate has a bias there, which the theory of finite size does not give."""
    result = simulate("kind: onsager, N: 20, at: {a: 1, h_tilde: 2}, sweeps: 2e5")
    assert z_scores(statistical_part(result, "L_ah_minus_L_ha"), 0) < -3
    assert "no test of reciprocity" in " ".join(result.notes)
    exact = simulate("kind: onsager, N: 20, at: {a: 1, h: 1.5}, sweeps: 2000, dynamics: unpinned")
    assert "no test of reciprocity" not in " ".join(exact.notes)


def test_finite_size_widens_the_errors_and_never_moves_the_value(monkeypatch):
    study = "kind: onsager, N: 16, at: {a: 1, h_tilde: 1.9}, sweeps: 500"
    calibrated = simulate(study).datasets
    monkeypatch.setattr("c2c_hpc.points.biases.best_medium", lambda _l, _r, *chain: Medium(*chain))
    plain = simulate(study).datasets
    assert np.array_equal(calibrated["L"], plain["L"])
    assert (plain["error_budget/size"] == 0).all()
    assert calibrated["error_budget/size"][1, 1] > 0.03 * calibrated["L"][1, 1]


def test_the_allowance_covers_the_measured_bias_of_the_quick_fan():
    """The allowance comes from theory, so a few sweeps give it. See the campaign `fans quick`."""
    fan = "left: {beta: [0.06, 0.12], m: [-0.9, -0.7, -0.5]}, right: {beta: 0, m: -1}"
    sweep = sweep_of(f"kind: ness, N: 40, {fan}, onsager_fit: true, sweeps: 200")
    (fit,) = sweep.studies["s"].combine([(p, simulate_point(p)) for p in sweep.points]).values()
    bias = np.array([[-0.0078, -0.026], [0.037, 0.208]])
    error = np.array([[0.0021, 0.008], [0.007, 0.023]])
    allowed = fit.datasets["error_budget/size"]
    assert (abs(bias) < allowed + 2 * error).all() and (allowed < 1.5 * abs(bias)).all()
    assert abs(fit.biases["size"][0, 0]) + 2 * error[0, 0] < abs(bias[0, 0]) < allowed[0, 0]


def test_every_component_of_L_is_allowed_half_of_the_largest_bias():
    result = simulate("kind: onsager, N: 20, at: {a: 1, h_tilde: 2}, sweeps: 200")
    basis, table = from_local(1, 2), onsager_matrix(1, 2)
    largest = np.abs(congruence(basis, result.biases["size"]) / table).max()
    spread = np.sqrt(np.diag(congruence(np.linalg.inv(basis), table)))
    parts = [one / np.outer(spread, spread) for key, one in result.biases.items() if "/" in key]
    least_in_any_direction = np.linalg.svd(np.reshape(parts, (-1, 4)), compute_uv=False).min()
    assert 0.5 * largest < least_in_any_direction < 0.6 * largest


def test_the_log_gives_the_allowance_for_the_size_where_there_is_one(tmp_path):
    study = "kind: onsager, N: 12, at: {a: 1, h: 1.7}, dynamics: [pinned, unpinned], sweeps: 200"
    job = Job(tmp_path, f"studies: {{s: {{{study}}}}}")
    lines = job.run_here().splitlines()
    (at,) = (k for k, line in enumerate(lines) if "finite size shifts" in line)
    allowed = job.results()["s"][0]["error_budget/size"].value
    assert "gradient, pinned" in lines[at - 1]
    assert f"{allowed[0, 1]:.2g} in L_ah, {allowed[1, 0]:.2g} in L_ha" in lines[at]


def test_a_target_within_reach_applies_to_the_whole_error():
    result = simulate(
        "kind: onsager, N: 20, at: {a: 1, h_tilde: 1.5}, sweeps: 2000, target_error: 0.2"
    )
    whole = (result.datasets["L_err"] / result.datasets["L"]).max()
    for target, is_met in ((1.001 * whole, True), (0.999 * whole, False)):
        (precision,) = precisions(Steady(sweeps=1, target_error=target), result)
        assert (precision.is_in_reach and precision.excess <= 1) == is_met
    assert not any("target" in warning for warning in result.warnings)


@pytest.mark.slow
def test_the_many_path_fit_is_extrapolated_and_leads_the_log_and_the_report(tmp_path):
    fan = "left: {a: [0.85, 1.15], h_tilde: [1.5, 1.85]}, right: {a: 1, h_tilde: 1.7}"
    job = Job(
        tmp_path,
        f"studies: {{s: {{kind: ness, N: [20, 40], {fan}, onsager_fit: true, sweeps: 1.5e4}}}}",
    )
    log, fits = job.run_here(), job.results()["s"].fits
    small, large, limit = (fits[f"onsager_fit/{name}"] for name in ("N20", "N40", "infinite_size"))
    assert limit["L"].value == pytest.approx(2 * large["L"].value - small["L"].value)
    assert (limit["error_budget/size"].value < 0.5 * small["error_budget/size"].value).all()
    table = onsager_matrix(1, 1.7)
    assert agrees(limit["L"], table)
    assert agrees(small["L"], table)
    assert not agrees(small["L"], onsager_matrix(1, 1.7, "uncorrelated"))
    assert agrees(limit["g"], tangent_curvature(table))
    assert log.index("onsager_fit/infinite_size") < log.index("s/0000")
    report = (job.output / "report.html").read_text().replace("\u00a0", " ")
    assert "infinite chain" in report.partition('class="headline"')[2].partition("</div>")[0]


def noiseless_moments(pairs, target, distortion=(1, 1)):
    moments = []
    for left, right in pairs:
        path = path_through(left, right, Medium("pinned", 160))
        profile, currents = (
            np.array(path.on_sites(160)),
            np.array([path.j_a, path.j_h]) * distortion,
        )
        moments.append(path_moments(profile, currents, profile, target, "pinned"))
    return np.stack(moments)


@pytest.mark.parametrize("h_tilde", [1.01, 1.2, 1.5, 1.8, 2])
def test_the_finite_drive_barely_biases_the_gradient_method(h_tilde):
    state = State.from_densities(2, h_tilde)
    L = in_paper_basis(
        local_matrix(noiseless_moments(drives(state), state), state, "pinned"), state
    )
    assert L == pytest.approx(onsager_matrix(2, h_tilde), rel=0.015 if h_tilde == 2 else 0.004)


def test_a_breach_of_reciprocity_would_show():
    state = State.from_densities(1, 1.8)
    moments = noiseless_moments(
        [*drives(state), (State.from_densities(1, 1.6), state)], state, (1, 1.1)
    )
    for L in (
        in_paper_basis(local_matrix(moments, state, "pinned"), state),
        many_path_fit(moments, state, "pinned")["L"],
    ):
        assert L[1, 0] / L[0, 1] == pytest.approx(1.1, abs=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("sides", [("left", "right"), ("right", "left")])
def test_many_path_fit_gives_the_exact_unpinned_values(sides):
    fan = f"{sides[0]}: {{a: [0.85, 1.2], h_tilde: [1.6, 1.8]}}, {sides[1]}: {{beta: 0, m: -1}}"
    sweep = sweep_of(
        f"kind: ness, N: 24, dynamics: unpinned, {fan}, onsager_fit: true, sweeps: 2e4"
    )
    fit = sweep.studies["s"].combine([(point, simulate_point(point)) for point in sweep.points])[
        "onsager_fit/N24"
    ]
    for name, exact in (("L", np.array([[2, 8], [8, 40]])), ("rho", 0.25), ("g", 0.5)):
        assert agrees(fit.estimate(name), exact)
        assert not agrees(fit.estimate(name), 1.4 * exact)


def test_extrapolation_in_size_keeps_an_answer_that_has_no_size_dependence():
    sweep = sweep_of(
        "kind: onsager, N: [20, 40], dynamics: unpinned, at: {a: 1, h_tilde: 1.5}, sweeps: 1e4"
    )
    finished = [(point, simulate_point(point)) for point in sweep.points]
    extrapolated = sweep.studies["s"].combine(finished)["infinite_size/0000"]
    limit = extrapolated.estimate("L")
    small, large = (result.estimate("L") for _, result in finished)
    assert limit.value == pytest.approx(2 * large.value - small.value)
    errors = [
        one.datasets["error_budget/statistical"]
        for one in (extrapolated, *(r for _, r in finished))
    ]
    assert errors[0] == pytest.approx(np.hypot(errors[1], 2 * errors[2]))
    assert agrees(limit, onsager_matrix(1, 1.5, "unpinned"))
