"""`bench`: measure this machine's speed, and compare it with baseline codes in the same run."""

import argparse
import platform
import tempfile
from itertools import product
from pathlib import Path

from ..benchmark import changes, few_chains, own_ends, populations, scaling, singles
from ..benchmark.one_core import OneCore
from ..benchmark.release import against_release
from ..benchmark.speed import RESERVOIRS
from ..cluster.world import World
from ..errors import InputError
from ..kernels.jit import has_wide_registers
from ..pipeline.load import load_sweep


def main(options: argparse.Namespace, _world: World) -> None:
    if not 0 < options.seconds <= 600:
        raise InputError("--seconds: give a number above 0 and up to 600.")
    sweep = load_sweep(options.replay) if options.replay else None
    with tempfile.TemporaryDirectory() as folder:
        if options.release:
            against_release(options.release, options.seconds, Path(folder))
            return
        bench = OneCore(options.baseline, options.seconds, Path(folder))
        if not bench.program:
            print("No C compiler was found, so the baseline is a scalar numba loop.")
        print("One core. Ratios are medians over alternating rounds, with their range.")
        cases = list(product((160, 320), RESERVOIRS, ("pinned", "unpinned")))
        for arguments in cases[:1] if options.quick else cases:
            bench.speed(*arguments)
        bench.vector_c()
        singles.against_doubles(bench, options.quick)
        bench.stepping()
        if not options.quick:
            bench.scalar_loop()
            if has_wide_registers():
                bench.avx2()
            if platform.machine() == "x86_64":
                bench.bounds()
            bench.long_chains()
            few_chains.against_c(bench)
            few_chains.cost_of_a_rate(bench)
            bench.transient()
            changes.by_hand(bench)
            changes.cycles(bench)
            own_ends.against_plain_chain(bench)
            populations.against_plain_chains(bench)
            bench.escapes()
            bench.own_measurement()
            bench.fluctuations()
            bench.measurements()
        start_up = scaling.one_rank() if sweep or not options.quick else 0.0
        if options.full:
            few_chains.against_all_lanes(bench)
            scaling.longest_chain()
            scaling.two_ranks()
            scaling.growth()
        if sweep:
            scaling.many_ranks(sweep, start_up, Path(folder))
