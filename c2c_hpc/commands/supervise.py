"""`supervise`: run a launcher's command line so that no way of stopping it loses work."""

import argparse

from ..cluster.supervisor import supervise
from ..cluster.world import World
from ..errors import InputError


def main(options: argparse.Namespace, _world: World) -> None:
    if not options.launch:
        raise InputError("give the command to run: supervise mpirun -n 4 python -m c2c_hpc INPUT")
    raise SystemExit(supervise(options.launch))
