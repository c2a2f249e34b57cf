"""`analyze`: redo the post-processing from whatever is saved, without simulating."""

import argparse

from ..cluster.world import World
from ..pipeline.steps import Request, analyze_folder
from ..storage.store import Store


def main(options: argparse.Namespace, world: World) -> None:
    request = Request(options.command_line, options.started, options.figures)
    analyze_folder(world, Store(options.folder), request, options.serial_hdf5)
