"""`c2c_hpc.run`, which runs a whole sweep from a user's script or notebook."""

import hashlib
import os
import pickle
import sys
import tempfile
import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from ..cluster import signals
from ..cluster.allocation import all_ranks, reaches_elsewhere
from ..cluster.launch import is_one_of_many, join_world
from ..cluster.supervisor import start_ranks
from ..cluster.world import Failure, SharedError, World
from ..config.plain import plain
from ..config.values import BadValue, whole_number
from ..errors import BAD_INPUT, STOPPED_EARLY, InputError, RunError, StoppedEarly
from ..log import harmless_log
from ..paths import user_path
from ..results.records import Results
from ..sharing import shared
from ..studies.sweep import ParameterSweep
from .load import load_sweep, sweep_of_dict, with_options
from .order import write_order
from .process import abort_unless_shared
from .steps import Request, loading, run_sweep

PathLike = str | os.PathLike[str]
_MOST_RANKS = 1_000_000


def _read(
    source: Any, output: Any, walltime: Any, serial_hdf5: bool, request: Request
) -> list[ParameterSweep]:
    """Read the sweep, and return a copy for each output folder that it may use, best first.

    Only a dict that names no folder can have a second choice. The folders are absolute paths.
    """
    if not isinstance(output, str | os.PathLike | None) or output == "":
        raise InputError(f"output: {output!r} is not a folder name.")
    if not isinstance(source, Mapping | str | os.PathLike):
        raise InputError(f"give the sweep as a path or a dict, not as {type(source).__name__}.")
    source = source if isinstance(source, Mapping) else user_path(source)
    with loading(source, walltime, request):
        sweep = sweep_of_dict(source) if isinstance(source, Mapping) else load_sweep(source)
    is_unnamed = isinstance(source, Mapping) and output is None and isinstance(sweep.folder, Path)
    sweep = with_options(
        sweep, None if output is None else user_path(output), walltime, serial_hdf5
    )
    folders = [sweep.output.absolute()]
    if is_unnamed:
        tasks = [
            (one.study, one.key, one.schedule.cap, one.seeds, one.identity.settings)
            for one in sweep.points
        ]
        mark = hashlib.sha256(ascii(tasks).encode()).hexdigest()[:8]
        own = folders[0].with_name(f"{folders[0].name}-{mark}")
        folders = [own] if own.exists() else [*folders, own]
    return [replace(sweep, folder=folder) for folder in folders]


def _rank_count(ranks: Any) -> int:
    try:
        return all_ranks() if ranks == "all" else whole_number(1, _MOST_RANKS)(ranks)
    except BadValue as error:
        raise InputError(f'ranks: {error} Or give "all".') from None


def _on_own_ranks(count: int, sweep: ParameterSweep, request: Request) -> Results:
    shared_folder = next(filter(Path.is_dir, sweep.output.parents)) if reaches_elsewhere() else None
    with tempfile.TemporaryDirectory(prefix=".c2c-", dir=shared_folder) as folder:
        order = Path(folder, "order")
        write_order(order, sweep, request)
        code = start_ranks(count, ["-m", f"{__package__}.rank", str(order)])
        if order.with_suffix(".outcome").exists():
            outcome: Results | Failure = pickle.loads(order.with_suffix(".outcome").read_bytes())
            if isinstance(outcome, Failure):
                raise SharedError(outcome)
            return outcome
    if code == STOPPED_EARLY:
        raise SharedError(Failure("stopped early: see the log. Run it again to resume.", code))
    raise RunError(f"the ranks ended with exit code {code}. Their messages are above.")


@shared
def _one_blas_thread() -> Any:
    """Limit BLAS to one thread, as on every rank, so that sums are added in the same order."""
    import scipy.linalg  # noqa: F401  (the limit reaches only a BLAS that is loaded)

    return threadpool_limits(1)


def _in_this_process(world: World, sweep: ParameterSweep, request: Request) -> Results:
    try:
        with _one_blas_thread():
            return run_sweep(world, sweep, request)
    except Exception as error:
        abort_unless_shared(error, world)
        raise


def _in_first_free_folder(
    choices: list[ParameterSweep], work: Callable[[ParameterSweep], Results]
) -> Results:
    for sweep in choices[:-1]:
        try:
            return work(sweep)
        except SharedError as error:
            if not error.failure.folder_is_taken:
                raise
    return work(choices[-1])


def run(
    sweep: PathLike | Mapping[str, Any],
    output: PathLike | None = None,
    ranks: int | str | None = None,
    figures: bool = True,
    *,
    walltime: str | None = None,
    serial_hdf5: bool = False,
) -> Results:
    """Run or resume a sweep, and return its results.

    In a script that is already under mpirun every rank must call this, and all get the results.

    Parameters
    ----------
    sweep : path or dict
        An input file, or its content.
    output : path, optional
        The output folder, in place of the sweep's. A dict's is results/notebook unless given, or a
        folder beside that if it is in use or holds other settings.
    ranks : int or "all", optional
        Above 1, the MPI launcher is started. Under mpirun, 1 runs on the calling rank alone.
    figures : bool
        Whether to draw the report's figures.
    walltime : str, optional
        Save and stop before this time, such as "30min".
    serial_hdf5 : bool
        Write results.h5 from one rank, even where parallel HDF5 is installed.

    Returns
    -------
    Results
        What `open_results` gives for that folder.

    Raises
    ------
    InputError
        For bad input, before any computing.
    KeyboardInterrupt
        After Ctrl-C, once the work is saved.
    c2c_hpc.errors.StoppedEarly
        After another signal or the `walltime`, likewise.

    Examples
    --------
    >>> study = {"kind": "ness", "N": [8, 12], "sweeps": 5000}
    >>> study |= {"left": {"beta": 1, "m": 0}, "right": {"beta": 0, "m": -1}}
    >>> results = c2c_hpc.run({"studies": {"steady": study}}, "results/example", figures=False)
    c2c_hpc ...
    >>> results["steady"][0]["a"].value.shape
    (8,)
    """
    ranks, walltime = plain(ranks, "ranks"), plain(walltime, "walltime")
    ranks = ranks.lower() if isinstance(ranks, str) else ranks
    request = Request(f"c2c_hpc.run, in {Path(sys.argv[0]).name!a}", time.monotonic(), figures)
    count = None if ranks is None else _rank_count(ranks)
    try:
        with signals.deferred(), harmless_log():
            world = (
                join_world() if count != 1 and is_one_of_many() else World(library="without MPI")
            )
            if world.size > 1 and ranks not in (None, "all", world.size):
                raise InputError(f"ranks: this script already runs on {world.size}. Leave it out.")
            choices = world.on_root(lambda: _read(sweep, output, walltime, serial_hdf5, request))
            work = partial(_in_this_process, world, request=request)
            if world.size == 1 and count and count > 1:
                work = partial(_on_own_ranks, count, request=request)
            return _in_first_free_folder(choices, work)
    except SharedError as error:
        kinds = {BAD_INPUT: InputError, STOPPED_EARLY: StoppedEarly}
        raise kinds.get(error.exit_code, RunError)(str(error)) from None
