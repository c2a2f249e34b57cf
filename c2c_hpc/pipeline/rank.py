"""One of the ranks that `c2c_hpc.run` starts. Its argument is the file from `write_order`."""

import pickle
import sys
from pathlib import Path

from ..cluster.launch import join_world
from ..cluster.world import World
from .process import run_process


def _work(world: World) -> None:
    from .order import read_order
    from .steps import run_sweep

    order = world.on_root(lambda: read_order(Path(sys.argv[1])))
    results = run_sweep(world, *order)
    world.on_root(lambda: _report(results))


def _report(outcome: object) -> None:
    Path(sys.argv[1]).with_suffix(".outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    run_process(join_world, _work, report=_report)
