"""Updaters in a task: their times, their memory, and their copies of chains."""

from dataclasses import dataclass, fields

import numpy as np
import pytest

from c2c_hpc.config.values import BadValue
from c2c_hpc.errors import FunctionFailure
from c2c_hpc.observables.base import Observable, Sums
from c2c_hpc.observables.flow import Flow
from c2c_hpc.observables.peaks import Peaks
from c2c_hpc.points.point import Point, check, fitted
from c2c_hpc.pricing import speeds
from c2c_hpc.tasks.restoring import misfit
from c2c_hpc.tasks.simulation import Simulation
from c2c_hpc.updaters.base import Updater

from ..harness import advance, agrees, point_of, simulate_point

STATE = {"a": 1, "h": 1.5}
OPEN = {"N": 6, "left": STATE, "right": {"a": 2, "h": 5}, "start": STATE}
STEADY = OPEN | {"kind": "ness", "sweeps": 600, "warmup": 25}
TIMED = OPEN | {"kind": "transient", "times": [0, 10, 35, 300]}


@dataclass(frozen=True, kw_only=True)
class Resampling(Updater):
    """Copies chains at random. It remembers its calls, and each chain's first mass."""

    every: int = 10
    copies_chains = True

    def memory(self):
        return {"calls": (), "first_mass": (self.setup.chains,)}

    def chain_axes(self):
        return {"first_mass": 0}

    def update(self, chains, memory):
        memory["calls"] += 1
        memory["first_mass"][...] = chains.masses[:, 0]
        count = self.setup.chains
        chains.take((count * chains.uniforms(count)).astype(int))
        assert np.array_equal(memory["first_mass"], chains.masses[:, 0])


@dataclass(frozen=True, kw_only=True)
class Tying(Updater):
    """Makes a tie, for which the chains must use another move for a while."""

    every: int = 50

    def update(self, chains, memory):
        masses = chains.masses
        masses[:, 1:4] = [0.7, 0.7, 0]
        chains.assign(masses)


@dataclass(frozen=True, kw_only=True)
class Balance(Observable):
    """Sums what each chain has gained since the sample before, less what its ends have brought."""

    stride: int = 7

    def sums(self):
        return Sums(2)

    def memory(self):
        return {"kept": (2, self.setup.chains)}

    def chain_axes(self):
        return {"kept": 1}

    def add(self, chains, sums, memory):
        kept = chains.masses.sum(axis=1) - chains.carried[:, 0, 0] + chains.carried[:, 1, 0]
        sums += [self.setup.chains, np.abs((kept - memory["kept"][0]) * memory["kept"][1]).sum()]
        memory["kept"][0], memory["kept"][1] = kept, 1

    def add_results(self, result, samples):
        result.measure(samples.bins("balance"), lambda means: {"balance": means["balance"][:, 0]})


def changed(study, updaters=(), measurements=()):
    """The study's point with more updaters and measurements, as a new kind would have them."""
    point = point_of(study)

    class Changed(type(point)):
        def updaters(self):
            return [kind(setup=self.setup) for kind in updaters]

        def measurements(self):
            return [*super().measurements(), *(kind(setup=self.setup) for kind in measurements)]

    point = fitted(Changed(**{one.name: getattr(point, one.name) for one in fields(point)}))
    check(point)
    return point


def same_arrays(first, second):
    ours, theirs = first.checkpoint().arrays, second.checkpoint().arrays
    return ours.keys() == theirs.keys() and all(np.array_equal(ours[k], theirs[k]) for k in ours)


@pytest.mark.parametrize("chains", [70, 5])
@pytest.mark.parametrize("study", [STEADY, TIMED], ids=["steady", "timed"])
def test_a_restart_at_any_time_changes_no_bit(study, chains):
    point = changed(study | {"chains": chains}, [Resampling, Tying], [Balance])
    whole, cut = Simulation(point, 0), Simulation(point, 0)
    advance([whole], point.schedule.cap)
    for goal in (0, 1, 9, 10, 11, 12, 35, 36, 50, 51, 52, 101, point.schedule.cap):
        advance([cut], goal)
        saved = cut.checkpoint()
        assert misfit(point, saved) is None
        tied_until, cut = cut.chain_sets[0].tied_until, Simulation(point, 0, saved)
        assert max(cut.chain_sets[0].tied_until, saved.time) == max(tied_until, saved.time)
    assert same_arrays(cut, whole)
    # A steady run stops before its last time, and a timed one measures that.
    assert whole.run().memory["updater_resampling"]["calls"] == (64 if study is STEADY else 30)


