"""Studies drawn from all over the stated limits, held against what is exact.

usage: python -m tests.campaigns.limits [CASES [FIRST]]

A case misses if its worst entry is further off than chance allows once in a hundred cases. It is
wrong if it misses in datasets that no warning names. Each wrong one is run again with four other
base seeds.
"""

import json
import math
import sys
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy import stats

from c2c_hpc import onsager_matrix
from c2c_hpc.analysis.resampling import small_sample_factor

from ..harness import simulate

CHANCE = 0.01
# Of the largest entry: the rounding of the exact solutions, and of long sums.
ROUNDING = 1e-12


@dataclass
class Outcome:
    studies: list = field(default_factory=list)
    warnings: list = field(default_factory=list)
    scores: dict = field(default_factory=dict)
    warned: set = field(default_factory=set)
    bins: int = 64

    def z(self, names):
        return np.concatenate([np.ravel(self.scores[name]) for name in names])

    def misses(self, names):
        if not names:
            return False
        z = self.z(names)
        if self.bins < 2 or not np.isfinite(z).all():
            return True
        worst = np.abs(z).max() * small_sample_factor(self.bins)
        return 2 * stats.t.sf(worst, self.bins - 1) * z.size < CHANCE

    @property
    def unwarned(self):
        return [name for name in self.scores if name not in self.warned]

    @property
    def verdict(self):
        if self.misses(self.unwarned):
            return "wrong"
        if self.misses(list(self.scores)):
            return "warned"
        return "right, and warned" if self.warned & set(self.scores) else "right"


class Case:
    """The studies depend on `number` alone, and their random numbers also on `repeat`."""

    def __init__(self, number, repeat=0, moves=3e7):
        self.random, self.outcome = np.random.default_rng(number), Outcome()
        self.base_seed, self.moves = 1000 * number + 10 * repeat, moves

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        """On a logarithmic scale, and often at an end."""
        inside = math.exp(self.random.uniform(math.log(low), math.log(high)))
        return self.one_of(low, high, *[inside] * 6)

    def state(self, near=None, hottest=2):
        a = self.between(1e-6, 1e6)
        if near:
            a = near["a"] * self.one_of(self.between(0.5, 2), self.between(0.03, 30))
        excess = self.one_of(self.between(1e-9, 1), self.between(0.05, 1), hottest - 1)
        return {"a": min(max(a, 1e-6), 1e6), "h_tilde": 1 + excess}

    def size(self, largest=40):
        return round(self.between(3, largest))

    def ensemble(self):
        """Mostly the default."""
        return self.one_of(
            *[{}] * 6,
            {"seeds": self.one_of(1, 2, 4, 16, 64)},
            {"chains": self.one_of(1, 4, 16, 100)},
        )

    def length(self, n_sites):
        """Sweeps and a warm-up. An automatic one on a long chain would take too long."""
        longest = max(16, self.moves / (512 * n_sites))
        sweeps = self.one_of(
            longest, longest, self.between(longest / 30, longest), self.between(1, 30)
        )
        warmup = self.one_of(*["auto"] * 5, 0, 50) if n_sites <= 64 else 20
        return {"N": n_sites, "sweeps": math.ceil(sweeps), "warmup": warmup} | self.ensemble()

    def times(self, n_sites):
        longest = max(8, self.moves / (512 * n_sites))
        return sorted({round(self.between(1, longest)) for _ in range(self.one_of(1, 3))})

    def masses(self, n_sites, a):
        kind = self.one_of("random", "spike", "tie", "step", "ramp")
        c, site = np.zeros(n_sites), self.random.integers(n_sites - 1)
        if kind == "random":
            c = self.random.exponential(size=n_sites) ** self.one_of(1, 3)
        elif kind == "step":
            c = 1.0 + self.one_of(0.1, 4) * (np.arange(n_sites) > site)
        elif kind == "ramp":
            c = np.linspace(0, 2, n_sites)
        else:
            c[site : site + 1 + (kind == "tie")] = self.random.uniform(1, 30)
        return np.minimum(c * a, 1e9)

    def transient(self):
        n_sites, state = (
            self.size(self.one_of(12, 40, 300)),
            self.state(hottest=self.one_of(2, 4, 100)),
        )
        study = {"kind": "transient", "N": n_sites, "times": self.times(n_sites), "start": state}
        ends = [self.one_of("wall", "sink", self.state(state)) for _ in range(2)]
        study |= self.one_of({}, *[{"left": ends[0], "right": ends[1]}] * 3) | self.ensemble()
        kind = self.one_of("state", "state", "peak", "file")
        if kind == "peak":
            mass = min(1e9, state["a"] * self.between(3, 1e9))
            study["peaks"] = [{"site": int(self.random.integers(n_sites)) + 1, "mass": mass}]
        if kind != "file":
            return study, ()
        unit = state["a"] if "left" in study else self.one_of(state["a"], self.between(1e-30, 1e-6))
        return study | {"start": {"file": "masses"}}, self.masses(n_sites, unit)

    def ring(self):
        n_sites = self.size(self.one_of(16, 48))
        h_tilde = self.one_of(
            1 + self.between(1e-9, 1),
            self.between(2, max(2, n_sites - 0.1)),
            self.between(2, min(4, n_sites - 0.1)),
            n_sites * (1 - self.between(1e-6, 0.3)),
        )
        at = {"a": self.between(1e-6, 1e6), "h_tilde": h_tilde}
        return {"kind": "closed", "at": at} | self.length(n_sites)

    def driven(self):
        left = self.state()
        study = {"kind": "ness", "left": left, "right": self.state(left)}
        study |= {"conditional_currents": self.one_of(False, False, True)}
        return study | self.length(self.size(self.one_of(12, 40, 40, 40, 3000)))

    def run(self, study, masses=()):
        """A task checks its own totals, so every run is also a test of conservation."""
        outcome, self.base_seed = self.outcome, self.base_seed + 1
        result = simulate(json.dumps(study)[1:-1], self.base_seed, masses)
        outcome.studies.append((study, list(masses)))
        outcome.warnings += result.warnings
        outcome.warned.update(*result.warning_attributes()["warned"])
        outcome.bins = min(outcome.bins, result.attributes["independent_samples"])
        return result

    def compare(self, name, estimate, expected, expected_error=0.0, scale=None):
        value, error = estimate
        largest = np.abs(expected).max() if scale is None else scale
        spread = np.hypot(np.hypot(error, expected_error), ROUNDING * largest + 1e-300)
        self.outcome.scores[name] = (value - expected) / spread


