"""`run`: simulate what is still missing, then reduce and analyse."""

import argparse

from ..cluster.world import World
from ..pipeline.load import load_sweep, with_options
from ..pipeline.steps import Request, run_sweep


def main(options: argparse.Namespace, world: World) -> None:
    overrides = (options.output, options.walltime, options.serial_hdf5)
    sweep = world.on_root(lambda: with_options(load_sweep(options.input), *overrides))
    run_sweep(world, sweep, Request(options.command_line, options.started, options.figures))
