"""`run`: simulate what is still missing, then write the results, tables and figures."""

import argparse

from ..cluster.world import World
from ..pipeline.load import load_sweep, with_options
from ..pipeline.steps import Request, loading, run_sweep
from ..studies.sweep import ParameterSweep


def main(options: argparse.Namespace, world: World) -> None:
    request = Request(options.command_line, options.started, options.figures)

    def load() -> ParameterSweep:
        with loading(options.input, options.walltime, request):
            sweep = load_sweep(options.input)
        return with_options(sweep, options.output, options.walltime, options.serial_hdf5)

    run_sweep(world, world.on_root(load), request)
