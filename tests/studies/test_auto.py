"""`sweeps: auto`, and targets for named datasets."""

import numpy as np
import pytest

from c2c_hpc import InputError
from c2c_hpc.pipeline.load import load_sweep
from c2c_hpc.pipeline.target_names import measured_names
from c2c_hpc.schedules.timed.schedule import Timed

from ..campaigns.coverage import coverage
from ..harness import point_of, simulate_dict, z_scores
from ..jobs import Job, command

CHAIN = {"kind": "ness", "N": 8, "left": {"a": 1, "h": 2}, "right": {"a": 1.5, "h": 3}}
AUTO = CHAIN | {"sweeps": "auto"}


def relative_error(result, name):
    value, error = result.estimate(name)
    return np.max(error) / np.abs(value).max()


def test_its_errors_cover_the_exact_answer_and_no_warning_remains():
    study = AUTO | {"dynamics": "unpinned", "chains": 2}
    results = [simulate_dict(study, seed) for seed in range(60)]
    assert not any(result.warnings for result in results)
    z = np.array([z_scores(one.estimate("h"), one.datasets["exact/h"]) for one in results])
    assert 0.6 < coverage(z)[0] < 0.76
    assert coverage(2 * z)[0] < 0.6


def test_the_length_follows_the_relaxation_time():
    short, long = (simulate_dict(AUTO | {"N": size}).attributes for size in (12, 48))
    assert long["measured_sweeps"] > 8 * short["measured_sweeps"]
    assert 5 < long["measured_sweeps"] / 8 / long["relaxation_time"] < 15


@pytest.mark.parametrize("name", ["own/c3", "C_cells", "j_h", "h_tilde"])
def test_a_target_can_name_any_measured_dataset(name):
    study = AUTO | {"correlations": True, "measure": {"c3": lambda c: c**3}, "measure_every": 8}
    target = relative_error(simulate_dict(study), name) / 3
    result = simulate_dict(study | {"target_error": {name: target, "a": "20%"}})
    assert result.attributes["target_met"] and not result.warnings
    assert target / 2 < relative_error(result, name) <= target


def test_the_cap_is_stated_and_a_run_that_hits_it_says_so():
    assert [point_of(AUTO | {"N": size}).schedule.cap for size in (8, 1000)] == [10**7, 10**8]
    result = simulate_dict(AUTO | {"seeds": 1, "max_sweeps": 400})
    assert any(text.startswith("the cap of 400 sweeps came before") for text in result.warnings)
    assert "Use `max_sweeps: " in result.warnings[0]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"target_error": {"own/c3": 0.1}}, "measures no `own/c3`"),
        ({"target_error": {"C_cell": 0.1}, "correlations": True}, "Did you mean `C_cells`"),
        ({"target_error": {"predicted/j_a": 0.1}}, "measures no `predicted/j_a`"),
        ({"target_error": {"j_a": 2}}, "target_error.j_a: 2 is not allowed"),
        ({"target_error": {}}, "names no dataset"),
        ({"sweeps": "automatic"}, "Or write auto"),
        ({"sweeps": 100, "max_sweeps": 200}, "cap of `sweeps: auto`"),
    ],
)
def test_bad_input_is_refused_before_the_run(change, words):
    with pytest.raises(InputError, match=words):
        point_of(AUTO | change)


def test_the_names_that_a_target_may_have_are_those_of_the_results(uninterrupted):
    results = uninterrupted.results()
    for point in load_sweep(uninterrupted.input).points:
        if not isinstance(point.schedule, Timed):
            stored = results[point.study][point.index].measured
            assert set(measured_names(point)) == {one for one in stored if "history/" not in one}


EVERY_STEADY_KIND = """\
checkpoint_every: 0.01s
defaults: {N: 12, sweeps: auto, max_sweeps: 1e5}
studies:
  open: {kind: ness, left: {a: 1, h: 1.5}, right: [wall, {a: 2, h: 7}], correlations: true,
    target_error: {C_cells: 0.3, a: 0.002}}
  ring: {kind: closed, at: {a: 1, h: 1.8}, chains: 1, seeds: 3}
  gradient: {kind: onsager, at: {a: 1, h: 1.5}}
  rings: {kind: onsager, method: green_kubo, N: 32, at: {a: 1, h: 2},
    target_error: {ZT: 0.5, L: 0.01}}
  fixed: {kind: closed, at: {a: 1, h: 1.5}, sweeps: 500}
  timed: {kind: transient, start: {a: 1, h: 1.5}, times: [5]}
"""


@pytest.mark.slow
@pytest.mark.mpi
def test_ranks_and_restarts_change_no_bit(tmp_path):
    whole, broken = (Job(tmp_path / name, EVERY_STEADY_KIND) for name in ("whole", "broken"))
    whole.run_here()
    broken.edit("max_sweeps: 1e5", "max_sweeps: 256")
    broken.edit("method: green_kubo,", "method: green_kubo, max_sweeps: 512,")
    broken.run(ranks=3)
    assert "the cap of 256" in " ".join(broken.results()["open"][0].attrs["warnings"])
    broken.input.write_text(EVERY_STEADY_KIND)
    broken.run(ranks=2)
    assert broken.differences(whole) == []
    point = whole.results()["ring"][0]
    assert (point.attrs["sweeps"], point.attrs["max_sweeps"]) == ("auto", 10**5)
    assert point.attrs["stopped_early"] and not point.attrs["warnings"]
    assert whole.results()["rings"][0].attrs["target_error"] == {"ZT": 0.5, "L": 0.01}
    assert command("status", whole.output).startswith("finished")
    assert "core-hours: 0 (left" in command("check", whole.input, "--output", whole.output)
