"""One of the ranks that `c2c_hpc.run` starts. Its argument is a file that holds the order."""

import pickle
import sys
from pathlib import Path

from ..cluster.launch import join_world
from ..cluster.world import World
from .process import run_process


def _work(world: World) -> None:
    from .steps import run_sweep

    order = world.on_root(lambda: pickle.loads(Path(sys.argv[1]).read_bytes()))
    results = run_sweep(world, *order)
    world.on_root(lambda: _report(results))


def _report(outcome: object) -> None:
    Path(sys.argv[1]).with_suffix(".outcome").write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    run_process(join_world, _work, report=_report)
