"""Too many states or rates are refused before any of them is made."""

import pytest

from c2c_hpc import InputError
from c2c_hpc.config import states
from c2c_hpc.studies import sweep

from ..harness import point_of, sweep_of

STATE = {"a": 1, "h": 1.5}
RANGE = {"a": {"start": 1, "stop": 2, "count": 10_000}, "h_tilde": 1.5}
GRID = {"beta": [-0.1, -0.2], "m": {"start": 1, "stop": 2, "count": 5001}, "cutoff": 5}
TIMED = {"kind": "transient", "N": 10_000, "times": 1}


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (TIMED | {"start": {"profile": [RANGE] * 500}}, "start.profile: there are 5_000_000"),
        (TIMED | {"start": [{"profile": RANGE}] * 101}, "start: the profiles have over"),
        (TIMED | {"start": [RANGE, STATE]}, "start: more than 10_000"),
        (TIMED | {"rate": [k / 20_000 for k in range(1, 20_001)]}, "rate: more than 10_000"),
        (TIMED | {"left": GRID}, "left: more than 10_000"),
        (TIMED | {"right": [RANGE, "wall"]}, "right: more than 10_000"),
        ({"kind": "closed", "at": [RANGE, STATE]}, "at: more than 10_000"),
        (
            {"kind": "closed", "at": {"start": RANGE, "stop": STATE, "count": 2}},
            "one number for each",
        ),
    ],
)
def test_nothing_is_expanded(study, words, monkeypatch):
    def expanded(*_):
        pytest.fail("it was expanded before it was counted")

    monkeypatch.setattr(states, "spaced", expanded)
    monkeypatch.setattr(states, "one_or_many", expanded)
    monkeypatch.setattr(sweep, "tabulated", expanded)
    with pytest.raises(InputError, match=words):
        point_of(study)


def test_the_limits_themselves_are_allowed():
    assert len(states.read_states(RANGE)) == 10_000
    assert point_of(TIMED | {"start": {"profile": RANGE}}).N == 10_000
    profile = "{profile: {a: {start: 1, stop: %d, count: 6000}, h_tilde: 1.5}}"
    study = f"kind: transient, N: 6000, times: 1, start: [{profile % 2}, {profile % 3}]"
    assert len(sweep_of(study).points) == 2
