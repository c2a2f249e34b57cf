"""Triplets that move only with a chance, which depends on their energy."""

import math
import shutil

import numpy as np
import pytest

import c2c_hpc
from c2c_hpc import InputError
from c2c_hpc.chains.rates import tabulated
from c2c_hpc.user_code.function import Function

from ..harness import agrees, agrees_with_table, simulate, sweep_of
from ..jobs import Job, command

ENDS = "left: {beta: 2, m: 1}, right: {beta: 0, m: -1}"
EQUAL = "left: {a: 1, h: 1.8}, right: {a: 1, h: 1.8}"


def falling(energy):
    return np.minimum(1, (4 / energy) ** 1.5)


def rated(study, rate, **options):
    return simulate(f"{study}, rate: f", rate=rate, **options)


@pytest.mark.slow
@pytest.mark.parametrize(("chains", "seeds"), [(64, 200), (16, 400)])
def test_a_transient_matches_independent_chains(chains, seeds):
    study = f"kind: transient, N: 12, {ENDS}, start: {{a: 1, h_tilde: 2}}, times: [3, 30, 300]"
    study += f", chains: {chains}, seeds: {seeds}"
    assert agrees_with_table(rated(study, falling), "transient_rate")
    assert not agrees_with_table(rated(study, lambda energy: falling(energy / 2)), "transient_rate")


@pytest.mark.parametrize("scale", [1e-4, 1, 1e6])
def test_a_lone_triplet_moves_at_the_rate_of_its_energy(scale):
    def rate(energy):
        return 1 / (1 + energy / scale**2)

    study = "kind: transient, dynamics: unpinned, N: 3, start: {file: f}, times: [1, 4], seeds: 200"
    result = rated(study, rate, masses=scale * np.array([3, 1, 0.5]))

    def exact(chance):
        return scale * (1.5 + 1.5 * (1 - chance) ** np.array([3, 12]))

    assert agrees(result.estimate("a").at[:, 0], exact(1 / 11.25))
    assert not agrees(result.estimate("a").at[:, 0], exact(1 / 9.5))


@pytest.mark.slow
@pytest.mark.parametrize("chains", [64, 4])
def test_equal_reservoirs_give_the_product_state(chains):
    study = f"kind: ness, N: 8, {EQUAL}, correlations: true, chains: {chains}, sweeps: 1e5"
    result = rated(study, lambda energy: 1 / (1 + energy / 4))
    assert result.warnings == []
    for name, exact in {"a": 1, "h": 1.8, "j_a": 0, "j_h": 0, "C": 0.8 * np.eye(8)}.items():
        assert agrees(result.estimate(name), exact), name
    assert not agrees(result.estimate("h"), 1.9)


@pytest.mark.slow
@pytest.mark.parametrize("moves", ["local", "anywhere"])
def test_a_ring_keeps_its_equilibrium(moves):
    study = f"kind: closed, N: 10, at: {{a: 1, h: 1.7}}, moves: {moves}, sweeps: 2e4"
    plain, slow = simulate(study), rated(study, falling)
    assert agrees(slow.estimate("Y2"), *plain.estimate("Y2"))
    assert not agrees(slow.estimate("Y2"), 1.01 * plain.datasets["Y2"])
    assert slow.attributes["autocorrelation_time"] > plain.attributes["autocorrelation_time"]


def linear_profile(chance, n_sites, left, right):
    """The steady means without pinning: a move puts each of its sites at their mean."""
    loss = np.diag(np.r_[1.0, np.zeros(n_sites - 2), 1.0])
    for site in range(n_sites - 2):
        loss[site : site + 3, site : site + 3] += chance * (np.eye(3) - 1 / 3)
    return np.linalg.solve(loss, np.r_[left, np.zeros(n_sites - 2), right])


SLOW = "kind: ness, dynamics: unpinned, N: 8, left: {a: 1, h: 1.2}, right: {a: 3, h: 14}"


def test_a_constant_rate_keeps_the_equations_linear_and_the_warm_up_is_measured():
    result = rated(f"{SLOW}, sweeps: 6e4, correlations: true", lambda _: 0.01)
    for name, ends in {"a": (1, 3), "h": (1.2, 14)}.items():
        exact = linear_profile(0.01, 8, *ends)
        assert agrees(result.estimate(name), exact)
        assert agrees(result.estimate(f"j_{name}"), ends[0] - exact[0])
        assert not agrees(result.estimate(name), linear_profile(1, 8, *ends))
    assert result.warnings == []
    time = result.attributes["autocorrelation_time"]
    assert 100 < time < 600  # the slowest mode decays in 280 sweeps
    # All results share the time blocks of C, and the first of its eight is enough.
    assert 4 * time < result.attributes["discarded_sweeps"] < 6e4 / 7
    variance = linear_profile(0.01, 8, 1.2, 14) - linear_profile(0.01, 8, 1, 3) ** 2
    assert agrees([np.diagonal(part) for part in tuple(result.estimate("C"))], variance)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ("sweeps: 2000", "not yet steady"),
        ("sweeps: 6e4, warmup: 20", "warm-up is short"),
    ],
)
def test_a_run_that_is_short_beside_the_measured_time_warns(settings, words):
    assert any(words in one for one in rated(f"{SLOW}, {settings}", lambda _: 0.01).warnings)


