"""Starts and moves at the ends of the accepted range."""

import numpy as np
import pytest

from c2c_hpc.chains import chain_set, sweeper
from c2c_hpc.chains.ring_start import WithTotals
from c2c_hpc.chains.starts import ChosenStart
from c2c_hpc.errors import InputError
from c2c_hpc.points.cost import moves_per_sweep
from c2c_hpc.tasks import simulation
from c2c_hpc.tasks.simulation import Simulation, finished_task
from c2c_hpc.tasks.soundness import BrokenChain

from ..campaigns import limits
from ..harness import agrees, simulate, sweep_of

WALLS = "kind: transient, left: wall, right: wall, start: {file: m}"
PAPER = "kind: ness, left: {beta: 0.1, m: -1}, right: {beta: 0, m: -1}"


def ring(h_tilde, more="", n_sites=16, a=1):
    return f"kind: closed, N: {n_sites}, at: {{a: {a}, h_tilde: {h_tilde}}}, sweeps: 10000, {more}"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("h_tilde", "start", "n_sites"),
    [(12, "condensed", 16), (14, "spread", 16), (15.9, "condensed", 16), (5, "condensed", 8)],
)
def test_a_heavy_condensate_starts_near_equilibrium(monkeypatch, h_tilde, start, n_sites):
    expected = simulate(ring(h_tilde, "moves: anywhere", n_sites)).estimate("Y2")
    study = ring(h_tilde, f"start: {start}, seeds: 16", n_sites)
    assert agrees(simulate(study).estimate("Y2"), *expected)
    monkeypatch.setattr(WithTotals, "_has_heavy_condensate", lambda *_: False)
    assert not agrees(simulate(study).estimate("Y2"), *expected)


@pytest.mark.parametrize(("h_tilde", "sweeps"), [(4, 4000), (6, 20000), (7, 30)])
def test_second_peaks_that_outlast_the_warmup_get_a_warning(h_tilde, sweeps):
    assert simulate(ring(h_tilde, "start: spread").replace("10000", str(sweeps))).warnings


@pytest.mark.parametrize("more", ["dynamics: unpinned", "moves: anywhere", "dynamics: pinned"])
@pytest.mark.parametrize(("h_tilde", "a"), [(17, 1e-6), (9.9, 1), (19.99997, 1e6)])
def test_a_spread_start_with_tiny_masses_stays_sound(h_tilde, a, more):
    point = sweep_of(ring(h_tilde, f"start: spread, warmup: 0, {more}", 20, a)).points[0]
    c = finished_task(point).checkpoint().arrays["c"]
    assert (c * c).mean(axis=1) == pytest.approx(h_tilde * a * a, rel=1e-11)


def test_a_background_below_rounding_is_refused():
    with pytest.raises(InputError, match="less mass than rounding"):
        sweep_of(ring(15.9999999))


@pytest.mark.parametrize(
    ("masses", "peaks"),
    [
        ([0, 0, 0, 1.1, 1.1, 0, 0, 0], ""),
        ([1e-9] * 6, "peaks: [{site: 3, mass: 1.1}, {site: 4, mass: 1.1}]"),
        ([0, 1.1, 1.1, 0], ""),
    ],
)
def test_a_tie_favours_no_side(monkeypatch, masses, peaks):
    def tilt():
        study = f"{WALLS}, N: {len(masses)}, times: 1000, seeds: 64, {peaks}"
        value, error = (part[0] for part in tuple(simulate(study, masses=masses).estimate("a")))
        half = len(masses) // 2
        return value[:half].sum() - value[-half:].sum(), error[:half].sum() + error[-half:].sum()

    assert agrees(tilt(), 0)
    monkeypatch.setattr(sweeper, "TIE_MARGIN", 0.0)
    assert not agrees(tilt(), 0)


def test_a_peak_that_is_pinned_by_less_than_rounding_gets_a_warning():
    def warns(second):
        result = simulate(f"{WALLS}, N: 3, times: 99", masses=[1, second, 0])
        return any("treated as a tie" in text for text in result.warnings)

    assert [warns(second) for second in (1, 1.0001, 1.01)] == [False, True, False]


@pytest.mark.parametrize("unit", [1e-23, 1e-30, 1e-100])
def test_tiny_masses_keep_their_energy_and_scale(monkeypatch, unit):
    masses, study = np.array([1, 3, 0.5, 2, 7, 1.5]), f"{WALLS}, N: 6, times: [0, 200]"
    usual, tiny = (simulate(study, masses=masses * factor) for factor in (1, unit))
    assert tiny.datasets["mean_h"] == pytest.approx(np.mean(masses**2) * unit**2, rel=1e-12, abs=0)
    found, expected = ([part[1] for part in tuple(one.estimate("Y2"))] for one in (tiny, usual))
    assert agrees(found, *expected)
    assert any("underflow" in text for text in tiny.warnings) == (unit < 1e-35)
    if unit == 1e-23:
        monkeypatch.setattr(ChosenStart, "needs_accurate_move", lambda *_: False)
        with pytest.raises(BrokenChain, match="not kept its energy"):
            simulate(study, masses=masses * unit)


