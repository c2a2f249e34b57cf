"""Whether a result without a warning is right, and whether a warning's remedy works.

usage: python -m tests.campaigns.trust [CASES [FIRST [FAMILY...]]]

CASES are drawn from each family of `plausible.py`. A value misses if it is over three errors off,
and a warning excuses that only if it names the value's dataset. One remedy of each case that has
any is followed, unless that would take too long.
"""

import math
import re
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field

import numpy as np
from threadpoolctl import threadpool_limits

from c2c_hpc.analysis.doubts import title_of
from c2c_hpc.points.cost import cost_factor, moves_per_sweep

from ..harness import point_of, simulate_dict, simulate_point, warned_about
from .plausible import FAMILIES, MOVES, Draw, scores

# A remedy may cost so many times the longest case. A task costs at least so many moves.
AFFORDABLE, TASK_MOVES = 4, 5e6


@dataclass
class Outcome:
    number: int
    study: dict
    # The z-scores of the datasets that no warning names, and of the others.
    unwarned: dict = field(default_factory=dict)
    warned: dict = field(default_factory=dict)
    titles: list = field(default_factory=list)
    # The kind of warning whose remedy was looked at, and what came of it.
    remedy: tuple = ()


def kind_of(text):
    return " ".join(re.sub(r"[\d_]+", "", title_of(text)).split(" at ")[0].split()[:5])


def follow(study, result, draw, base_seed):
    doubt = draw.one_of(*result.doubts)
    kind = kind_of(doubt.problem)
    if not doubt.remedy:
        return kind, "has no remedy"
    point = point_of(study | dict(doubt.remedy), base_seed)
    moves = moves_per_sweep(point) * cost_factor(point) * point.schedule.cap
    if point.seeds * (moves + TASK_MOVES) > AFFORDABLE * MOVES:
        return kind, "too long to try"
    after = [(kind_of(one.problem), one.about) for one in simulate_point(point).doubts]
    return kind, "stays" if (kind, doubt.about) in after else "cleared"


def outcome_of(family, number, follows=True):
    draw = Draw([number, FAMILIES.index(family)])
    with threadpool_limits(1):
        study, answers = family(draw)
        result = simulate_dict(study, number)
        shown = {key: one if key not in ("rate", "measure") else "" for key, one in study.items()}
        outcome = Outcome(number, shown, titles=[kind_of(text) for text in result.warnings])
        for name, z in scores(result, answers).items():
            (outcome.warned if warned_about(result, name) else outcome.unwarned)[name] = z
        if follows and result.doubts:
            outcome.remedy = follow(study, result, draw, number)
    return outcome


def misses(datasets):
    z = np.abs(np.concatenate([[], *datasets]))
    return f"{np.count_nonzero(z > 3)} of {len(z)} ({np.mean(z > 3) if len(z) else math.nan:.2%})"


def report(family, outcomes):
    unwarned = [z for one in outcomes for z in one.unwarned.values() if len(z)]
    warned = [z for one in outcomes for z in one.warned.values() if len(z)]
    alike = np.mean([np.mean(np.abs(z) > 3) for z in unwarned] or math.nan)
    within = np.mean([np.mean(np.abs(z) < 1) for z in unwarned] or math.nan)
    right = [
        one
        for one in outcomes
        if all(np.mean(np.abs(z) > 3) < 0.1 for z in (one.warned | one.unwarned).values() if len(z))
    ]
    print(
        f"{family.__name__}: unwarned misses {misses(unwarned)}; over {len(unwarned)} datasets "
        f"alike {alike:.2%}, within one error {within:.1%}; warned misses {misses(warned)}; "
        f"{sum(bool(one.titles) for one in right)} of {len(right)} right runs warn"
    )
    print("   ", dict(Counter(kind for one in outcomes for kind in set(one.titles))), flush=True)


def main(cases=150, first=0, *names):
    remedies = Counter()
    with ProcessPoolExecutor(2) as pool:
        for family in (one for one in FAMILIES if one.__name__ in names or not names):
            numbers = range(int(first), int(first) + int(cases))
            outcomes = list(pool.map(outcome_of, [family] * len(numbers), numbers))
            report(family, outcomes)
            remedies.update(one.remedy for one in outcomes if one.remedy)
            for one in outcomes:
                worst = {name: np.abs(z).max(initial=0) for name, z in one.unwarned.items()}
                if max(worst.values(), default=0) > 5.5 or "stays" in one.remedy:
                    shown = {name: round(float(z), 1) for name, z in worst.items()}
                    print(f"    case {one.number}: {shown} {one.remedy} {one.study}")
    for kind in sorted({kind for kind, _ in remedies}):
        print(kind, {end: count for (one, end), count in remedies.items() if one == kind})
    cleared, stayed = (
        sum(n for key, n in remedies.items() if end in key) for end in ("cleared", "stays")
    )
    print(f"remedies that cleared their warning: {cleared} of {cleared + stayed}")


if __name__ == "__main__":
    main(*sys.argv[1:])
