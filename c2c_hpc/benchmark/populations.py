"""Time `cloning` and `escape` studies against plain runs of the same chains.

These studies give each chain a weight, and copy or drop chains by it, which takes extra time.
"""

from .one_core import OneCore
from .speed import ratio_text, running_timer

_DRIVEN = "N: 80, chains: 1024, left: {beta: 2, m: 2}, right: {beta: 0.3, m: -0.3}"
_METASTABLE = (
    "N: 16, chains: 256, left: {beta: -0.025, m: -1, cutoff: 20}, right: same, "
    "start: {a: 1, h_tilde: 2}, escape_mass: 45"
)
_ENDLESS = "warmup: 0, sweeps: 1e12"
# By its name, the keys of each population, and those of the same chains in a plain run.
_STUDIES = {
    "cloning, with 1024 chains at N = 80": (
        f"kind: cloning, {_DRIVEN}, {_ENDLESS}, tilt: {{a: -1.15, h: 0.85}}",
        f"kind: ness, {_DRIVEN}, {_ENDLESS}",
    ),
    "escape, with 256 chains at N = 16": (
        f"kind: escape, {_METASTABLE}, {_ENDLESS}",
        f"kind: transient, {_METASTABLE}, times: 1e12",
    ),
}


def against_plain_chains(bench: OneCore) -> None:
    for name, (population, plain) in _STUDIES.items():
        times = bench.race(population=running_timer(population), plain=running_timer(plain))
        print(f"{name}: {ratio_text(times['population'], times['plain'])} times the plain run")
