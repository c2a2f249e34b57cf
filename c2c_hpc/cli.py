"""The command line. Heavy imports wait until signals and thread counts are set."""

import argparse
import shlex
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from . import __version__
from .cluster.allocation import all_ranks
from .cluster.launch import is_one_of_many, join_world
from .cluster.supervisor import start_ranks
from .cluster.world import World
from .errors import FINISHED, InputError
from .paths import as_text, user_path
from .pipeline.process import run_process

_COMMANDS = {
    "run": "run or resume a sweep, reduce it and analyse it (the default)",
    "check": "validate an input file, and estimate what is left of its cost on this machine",
    "status": "progress and time left, also while the job runs",
    "analyze": "redo the post-processing, on a partial run too",
    "predict": "the steady state between two reservoirs, without simulating",
    "bench": "this machine's speed",
    "supervise": "run an mpirun or srun command so that any signal lets its ranks save",
}
_COLLECTIVE = ("run", "analyze")
_MUST_SAVE = (*_COLLECTIVE, "supervise")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """Raise an InputError, so that the message is printed once and not by every rank."""
        raise InputError(f"{message}\n{self.format_usage().strip()}")


def _path(text: str) -> Path:
    try:
        return user_path(text)
    except InputError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _rank_count(text: str) -> int:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number of ranks. Give one, or `all`.")
    return all_ranks() if text == "all" else int(text)


def _parser() -> _Parser:
    parser = _Parser(
        prog="c2c-hpc",
        description="Steady states and Onsager coefficients of the C2C chain.",
        epilog="Usual call: c2c-hpc inputs/quick.yaml --ranks all. Exit codes: 0 "
        "finished, 2 bad input or set-up, 75 stopped early with checkpoints "
        "written, 1 other failure.",
    )
    parser.add_argument("--version", action="version", version=f"c2c_hpc {__version__}")
    choices = parser.add_subparsers(dest="command", required=True)
    command = {
        name: choices.add_parser(name, help=text, description=text)
        for name, text in _COMMANDS.items()
    }
    for name in ("run", "check"):
        command[name].add_argument("input", type=_path, metavar="INPUT", help="the YAML sweep")
        command[name].add_argument("--output", type=_path, metavar="DIR", help="overrides `output`")
        command[name].add_argument("--walltime", metavar="TIME", help="such as 12:00:00, 90s or 2h")
    command["check"].add_argument("--points", action="store_true", help="list every point")
    for name in ("run", "analyze"):
        command[name].add_argument(
            "--no-figures", dest="figures", action="store_false", help="draw no figures"
        )
        command[name].add_argument(
            "--serial-hdf5", action="store_true", help="write results.h5 from one rank"
        )
        command[name].add_argument(
            "--ranks", type=_rank_count, metavar="N", help="start N ranks, or one a core with `all`"
        )
    command["check"].add_argument(
        "--ranks", type=_rank_count, metavar="N", help="estimate the time on N ranks"
    )
    command["supervise"].add_argument("launch", nargs=argparse.REMAINDER, metavar="COMMAND")
    for name in ("status", "analyze"):
        command[name].add_argument("folder", type=_path, metavar="DIR", help="the output folder")
    command["predict"].add_argument(
        "input", nargs="?", type=_path, metavar="INPUT", help="predict all its `ness` points"
    )
    for side in ("left", "right"):
        command["predict"].add_argument(
            f"--{side}", metavar="STATE", help="such as beta=0.1,m=-1 or a=1,h_tilde=1.5"
        )
    command["predict"].add_argument("-N", "--N", default="160", help="the number of sites (160)")
    command["predict"].add_argument(
        "--dynamics", default="pinned", help="pinned (default) or unpinned"
    )
    command["predict"].add_argument(
        "--output", type=_path, metavar="DIR", help="write a CSV and a figure"
    )
    command["predict"].add_argument(
        "--correlations", action="store_true", help="also the long-range covariance"
    )
    command["bench"].add_argument(
        "--seconds", type=float, default=2.0, help="for each measurement (2)"
    )
    extent = command["bench"].add_mutually_exclusive_group()
    extent.add_argument("--quick", action="store_true", help="only the headline case")
    extent.add_argument("--full", action="store_true", help="also whole jobs at ten times the size")
    extent.add_argument(
        "--release", type=_path, metavar="DIR", help="only compare with the release in DIR"
    )
    command["bench"].add_argument(
        "--baseline", type=_path, metavar="FILE", help="other scalar C code to compare with"
    )
    command["bench"].add_argument(
        "--replay", type=_path, metavar="INPUT", help="model this sweep on 256 ranks and more"
    )
    return parser


def _with_command(arguments: list[str]) -> list[str]:
    if arguments and arguments[0] not in (*_COMMANDS, "-h", "--help", "--version"):
        return ["run", *arguments]
    return arguments


def _parse(arguments: list[str]) -> argparse.Namespace | None:
    try:
        return _parser().parse_args(arguments)
    except SystemExit:  # after --help or --version
        return None


def _join(arguments: list[str]) -> World:
    """Start MPI if the command needs it, and return the job's ranks.

    With `--ranks` above 1, this process instead launches the ranks, supervises them, and exits.
    """
    if not arguments or arguments[0] not in _COLLECTIVE:
        return World()
    if not is_one_of_many():
        if (options := _parse(arguments)) is None:
            sys.exit(FINISHED)
        if (options.ranks or 1) > 1:
            sys.exit(start_ranks(options.ranks, ["-m", __package__, *arguments]))
    return join_world()


def main() -> NoReturn:
    started, arguments = time.monotonic(), _with_command(sys.argv[1:])

    def execute(world: World) -> None:
        if options := world.on_root(lambda: _parse(arguments)):
            options.started = started
            options.command_line = as_text(shlex.join(["c2c-hpc", *sys.argv[1:]]))
            import_module(f".commands.{options.command}", __package__).main(options, world)

    must_save = bool(arguments) and arguments[0] in _MUST_SAVE
    run_process(lambda: _join(arguments), execute, must_save)