def test_an_updater_does_not_act_twice_when_a_function_fails_after_it():
    is_broken = [False]

    def fragile(c):
        return c / 0 if is_broken[0] else c

    point = changed(TIMED | {"measure": {"c": fragile}}, [Resampling])
    whole, cut = Simulation(point, 1), Simulation(point, 1)
    advance([whole], 301), advance([cut], 1)
    is_broken[0] = True
    with pytest.raises(FunctionFailure):
        advance([cut], 301)
    is_broken[0] = False
    assert cut.run().memory["updater_resampling"]["calls"] == 1
    advance([cut := Simulation(point, 1, cut.checkpoint())], 301)
    assert same_arrays(cut, whole)


@pytest.mark.parametrize("study", [STEADY, TIMED], ids=["steady", "timed"])
def test_all_that_is_kept_for_a_chain_follows_its_copy(study):
    class Forgetful(Balance):
        name = "balance"

        def chain_axes(self):
            return {}

    def imbalance(kind):
        return simulate_point(changed(study, [Resampling], [kind])).datasets["balance"].max()

    assert imbalance(Balance) < 1e-10 < 0.1 < imbalance(Forgetful)


def test_the_past_of_a_correlation_and_the_record_of_escapes_follow_too():
    ring = {"kind": "closed", "N": 6, "at": STATE, "sweeps": 4000, "measure_every": 10}
    keys = ring | {"correlate": {"c": lambda c: c[:, 0]}, "longest_lag": 10, "rate": 0.01}
    found = simulate_point(changed(keys, [Resampling])).datasets["correlation/c"]
    assert found[1] > 0.7 * found[0] > 0.1

    task = Simulation(changed(TIMED | {"escape_mass": 3}, [Resampling]), 0)
    advance([task], 11)
    (chains,) = task.chain_sets
    assert (chains.passages[:, 1] >= chains.masses.max(axis=1)).all()
    assert len(np.unique(chains.passages[:, 1])) <= len(np.unique(chains.masses, axis=0)) < 64


def test_copies_at_random_leave_the_exact_profile():
    study = STEADY | {"dynamics": "unpinned", "sweeps": 20_000, "warmup": "auto"}
    result = simulate_point(changed(study, [Resampling]))
    assert agrees(result.estimate("a"), result.datasets["exact/a"])
    assert not agrees(result.estimate("a"), 1.02 * result.datasets["exact/a"])


def test_what_cannot_follow_a_copy_or_be_timed_is_refused():
    rows = {"masses": np.random.default_rng(0).random((600, 6))}
    for arguments, cause in [
        ((STEADY | {"current_noise": True}, [Resampling]), "`CurrentNoise` remembers"),
        ((TIMED | {"start": rows}, [Resampling]), "which row of an ensemble"),
        ((TIMED, [], [Flow]), "`Flow` is a `Tally`"),
    ]:
        with pytest.raises(BadValue, match=cause):
            changed(*arguments)


def test_uniform_numbers_are_uniform_and_new():
    (chains,) = Simulation(point_of(TIMED | {"chains": 3}), 0).chain_sets
    numbers = np.concatenate([chains.uniforms(count) for count in (0, 1, 7, 8, 40_000)])
    assert len(np.unique(numbers)) == 40_016 and 0 < numbers.min() < numbers.max() < 1
    mean = numbers.mean(), np.sqrt(1 / 12 / len(numbers))
    assert agrees(mean, 0.5) and not agrees(mean, 0.51)
    for parents in ([0, 1], [0, 1, 3], [0, 1, -1]):
        with pytest.raises(ValueError, match="3 parents"):
            chains.take(parents)


def test_a_field_that_a_new_kind_adds_is_a_setting_and_its_results_can_be_derived():
    @dataclass(frozen=True, kw_only=True)
    class New(Point):
        kind = "new"
        factor: float

        def measurements(self):
            return [Peaks(setup=self.setup)]

        def conclude(self, samples, observed):
            observed.derive("scaled", lambda Y2: self.factor * Y2, "Y2")
            return observed

    for study, shape in ((TIMED, (4,)), (STEADY, ())):
        shared = {one.name: getattr(point_of(study), one.name) for one in fields(Point)}
        point = New(factor=2.0, **shared)
        assert point.identity.settings["factor"] == point.attributes()["factor"] == 2
        found = simulate_point(point)
        assert found.datasets["scaled"].shape == shape
        assert found.datasets["scaled_err"] == pytest.approx(2 * found.datasets["Y2_err"])
        assert len(set(found.warnings)) == len(found.warnings)


def test_an_updaters_kernels_are_compiled_before_its_speed_is_measured(monkeypatch):
    calls = []

    class Counting(Tying):
        def update(self, chains, memory):
            calls.append(chains.time)

    monkeypatch.setattr(speeds, "_median", lambda reading: float(len(calls)))
    assert speeds._seconds_per_move(changed(STEADY, [Counting])) > 0
