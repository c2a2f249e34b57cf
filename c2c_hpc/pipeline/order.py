"""The file through which `c2c_hpc.run` hands a sweep to the ranks that it starts."""

import pickle
from pathlib import Path

from ..studies.sweep import ParameterSweep
from .steps import Request


def write_order(path: Path, sweep: ParameterSweep, request: Request) -> None:
    # A large ensemble is pickled without its numbers, and rank 0 needs them.
    ensembles = {name: masses.values for name, masses in sweep.files.items() if masses.is_large}
    with path.open("wb") as file:
        pickle.dump((sweep, request, ensembles), file, pickle.HIGHEST_PROTOCOL)


def read_order(path: Path) -> tuple[ParameterSweep, Request]:
    with path.open("rb") as file:
        sweep, request, ensembles = pickle.load(file)
    for name, values in ensembles.items():
        sweep.files[name].in_memory = values
    return sweep, request