def test_a_chain_that_drains_away_changes_to_the_accurate_move_at_a_fixed_sweep(monkeypatch):
    study = "kind: transient, N: 6, left: wall, right: sink, start: {a: 1, h: 1.5}, times: 3000"
    (point,) = sweep_of(study).points
    whole = finished_task(point).checkpoint()
    assert whole.header["steep"]
    monkeypatch.setattr(simulation, "SLICE_MOVES", 7 * moves_per_sweep(point))
    task = Simulation(point, 0)
    assert not task.checkpoint().header["steep"]
    while not task.advance(point.schedule.cap):
        task = Simulation(point, 0, task.checkpoint())
    assert np.array_equal(task.c, whole.arrays["c"])


@pytest.mark.parametrize("kind", ["ness", "closed"])
def test_a_peak_that_has_grown_high_gets_accurate_arcs(monkeypatch, kind):
    study = {
        "ness": "kind: ness, N: 7, left: {a: 1, h: 2}, right: {a: 1, h: 2}, sweeps: 300",
        "closed": ring(6.999993, "warmup: 300", 7).replace("10000", "300"),
    }[kind]

    def neighbours():
        (point,) = sweep_of(f"{study}, chains: 4096").points
        task = Simulation(point, 0)
        if kind == "ness":
            task.c[:, 3] = 1e7
        while not task.advance(point.schedule.cap):
            pass
        # Beside a high peak a move shares out the neighbours' sum uniformly.
        c = task.chain_sets[0].masses
        first, second = (c[np.arange(len(c)), (c.argmax(axis=1) + k) % 7] for k in (-1, 1))
        squares = (first / (first + second + 1e-300)) ** 2
        return squares.mean(), squares.std() / 64

    assert agrees(neighbours(), 1 / 3)
    monkeypatch.setattr(chain_set, "has_extreme_masses", lambda _: False)
    monkeypatch.setattr(WithTotals, "needs_accurate_move", lambda *_: False)
    assert not agrees(neighbours(), 1 / 3)


def test_too_few_sequences_of_picks_get_a_warning():
    study = f"{WALLS}, dynamics: unpinned, N: 32"
    masses = 32.0 * (np.arange(32) == 15)
    (warning,) = simulate(f"{study}, times: [0, 3]", masses=masses).warnings
    assert "sequences of picks at time 3" in warning
    assert "`seeds`" in warning
    later = simulate(f"{study}, times: [0, 300], seeds: 32, chains: 128", masses=masses)
    assert not later.warnings
    assert agrees([part[1] for part in tuple(later.estimate("a"))], later.datasets["exact/a"][1])


def test_chains_that_are_all_empty_get_a_warning():
    study = "kind: transient, N: 3, left: sink, right: sink, start: {a: 1, h: 2}, times: 300"
    result = simulate(f"{study}, dynamics: unpinned")
    assert result.datasets["exact/a"].min() > result.datasets["a"].max() == 0
    assert "sequences of picks" in result.warnings[0]


def test_a_steady_state_of_a_few_sweeps_has_too_few_picks():
    for sweeps, warns in ((2, True), (20, False)):
        assert bool(simulate(f"{PAPER}, N: 8, sweeps: {sweeps}").warnings) == warns


@pytest.mark.parametrize(
    "study", [f"{PAPER}, N: 8, sweeps: 20", "kind: transient, start: {a: 1, h: 2}, times: 9"]
)
def test_too_few_chains_get_a_warning(study):
    assert "too few samples" in " ".join(simulate(f"{study}, chains: 2").warnings)
    assert "too few samples" not in " ".join(simulate(study).warnings)


@pytest.mark.parametrize(
    ("a", "words"), [(100, "ordinary masses"), (1e-3, "no mass reaches"), (1, "fewer than 10")]
)
def test_a_threshold_that_does_not_fit_the_masses_gets_a_note(a, words):
    notes = simulate(f"kind: transient, N: 8, start: {{a: {a}, h_tilde: 2}}, times: 5").notes
    assert words in notes[0]
    assert not simulate("kind: transient, N: 80, start: {a: 1, h_tilde: 6}, times: 5").notes


@pytest.mark.slow
def test_the_contact_alone_is_no_condensate():
    result = simulate(f"{PAPER}, N: 20, sweeps: 3e5")
    assert not result.attributes["condensed"]
    assert not result.warnings
    assert result.datasets["condensed_sigma"][-1] > 4
    hotter = simulate("kind: ness, N: 20, left: {a: 1, h: 2}, right: {a: 1.5, h: 4.5}, sweeps: 2e4")
    assert hotter.attributes["condensed"]


@pytest.mark.slow
def test_studies_from_all_over_the_limits_are_right_or_warned():
    verdicts = [limits.outcome_of(number, moves=4e6).verdict for number in range(56)]
    assert verdicts.count("wrong") <= 3  # chance gives more less than once in 100 times
    assert verdicts.count("right") >= 14


@pytest.mark.parametrize("number", [1240, 1464, 1534])
def test_the_totals_of_a_chain_that_rest_on_a_few_picks_are_warned_of_too(number):
    outcome = limits.outcome_of(number)
    assert outcome.misses(["mean_a", "mean_h"])
    assert outcome.verdict == "warned"


def test_that_property_fails_if_the_masses_are_a_tenth_off(monkeypatch):
    started = chain_set.ChainSet.started

    def heavier(*arguments):
        chains = started(*arguments)
        chains.c *= 1.1
        return chains

    monkeypatch.setattr(chain_set.ChainSet, "started", heavier)
    verdicts = [limits.outcome_of(number, moves=4e6).verdict for number in range(1, 141, 7)]
    assert verdicts.count("wrong") > 3
