"""Plausible inputs whose answers are known, in families, for `trust.py`."""

import json
import math
import os
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import integrate

from c2c_hpc.observables.peaks import QUANTITIES
from c2c_hpc.storage.atomic import write_text
from c2c_hpc.theory.state import State

from ..harness import reference, simulate_dict

# The moves of the longest case: under a second.
MOVES = 1.5e9
RINGS = ((8, 3), (12, 3.5), (12, 5), (16, 2.6), (24, 4), (24, 2.4), (40, 3), (16, 8))


def power_rate(energy, power):
    return np.minimum(1, (15 / energy) ** power)


def freezing_rate(energy):
    return np.exp(np.minimum(0, 1 - energy / 15))


def equilibrium_mean(state, function, lowest=0.0):
    """The mean of a function of one mass, counting only the masses above `lowest`."""
    at = State.from_densities(state["a"], state["h_tilde"])

    def integral(weight, start):
        def integrand(c):
            return weight(c) * math.exp((c - at.a) * (at.m - at.beta * (c + at.a)))

        edges = [start, *(start + at.a * step for step in (1, 2, 4, 10, 30, 90))]
        return sum(map(lambda a, b: integrate.quad(integrand, a, b)[0], edges, edges[1:]))

    return integral(function, lowest) / integral(lambda c: 1.0, 0.0)


def ring_answer(n_sites, h_tilde):
    """From triplets that are drawn anywhere, which have no slow peaks, in a far longer run."""
    saved = Path(tempfile.gettempdir(), f"c2c-ring-{os.getuid()}-{n_sites}-{h_tilde}.json")
    if not saved.exists():
        study = {"kind": "closed", "N": n_sites, "at": {"a": 1, "h_tilde": h_tilde}}
        study |= {"moves": "anywhere", "seeds": 16, "sweeps": round(2e7 / n_sites)}
        result = simulate_dict(study, 99)
        found = {name: list(map(float, tuple(result.estimate(name)))) for name in QUANTITIES}
        write_text(saved, json.dumps(found))
    return {name: tuple(pair) for name, pair in json.loads(saved.read_text()).items()}