def _scales(study):
    hottest = max(study["left"]["a"], study["right"]["a"])
    return {"j_a": hottest, "j_h": hottest**2, "C": hottest**2}


def unpinned_chain(case):
    study = case.driven() | {"dynamics": "unpinned"}
    study["correlations"] = study["N"] <= 12
    result = case.run(study)
    for name in ("a", "h", "j_a", "j_h", *["C"] * study["correlations"]):
        exact = result.datasets[f"exact/{name}"]
        case.compare(name, result.estimate(name), exact, scale=_scales(study).get(name))


def unpinned_transient(case):
    study, masses = case.transient()
    result = case.run(study | {"dynamics": "unpinned"}, masses)
    for name in "ah":
        exact = result.datasets[f"exact/{name}"]
        case.compare(name, result.estimate(name), exact)
        case.compare(
            f"mean_{name}", result.estimate(f"mean_{name}"), exact.mean(axis=1), scale=exact.max()
        )


def product_state(case):
    state = case.state()
    study = case.driven() | {"left": state, "right": state}
    exact = {"a": state["a"], "h": state["h_tilde"] * state["a"] ** 2, "j_a": 0.0, "j_h": 0.0}
    if case.one_of(False, False, True):
        ends = case.one_of({}, {"left": "wall", "right": state}, {"left": state, "right": state})
        study = {"kind": "transient", "N": study["N"], "start": state} | ends | case.ensemble()
        study["times"] = case.times(study["N"])
    result = case.run(study)
    for name in exact.keys() & result.datasets.keys():
        case.compare(name, result.estimate(name), exact[name], scale=exact[name[-1]])
    case.outcome.scores = dict(sorted(case.outcome.scores.items()))


def _twins(case):
    return case.one_of(case.transient(), case.transient(), (case.driven(), ()))


