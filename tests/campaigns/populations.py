"""How often the errors of `cloning` and `escape` cover the truth, on random points.

usage: python -m tests.campaigns.populations (cloning | escape | barrier) [POINTS [FIRST]]

Each point is run as a careful user would, with too few chains, and for too short a time.

cloning  Three tilts have an exact answer: no tilt, the centre of the symmetry, and its far end.
         At any other tilt, a run is held against a larger one at the mirrored tilt.
escape   The truth is brute force, with every chain followed until it escapes.
barrier  The barrier is 10, and the truth is a long run with a large population.
"""

import sys
from collections import Counter
from typing import NamedTuple

import numpy as np

from c2c_hpc.analysis.doubts import title_of

from ..harness import point_of, simulate_dict, warned_about
from .lifetimes import random_study, uncensored
from .plausible import Draw


class Outcome(NamedTuple):
    way: str
    name: str
    z: float
    warnings: list
    study: dict


def outcome(way, study, result, name, truth):
    value, error = result.estimate(name)
    z = float((value - truth[0]) / np.hypot(error, truth[1]))
    return Outcome(way, name, z, warned_about(result, name), study)


def slow(energy):
    return 1 / (1 + energy / 8)


def driven_chain(draw):
    def state():
        return {"a": draw.between(0.75, 1.35), "h_tilde": draw.random.uniform(1.15, 2)}

    study = {"kind": "cloning", "N": draw.one_of(4, 6, 8, 12, 16), "left": state()}
    study |= {"right": state(), "dynamics": draw.one_of("pinned", "pinned", "unpinned")}
    weak_link = {"site_rates": [{"site": 2, "rate": 0.3}]}
    return study | draw.one_of({}, {}, {}, {"rate": slow}, weak_link)


def cloning(number):
    draw = Draw(number)
    study = driven_chain(draw)
    left, right = (end.state for end in point_of(study | {"tilt": {"a": 0, "h": 0}}).setup.ends)
    drive = np.array([right.m - left.m, left.beta - right.beta])

    def at(tilt):
        return study | {"tilt": dict(zip("ah", tilt.tolist(), strict=True))}

    length = 1000 + 10 * study["N"] ** 2
    ways = {
        "careful": {"chains": 512, "sweeps": length},
        "auto": {"chains": 512, "sweeps": "auto", "max_sweeps": 2 * length, "target_error": 0.05},
        "few chains": {"chains": draw.one_of(2, 8, 16, 64), "sweeps": length},
        "short": {"chains": 256, "sweeps": draw.one_of(100, 200, 400)},
    }
    tilt = drive * draw.one_of(0.5, 1.0, draw.random.uniform(0.1, 0.9))
    if np.array_equal(2 * tilt, drive):
        truths = dict.fromkeys(("j_a", "j_h"), (0, 0))
    elif np.array_equal(tilt, drive):
        plain = {key: one for key, one in study.items() if key != "kind"}
        steady = simulate_dict(plain | {"kind": "ness", "sweeps": 8 * length}, number)
        truths = {name: tuple(-steady.estimate(name)) for name in ("j_a", "j_h")} | {"scgf": (0, 0)}
    else:
        # The truth is run at the smaller of the two tilts, where the bias is smaller too.
        tilt = max(tilt, drive - tilt, key=np.linalg.norm)
        mirror = simulate_dict(at(drive - tilt) | {"chains": 1024, "sweeps": length, "seeds": 16})
        truths = {name: tuple(-mirror.estimate(name)) for name in ("j_a", "j_h")}
        truths["scgf"] = tuple(mirror.estimate("scgf"))
    for base_seed, (way, keys) in enumerate(ways.items(), 10 * number):
        result = simulate_dict(at(tilt) | keys, base_seed)
        for name, truth in truths.items():
            yield outcome(way, at(tilt) | keys, result, name, truth)


def metastable_chain(draw):
    """A point of the campaign `lifetimes`, to which any of a transient's other keys is added."""
    study = random_study(draw)
    left, cold = study["left"], {"a": 1, "h_tilde": 1.3}
    return study | draw.one_of(
        {},
        {},
        {},
        {"rate": slow},
        {"site_rates": [{"site": 2, "rate": 0.3}]},
        {"left": {"cycle": [left, cold], "every": draw.one_of(5, 50, 100)}},
        {"left": {"cycle": [cold, "wall", left], "every": draw.one_of(30, 300), "once": True}},
        {"right": {"beta": 0.02, "exchanges": "heat"}},
    )


def escape(number):
    draw = Draw(number)
    study = metastable_chain(draw)
    if not (truth := uncensored(study, number)):
        return
    length = draw.one_of(4000, 8000)
    ways = {
        "careful": {"chains": 128, "sweeps": length},
        "auto": {"chains": 128, "sweeps": "auto", "max_sweeps": 30_000, "target_error": 0.05},
        "few chains": {"chains": draw.one_of(4, 8, 16, 32), "sweeps": length},
        "short": {"chains": 128, "sweeps": draw.one_of(200, 500, 1000)},
    }
    for base_seed, (way, keys) in enumerate(ways.items(), 10 * number):
        run = study | {"kind": "escape"} | keys
        yield outcome(way, run, simulate_dict(run, base_seed), "lifetime", truth)


def barrier(runs, first):
    study = {"kind": "escape", "N": 8, "left": {"beta": -0.025, "m": -1, "cutoff": 20}}
    study |= {"right": "same", "start": {"a": 1, "h_tilde": 2}, "escape_mass": 30}
    ways = {
        "auto": {"chains": 128, "sweeps": "auto", "target_error": 0.15},
        "few chains": {"chains": 32, "sweeps": 60_000},
        "short": {"chains": 128, "sweeps": 15_000},
    }
    results = [
        (way, study | keys, simulate_dict(study | keys, number))
        for number in range(first, first + runs)
        for way, keys in ways.items()
    ]
    long = simulate_dict(study | {"chains": 512, "sweeps": 400_000}, first + runs)
    print("the long run gives", long.estimate("lifetime"), long.warnings)
    return [outcome(*one, "lifetime", tuple(long.estimate("lifetime"))) for one in results]


def report(title, outcomes):
    z = np.array([one.z for one in outcomes if not one.warnings])
    shares = f"{np.mean(abs(z) < 1):.0%} within one error, mean z {z.mean():+.2f}" if len(z) else ""
    far_off = f"{np.sum(abs(z) > 3)} over three off"
    print(f"{title}: {len(z)} of {len(outcomes)} unwarned, {far_off}. {shares}")


def main(kind, points=100, first=0):
    numbers = range(int(first), int(first) + int(points))
    if kind == "barrier":
        outcomes = barrier(len(numbers), numbers[0])
    else:
        run = {"cloning": cloning, "escape": escape}[kind]
        outcomes = [one for number in numbers for one in run(number)]
    report("all", outcomes)
    for key in ("way", "name"):
        for value in dict.fromkeys(getattr(one, key) for one in outcomes):
            report(value, [one for one in outcomes if getattr(one, key) == value])
    print(Counter((one.way, title_of(text)) for one in outcomes for text in one.warnings))
    for one in outcomes:
        if not (one.warnings or abs(one.z) < 3):
            print(one)


if __name__ == "__main__":
    main(*sys.argv[1:])
