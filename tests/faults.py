"""Run the program with one thing going wrong: python faults.py FAULT ARGUMENTS..."""

import errno
import fcntl
import itertools
import os
import signal
import socket
import sys

from c2c_hpc import cli
from c2c_hpc.storage import atomic

WRITE_STAGES = ("while_writing", "before_sync", "before_rename", "after_rename")


def _rank():
    return int(os.environ.get("OMPI_COMM_WORLD_RANK") or os.environ.get("PMI_RANK") or 0)


def kill(stage, suffix, occurrence):
    """Die by SIGKILL at that stage of the given write to a file with that suffix."""
    commit, count = atomic.commit, itertools.count(1)

    def fatal_commit(temporary, path):
        if not path.name.endswith(suffix) or next(count) < int(occurrence):
            return commit(temporary, path)
        if stage == "while_writing":
            os.truncate(temporary, temporary.stat().st_size // 2)
        elif stage == "before_rename":
            atomic._sync(temporary)
        elif stage == "after_rename":
            os.replace(temporary, path)
        return os.kill(os.getpid(), signal.SIGKILL)

    atomic.commit = fatal_commit


def full_disk(suffix, occurrence):
    commit, count = atomic.commit, itertools.count(1)

    def failing_commit(temporary, path):
        if path.name.endswith(suffix) and next(count) >= int(occurrence):
            raise OSError(errno.ENOSPC, "No space left on device")
        commit(temporary, path)

    atomic.commit = failing_commit


def quota(size):
    """The disk has room, but results.h5 may not grow beyond `size`."""
    pwrite = os.pwrite

    def limited(descriptor, data, offset):
        if offset + len(data) > int(size):
            raise OSError(errno.EDQUOT, os.strerror(errno.EDQUOT))
        return pwrite(descriptor, data, offset)

    os.pwrite = limited


def no_locks():
    def unsupported(*_):
        raise OSError(errno.ENOLCK, os.strerror(errno.ENOLCK))

    fcntl.lockf = unsupported


def failing_figure(name):
    from c2c_hpc.report.figures.chart import Figure

    write = Figure.write
    Figure.write = lambda self, *rest: 1 / 0 if self.name == name else write(self, *rest)


def exception(place, rank):
    from c2c_hpc.storage import writer
    from c2c_hpc.studies.ness import point as ness
    from c2c_hpc.tasks import simulation

    places = {
        "simulating": (simulation.Simulation, "advance", 30),
        "analysing": (ness.NessPoint, "conclude", 1),
        "writing": (writer.ResultsWriter, "write", 1),
    }
    owner, name, calls = places[place]
    original, count = getattr(owner, name), itertools.count(1)

    def failing(*arguments):
        if _rank() == int(rank) and next(count) >= calls:
            raise ZeroDivisionError("planted fault")
        return original(*arguments)

    setattr(owner, name, failing)


def broken_chain(study):
    from c2c_hpc.tasks.simulation import Simulation

    advance = Simulation.advance

    def striking(self, goal):
        if self.point.study == study:
            self.c[0, 1, 0] = float("nan")
        return advance(self, goal)

    Simulation.advance = striking


def second_node(folder, ranks_a_node=1):
    """Later ranks are on another host, where relative paths lead to `folder`."""
    from c2c_hpc.pipeline import simulate
    from c2c_hpc.storage import visibility

    node = _rank() // int(ranks_a_node)
    socket.gethostname, visibility.PATIENCE_SECONDS = lambda: f"node{node}", 1
    simulate.fill_cache = lambda *_: print(f"{_rank()} fills", flush=True)
    if node:
        os.chdir(folder)


def signal_during_imports():
    class Interrupter:
        def find_spec(self, name, *_):
            if name == "numpy":
                os.kill(os.getpid(), signal.SIGUSR1)

    assert "numpy" not in sys.modules
    sys.meta_path.insert(0, Interrupter())


def show_what_is_loaded():
    """No fault: say, when the first task ends, which modules and how many threads a rank has."""
    commit = atomic.commit

    def telling_commit(temporary, path):
        if path.suffix == ".ckpt":
            from threadpoolctl import threadpool_info

            heavy = [
                name
                for name in ("matplotlib", "scipy.optimize", "pandas", "xarray")
                if name in sys.modules
            ]
            print(
                f"threads {sorted({pool['num_threads'] for pool in threadpool_info()})} "
                f"heavy {heavy}"
            )
        commit(temporary, path)

    atomic.commit = telling_commit


if __name__ == "__main__":
    name, *parameters = sys.argv.pop(1).split(":")
    globals()[name](*parameters)
    cli.main()
