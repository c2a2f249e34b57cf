"""Every combination of kind, ends, dynamics, rate, start, lanes and measurement.

Each one runs, conserves what it should and resumes to the bit, or is refused for its reason.
"""

import sys
import tempfile
from collections import Counter
from itertools import product
from pathlib import Path

import numpy as np
import pytest

from c2c_hpc import InputError
from c2c_hpc.analysis.samples import Samples
from c2c_hpc.pipeline.load import sweep_of_dict
from c2c_hpc.points.analysing import analyse
from c2c_hpc.storage.store import Store
from c2c_hpc.tasks.restoring import misfit, saved_run
from c2c_hpc.tasks.simulation import Simulation, finished_task

N = 32
HOT, COLD = {"beta": 0.1, "m": -1}, {"a": 1, "h": 1.3}
KINDS = {
    "ness": {"kind": "ness", "warmup": 20, "sweeps": 130},
    "closed": {"kind": "closed", "at": {"a": 1, "h": 2.5}, "warmup": 20, "sweeps": 130},
    "transient": {"kind": "transient", "times": [0, 30, 130]},
    "gradient": {"kind": "onsager", "at": COLD, "warmup": 20, "sweeps": 130},
    "green_kubo": {"kind": "onsager", "at": COLD, "method": "green_kubo", "sweeps": 1024},
    "uncorrelated": {"kind": "onsager", "at": COLD, "method": "uncorrelated", "sweeps": 130},
}
ENDS = {
    "reservoir": HOT,
    "cutoff": {"beta": -0.02, "m": -1, "cutoff": 20},
    "wall": "wall",
    "sink": "sink",
}
STARTS = {
    "none": None,
    "state": COLD,
    "profile": {"profile": [HOT, {"a": 2, "h_tilde": 3}]},
    "masses": {"masses": [*np.linspace(0.5, 2, N - 1), 900.0]},
    "ensemble": {"masses": np.random.default_rng(0).exponential(size=(20, N))},
    "spread": "spread",
}
MEASUREMENTS = {
    "none": {},
    "correlations": {"correlations": True},
    "all": {"correlations": "all"},
    "measure": {"measure": {"c3": lambda c: c**3}},
    "carried": {"measure": {"q": lambda carried: carried**2}, "measure_every": 8},
    "correlate": {"correlate": {"modes": "fourier_modes"}, "measure_every": 8, "longest_lag": 80},
    "current_noise": {"current_noise": True},
    "conditional_currents": {"conditional_currents": True},
}
AXES = {
    "kind": list(KINDS),
    "ends": [None, *product(ENDS, repeat=2)],
    "dynamics": ["pinned", "unpinned"],
    "rate": [False, True],
    "start": list(STARTS),
    "chains": [3, 64, 70],
    "measurement": list(MEASUREMENTS),
}
ALL = [dict(zip(AXES, values, strict=True)) for values in product(*AXES.values())]


def study_of(case):
    study = KINDS[case["kind"]] | MEASUREMENTS[case["measurement"]]
    study |= {"N": N, "seeds": 1, "dynamics": case["dynamics"], "chains": case["chains"]}
    if case["kind"] == "transient":
        study.pop("measure_every", None)
    if case["ends"]:
        study |= {"left": ENDS[case["ends"][0]], "right": ENDS[case["ends"][1]]}
    if case["start"] != "none":
        study["start"] = STARTS[case["start"]]
    return study | ({"rate": lambda energy: 1 / (1 + 0.1 * energy)} if case["rate"] else {})


def reasons(case):
    """The table of docs/input.md: words of each reason for which the case may be refused."""
    kind, ends, start, measurement = (case[k] for k in ("kind", "ends", "start", "measurement"))
    conditional, noise = measurement == "conditional_currents", measurement == "current_noise"
    if kind == "ness":
        rules = {
            "key is missing": not ends,
            "no steady state to find": ends == ("wall", "wall"),
            "no mass comes in": bool(ends) and set(ends) <= {"wall", "sink"},
            "every picked triplet moves": conditional and case["rate"],
            "`spread` is for": start == "spread",
        }
    elif kind == "closed":
        rules = {
            "has no ends": bool(ends),
            "forgets all else of its start": start not in ("none", "spread"),
            "no current flows": conditional,
            "no ends to carry anything": noise,
            "`carried` would be 0": measurement == "carried",
        }
    elif kind == "transient":
        rules = {
            "key is missing": start == "none",
            "only in a steady state": conditional,
            "a limit of long times": noise,
            "depend on both times": measurement == "correlate",
            "`carried` would be 0": measurement == "carried" and not ends,
            "`spread` is for": start == "spread",
        }
    else:
        rules = {
            "sets up its own chains": bool(ends) or start != "none",
            "every picked triplet moves": case["rate"] and kind != "green_kubo",
            "in no one state to measure": measurement != "none" and not conditional,
            "chooses its own estimator": conditional,
        }
    return [words for words, applies in rules.items() if applies]


def books(chains):
    """Each chain's mass and energy, less what has come in through its ends."""
    totals = np.c_[chains.masses.sum(axis=1), (chains.masses**2).sum(axis=1)]
    return totals - chains.carried[:, 0] + chains.carried[:, 1]


def check(case, folder):
    if expected := reasons(case):
        with pytest.raises(InputError, match="|".join(expected)):
            sweep_of_dict({"studies": {"s": study_of(case)}})
        return "refused"
    (point,), store = sweep_of_dict({"studies": {"s": study_of(case)}}).points, Store(folder)
    task, cap = Simulation(point, 0), point.schedule.cap
    start, before = task.c.copy(), [books(chains) for chains in task.chain_sets]
    for goal in (max(37, point.schedule.sampling.period), cap):
        while not task.advance(goal):
            pass
        store.save(point, task.checkpoint())
        saved = store.load(point, 0)
        assert misfit(point, saved) is None
        task = Simulation(point, 0, saved)
    whole = finished_task(point).checkpoint()
    assert whole.arrays.keys() == saved.arrays.keys()
    assert all(np.array_equal(one, saved.arrays[name]) for name, one in whole.arrays.items())
    assert not np.array_equal(task.c, start)
    if case["kind"] not in ("green_kubo", "uncorrelated"):  # those redraw their masses
        for chains, opening in zip(task.chain_sets, before, strict=True):
            assert np.allclose(books(chains), opening, rtol=1e-10, atol=1e-8)
            for side, end in enumerate(chains.setup.ends):
                assert chains.carried[:, side].any() != end.is_closed
    run = saved_run(saved)
    datasets = analyse(point, Samples([run.measured], lambda: iter([run]))).datasets
    wanted = {"correlations": "C", "measure": "own/c3", "conditional_currents": "j_a"}
    wanted |= {"all": "C_hh", "carried": "own/q", "correlate": "correlation/modes"}
    wanted |= {"current_noise": "current_noise"}
    if name := wanted.get(case["measurement"]):
        assert np.isfinite(datasets[name]).all()
    return "ran"


if __name__ == "__main__":
    outcomes = Counter()
    with tempfile.TemporaryDirectory() as name:
        for case in ALL:
            try:
                outcomes[check(case, Path(name))] += 1
            except (Exception, pytest.fail.Exception) as error:
                outcomes["failed"] += 1
                print(case, repr(error)[:300], flush=True)
    print(dict(outcomes))
    sys.exit(bool(outcomes["failed"]))
