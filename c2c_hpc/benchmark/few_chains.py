"""Time the compiled sweep loop that is used when a seed has only a few chains.

It is compared with C code and with the usual loop for 64 chains, and also timed with a `rate`.
"""

from dataclasses import fields, replace

import numpy as np

from ..chains.rates import tabulated
from ..chains.setup import Setup
from ..kernels import FEW_LANES, LANES
from ..points.point import Point
from ..user_code.function import Function
from .one_core import OneCore
from .speed import Timer, case, ratio_text, rounds_c_timer, task_timer

_LONG = 2000
_SIZES = (3, 20, 40, 160, _LONG, 100_000)
_SHOWN_LANES = (1, 8, *FEW_LANES[-3::2], 48)


def _on_lanes(point: Point, lanes: int) -> Point:
    """A copy of `point` that has `lanes` chains, and is forced to sweep just that many at once.

    A lane is one chain's slot in the CPU's vector instructions. Left to itself, the program might
    use the loop for 64 lanes even for fewer chains.
    """
    forced = type("Forced", (Setup,), {"lanes": lanes})
    given = {one.name: getattr(point.setup, one.name) for one in fields(Setup)}
    return replace(point, setups=(forced(**given | {"chains": lanes}),))


def against_c(bench: OneCore) -> None:
    for chains in (1, 8, 16):
        point = case(_LONG, "hot", f"chains: {chains}")
        rivals: dict[str, Timer] = {bench.rival: bench.baseline(point)} if chains == 1 else {}
        if rounds := rounds_c_timer(bench.store.root, _LONG, chains):
            rivals["rounds.c"] = rounds
        times = bench.race(ours=task_timer(point, bench.store), **rivals)
        ours = times.pop("ours")
        gains = (f"; speed-up over {name} {ratio_text(one, ours)}" for name, one in times.items())
        print(f"N = {_LONG}, chains: {chains}: {np.median(ours):.2f} ns a move{''.join(gains)}")


def against_all_lanes(bench: OneCore) -> None:
    print("how much faster each chain advances than on 64 lanes (* where those are chosen):")
    for n_sites in _SIZES:
        points = {lanes: _on_lanes(case(n_sites), lanes) for lanes in (*_SHOWN_LANES, LANES)}
        times = bench.race(**{str(n): task_timer(one, bench.store) for n, one in points.items()})
        cells = (
            f"{lanes}: {ratio_text(times[str(LANES)] * LANES, times[str(lanes)] * lanes)}"
            + ("*" if lanes > FEW_LANES[-1] else "")
            for lanes in _SHOWN_LANES
        )
        print(f"  N = {n_sites}, with chains {', '.join(cells)}")


def cost_of_a_rate(bench: OneCore) -> None:
    rate = tabulated("bench", Function(lambda energy: np.minimum(1, (4 / energy) ** 1.5)))
    for n_sites, chains in ((160, LANES), (_LONG, 8), (_LONG, 1)):
        point = case(n_sites, "hot", f"chains: {chains}")
        times = bench.race(
            plain=task_timer(point, bench.store),
            rated=task_timer(
                replace(point, setups=(replace(point.setup, rate=rate),)), bench.store
            ),
        )
        print(
            f"cost of a rate at N = {n_sites}, chains: {chains}: "
            f"{ratio_text(times['rated'], times['plain'])} times the run without"
        )
