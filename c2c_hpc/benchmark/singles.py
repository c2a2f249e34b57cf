"""Time tasks with `precision: single`, against double precision and against C."""

import numpy as np

from ..kernels.jit import cpu_name
from .one_core import OneCore
from .speed import case, ratio_text, single_c_timer, task_timer

_PLAIN = [(160, ""), (320, "")]
_MEASURED = [(320, "correlations: true, "), (320, "conditional_currents: true, ")]


def against_doubles(bench: OneCore, is_quick: bool) -> None:
    hand_written = single_c_timer(bench.store.root)
    print(f"{cpu_name()}, the speed-up of `precision: single`:")
    for n_sites, keys in _PLAIN[:1] if is_quick else _PLAIN + _MEASURED:
        single, double = (
            case(n_sites, "hot", f"{keys}precision: {word}") for word in ("single", "double")
        )
        rivals = {"doubles": task_timer(double, bench.store)}
        if not keys:
            rivals |= {bench.rival: bench.baseline(double)}
            rivals |= {"single.c": hand_written} if hand_written else {}
        times = bench.race(ours=task_timer(single, bench.store), **rivals)
        ours = times.pop("ours")
        gains = "".join(f"; over {name} {ratio_text(one, ours)}" for name, one in times.items())
        print(f"  N = {n_sites}, {keys}{np.median(ours):.2f} ns a move{gains}")