def mirror(case):
    study, masses = _twins(case)
    image = study | {
        key: study[other] for key, other in (("left", "right"), ("right", "left")) if other in study
    }
    for peak in study.get("peaks", ()):
        image["peaks"] = [peak | {"site": study["N"] + 1 - peak["site"]}]
    one, other = case.run(study, masses), case.run(image, masses[::-1])
    for name in "ah":
        case.compare(name, one.estimate(name), *(x[..., ::-1] for x in tuple(other.estimate(name))))


def scaling(case):
    study, masses = case.one_of(_twins(case), _twins(case), (case.ring(), ()))
    states = {key: one for key, one in study.items() if isinstance(one, dict) and "a" in one}
    densities = [state["a"] for state in states.values()] or [1.0]
    highest = max([1e-30, *masses, *(peak["mass"] for peak in study.get("peaks", ()))])
    factor = case.between(1e-6 / min(densities), min(1e6 / max(densities), 1e9 / highest))
    scaled = study | {key: one | {"a": one["a"] * factor} for key, one in states.items()}
    for peak in study.get("peaks", ()):
        scaled["peaks"] = [peak | {"mass": min(1e9, peak["mass"] * factor)}]
    one, other = case.run(study, masses), case.run(scaled, np.multiply(masses, factor))
    for name, power in {"a": 1, "h": 2, "Y2": 0, "largest_peak": 1}.items():
        if name in one.datasets:
            case.compare(
                name, one.estimate(name), *(x / factor**power for x in tuple(other.estimate(name)))
            )


def local_against_anywhere(case):
    study = case.ring()
    local = {"dynamics": case.one_of("pinned", "pinned", "unpinned")}
    one = case.run(study | local | {"start": case.one_of("condensed", "condensed", "spread")})
    warnings, warned = list(case.outcome.warnings), set(case.outcome.warned)
    sweeps = math.ceil(case.moves / (512 * study["N"]))
    other = case.run(
        study | {"moves": "anywhere", "seeds": 8, "chains": 64, "warmup": 2000, "sweeps": sweeps}
    )
    case.outcome.warnings, case.outcome.warned = warnings, warned  # the reference excuses nothing
    for name in ("Y2", "largest_peak", "condensate_share"):
        case.compare(name, one.estimate(name), *other.estimate(name))


def onsager(case):
    at, method = case.state(), case.one_of("gradient", "green_kubo", "uncorrelated")
    model = "uncorrelated" if method == "uncorrelated" else "unpinned"
    study = {"kind": "onsager", "method": method, "at": at}
    study |= case.length({"gradient": case.one_of(8, 20), "green_kubo": 64}.get(method, 3))
    result = case.run(study | {"dynamics": "pinned" if model == method else model})
    exact = onsager_matrix(at["a"], at["h_tilde"], model)
    case.compare("L", result.estimate("L"), exact, scale=exact)


FAMILIES = (
    unpinned_chain,
    unpinned_transient,
    product_state,
    mirror,
    scaling,
    local_against_anywhere,
    onsager,
)


def outcome_of(number, repeat=0, moves=3e7):
    case = Case(number, repeat, moves)
    FAMILIES[number % len(FAMILIES)](case)
    return case.outcome


def main(count=1050, first=1000):
    tally, scores = {family.__name__: Counter() for family in FAMILIES}, []
    causes = Counter()
    for number in range(first, first + count):
        outcome, family = outcome_of(number), FAMILIES[number % len(FAMILIES)].__name__
        tally[family][outcome.verdict] += 1
        if outcome.verdict == "right, and warned":
            causes[" ".join(outcome.warnings[0].split()[:4])] += 1
        if outcome.unwarned:
            z = np.abs(outcome.z(outcome.unwarned))
            scores.append([np.mean(z < limit) for limit in (1, 2)])
        if outcome.verdict == "wrong":
            worst = {name: round(float(np.abs(z).max()), 1) for name, z in outcome.scores.items()}
            again = [outcome_of(number, repeat).verdict for repeat in range(1, 5)]
            print(f"{number} {family}: {worst}, then {again}\n  {outcome.studies[0]}", flush=True)
    for family, counts in (tally | {"all": sum(tally.values(), Counter())}).items():
        print(f"{family}: {dict(sorted(counts.items()))}")
    print(f"first warnings of the right ones: {causes.most_common()}")
    print(f"cases with unwarned datasets: {len(scores)}")
    print("of those datasets, within one and two errors: {:.1%} {:.1%}".format(*np.mean(scores, 0)))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