@pytest.mark.parametrize(
    ("rate", "words"),
    [
        (lambda energy: (100 / energy) ** 1.5, "gives 1001.* at the energy 0.999. A rate is a"),
        (lambda energy: 1 - energy, "gives -0.00"),
        (lambda energy: np.exp(energy) / (1 + np.exp(energy)), "gives nan at the energy 71"),
        (lambda energy: 0 * energy, "nothing would move"),
        (lambda energy: energy[:5], "one number from 0 to 1 for each energy"),
        (lambda energy: None, "returned object"),
        (lambda energy: np.random.random(len(energy)), "different answers"),
        (lambda energy: 1 / 0, "raised ZeroDivisionError"),
        ("half", "is not a function"),
    ],
)
def test_a_bad_rate_is_refused(rate, words, tmp_path):
    study = {"kind": "closed", "at": {"a": 1, "h": 2}, "rate": rate}
    with pytest.raises(InputError, match=rf"rate.*{words}"):
        c2c_hpc.run({"studies": {"s": study}}, tmp_path / "out")
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("key", ["conditional_currents", "onsager_fit"])
def test_what_assumes_the_plain_dynamics_is_refused(key):
    with pytest.raises(InputError, match=rf"{key}.*Remove it, or the `rate`"):
        sweep_of(f"kind: ness, {ENDS}, rate: f, {key}: true", rate=falling)


def test_the_table_is_the_identity():
    def scalar(energy):
        return 1.0 if energy < 4 else math.sqrt(64 / energy**3)

    table = tabulated("one", Function(falling))
    assert table == tabulated("other", Function(scalar))
    assert table != tabulated("one", Function(lambda energy: 0.9999 * falling(energy)))


@pytest.mark.slow
def test_a_sweep_with_rates_shows_no_plain_theory_and_is_analysed_without_its_code(tmp_path):
    code = tmp_path / "rates.py"
    code.write_text("def slow(energy):\n    return 1 / (1 + energy / 9)\n")
    job = Job(
        tmp_path,
        "defaults: {N: 8, sweeps: 2000}\nstudies:\n"
        f"  driven: {{kind: ness, dynamics: unpinned, {ENDS}, correlations: true,\n"
        "    rate: [none, rates.py:slow]}\n"
        "  hot: {kind: ness, left: {a: 1, h: 2}, right: {a: 3, h: 18}, rate: rates.py:slow}\n"
        "  late: {kind: transient, left: {a: 1, h: 2}, right: {a: 3, h: 18}, start: {a: 1, h: 2},\n"
        "    times: [1, 9], rate: rates.py:slow}\n",
    )
    job.run_here(figures=True)
    results = job.results()
    assert "<th>rates</th>" not in (job.output / "report.html").read_text()  # pages of numbers
    plain, *slowed = (point for study in results.values() for point in study)
    assert {"exact/a", "predicted/a", "joule_heating"} <= set(plain)
    for point in slowed:
        assert not [name for name in point if name.startswith(("exact", "predicted", "joule"))]
        assert not {"relaxation_time", "region", "predicted_condensed"} & set(point.attrs)
        assert point["rate/value"].value == pytest.approx(1 / (1 + point["rate/energy"].value / 9))
    assert results["driven"].select(rate="rates.py:slow")[0].path == slowed[0].path
    assert slowed[0].derive(lambda p: p["beta"]).error == pytest.approx(
        slowed[0]["beta"].error, rel=0.01
    )
    for table in [*job.output.glob("figures/hot_*.csv"), *job.output.glob("figures/late_*.csv")]:
        assert "predicted" not in table.read_text() and "limit" not in table.read_text()
    assert "those points of `hot` are left out" in command("predict", job.input)

    before = Job.copy_of(job, tmp_path / "before")
    shutil.move(code, tmp_path / "away")
    job.analyze_here()
    (job.output / "checkpoints" / "_run" / "rates.json").unlink()
    job.analyze_here()
    assert job.differences(before) == []

    code.write_text("def slow(energy):\n    return 1 / (1 + energy / 8)\n")
    assert "no longer has 3 earlier points" in job.run_here()
    assert len(job.checkpoints()) == 8 * 7