class Draw:
    """One case. Each family gives a study, and the answers by dataset.

    An answer is a number, a value with its error, or the name of the exact dataset.
    """

    def __init__(self, number):
        self.random = np.random.default_rng(number)

    def one_of(self, *options):
        return options[self.random.integers(len(options))]

    def between(self, low, high):
        return math.exp(self.random.uniform(math.log(low), math.log(high)))

    def state(self):
        h_tilde = self.one_of(2, 2, self.random.uniform(1.5, 2), 1 + self.between(0.02, 0.5))
        return {"a": round(self.between(0.7, 1.4), 2), "h_tilde": round(h_tilde, 3)}

    def hot_state(self):
        return {"a": 1, "h_tilde": self.one_of(2, 2, 2, 1.9, 1.7)}

    def size(self, largest=40):
        return round(self.between(6, largest))

    def sweeps(self, study, fewest=1000):
        # A move on few lanes costs several on 64.
        lanes = max(study.get("chains", 64), 10) * study.get("seeds", 8)
        most = MOVES / (study["N"] * lanes)
        return study | {"sweeps": round(self.between(min(fewest, most), most))}

    def ensemble(self):
        return self.one_of({}, {}, {}, {"chains": 16}, {"chains": 4}, {"seeds": 16}, {"seeds": 4})

    def known_chain(self):
        """Unpinned between two reservoirs, or pinned between equal ones."""
        left = self.state()
        study = {"kind": "ness", "N": self.size(64), "left": left, "right": "same"}
        if self.one_of(True, False):
            h = left["a"] ** 2 * left["h_tilde"]
            return study, {"a": left["a"], "h": h, "j_a": 0.0, "j_h": 0.0}
        study |= {"dynamics": "unpinned", "right": self.state()}
        study["correlations"] = study["N"] <= 12
        names = ["a", "h", "j_a", "j_h", *["C"] * study["correlations"]]
        return study, {name: f"exact/{name}" for name in names}

    def default_chains(self):
        study, answers = self.known_chain()
        if study["right"] == "same":
            study["measure"] = {"pairs": "neighbour_products"}
            answers["own/pairs"] = study["left"]["a"] ** 2
        return self.sweeps(study), answers

    def default_transients(self):
        ends = self.one_of({}, {"left": self.state(), "right": self.one_of(self.state(), "wall")})
        study = {"kind": "transient", "dynamics": "unpinned", "N": self.size(64)} | ends
        times = sorted({round(self.between(20, 5000)) for _ in range(4)})
        return study | {"start": self.state(), "times": times}, {"a": "exact/a", "h": "exact/h"}

    def few_chains(self):
        study, answers = self.known_chain()
        study |= {"chains": self.one_of(1, 1, 2, 3, 4), "seeds": self.one_of(8, 8, 8, 16, 4, 1)}
        return self.sweeps(study), answers

    def rate(self):
        powers = [partial(power_rate, power=power) for power in (1, 2, 3, 3)]
        return self.one_of(*powers, freezing_rate)

    def steep_rates(self):
        state = self.hot_state()
        study = {"kind": "ness", "N": self.size(20), "left": state, "right": "same"}
        study |= {"rate": self.rate(), "chains": self.one_of(1, 4, 16, 64, 64)}
        return self.sweeps(study, 5000), {"a": 1.0, "h": state["h_tilde"], "j_a": 0.0, "j_h": 0.0}

    def product_state(self, state):
        study = {"N": self.size(), "left": state, "right": "same"} | self.ensemble()
        if self.one_of(True, False, False):
            times = sorted({round(self.between(10, 1000)) for _ in range(self.one_of(1, 3))})
            more = self.one_of({}, {}, {"seeds": 32}, {"seeds": 16, "chains": 1024})
            return study | {"kind": "transient", "start": state, "times": times} | more
        return self.sweeps(study | {"kind": "ness", "measure_every": self.one_of(128, 128, 16)})

    def high_powers(self):
        state, power = self.one_of(self.hot_state(), self.state()), self.one_of(4, 6)
        function = self.one_of(
            lambda c: c**power, lambda c: (c**power).mean(axis=1), lambda c: c[:, 2] ** power
        )
        study = self.product_state(state) | {"measure": {"power": function}}
        return study, {"own/power": equilibrium_mean(state, lambda c: c**power)}

    def rare_indicators(self):
        state, mass = self.hot_state(), round(self.random.uniform(3, 13), 1)
        study, chance = self.product_state(state), equilibrium_mean(state, lambda c: 1.0, mass)
        function, answer = self.one_of(
            (lambda c: c > mass, chance),
            (lambda c: (c > mass).mean(axis=1), chance),
            (lambda c: c.max(axis=1) > mass, -math.expm1(study["N"] * math.log1p(-chance))),
        )
        return study | {"measure": {"rare": function}}, {"own/rare": answer}

    def ring(self):
        n_sites, h_tilde = self.one_of(*RINGS)
        study = {"kind": "closed", "N": n_sites, "at": {"a": 1, "h_tilde": h_tilde}}
        study |= self.one_of({}, {}, {}, {"start": "spread"}, {"dynamics": "unpinned"})
        study |= self.one_of({}, {}, {}, {"rate": self.rate()}) | self.ensemble()
        return study, dict(ring_answer(n_sites, h_tilde))

    def condensed_rings(self):
        study, answers = self.ring()
        return self.sweeps(study, 5000), answers

    def targets(self):
        study, answers = self.one_of(self.ring, self.known_chain)()
        study = study | self.one_of({}, self.ensemble())
        cap = self.sweeps(study, math.inf)["sweeps"]
        name, error = self.one_of(*answers), round(self.between(0.002, 0.03), 4)
        if name.startswith("j_") and study["right"] == "same":
            name = "h"
        length = self.one_of({"sweeps": cap}, {"sweeps": "auto", "max_sweeps": cap})
        return study | length | {"target_error": self.one_of(error, {name: error})}, answers

    def lifetimes(self):
        (row,) = reference("first_passage")
        end = {"beta": -0.05, "m": -1, "cutoff": 15}
        times = sorted({round(self.between(500, 40_000)) for _ in range(self.one_of(1, 2, 6))})
        study = {"kind": "transient", "N": 16, "left": end, "right": "same", "times": times}
        study |= {"start": {"a": 1, "h_tilde": 2}} | self.ensemble()
        return study, {"lifetime": (row["lifetime"], row["lifetime_err"])}


LIGHT = (Draw.default_chains, Draw.default_transients)
FAMILIES = (
    *LIGHT,
    Draw.few_chains,
    Draw.steep_rates,
    Draw.high_powers,
    Draw.rare_indicators,
    Draw.condensed_rings,
    Draw.targets,
    Draw.lifetimes,
)


def scores(result, answers):
    """The z-scores of each dataset that has an answer. A wrong value without an error gives inf."""
    found = {}
    for name, answer in answers.items():
        answer = result.datasets[answer] if isinstance(answer, str) else answer
        exact, spread = answer if isinstance(answer, tuple) else (answer, 0.0)
        value, error = result.estimate(name)
        with np.errstate(all="ignore"):
            z = np.ravel((value - exact) / np.hypot(error, spread))
        found[name] = z[np.ravel(~np.isnan(value) & (value != exact))]
    return found
