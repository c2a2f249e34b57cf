"""Import the libraries once, and fork for each client that connects.

usage: python server.py DESCRIPTOR     of a listening socket. It ends when its input is closed.
"""

import fcntl
import gc
import os
import pickle
import runpy
import select
import signal
import socket
import sys
from contextlib import suppress
from importlib import import_module
from importlib.machinery import PathFinder

import c2c_hpc
from c2c_hpc.pipeline.process import _prepare_environment

# Not h5py or mpi4py: each rank must load its own MPI library, and a parallel h5py loads one.
_MODULES = (
    *("jinja2", "numba", "pydantic.main", "yaml", "tqdm"),
    *("matplotlib.figure", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"),
    *("scipy.integrate", "scipy.linalg", "scipy.sparse.linalg", "scipy.special"),
    "c2c_hpc.studies.sweep",
)
# Prefixes of the environment variables that Python and those libraries read as they load.
_READ_ON_LOADING = ("PYTHON", "LANG", "LC_", "HOME", "NUMBA_", "OPENBLAS_", "MPL", "MATPLOTLIB")
_MOST_DESCRIPTORS = 200


def _load():
    _prepare_environment()
    for name in _MODULES:
        import_module(name)
    # numba imports half of itself only when it first loads a kernel.
    import_module("numba.core.registry").cpu_target.target_context.refresh()
    # This fills the tables of the theory, which every job needs.
    c2c_hpc.predict({"a": 1, "h": 1.5}, {"a": 1, "h": 2}, 8)
    gc.freeze()


def _next_client(listener):
    """Return in a new process for each connection. The server itself never returns."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
        connection, _ = listener.accept()
        if os.fork() == 0:
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
            listener.close()
            return connection
        connection.close()
    os._exit(0)


def _needs_own_imports(environment, folder):
    """Whether the client would load another copy of c2c_hpc, or libraries with other settings."""
    package = PathFinder.find_spec("c2c_hpc", [folder, *sys.path])
    if package and package.origin not in (None, c2c_hpc.__file__):
        return True
    return any(
        name.startswith(_READ_ON_LOADING) and name != "PYTHONPATH" and os.getenv(name) != value
        for name, value in environment.items()
    )


def _answer(client, value):
    with suppress(ConnectionError):
        client.sendall(pickle.dumps(value))


def _report_on(fork, client, descriptors):
    """Tell the client the fork's process ID, and later its exit code. This never returns."""
    for descriptor in descriptors:
        os.close(descriptor)
    _answer(client, fork)
    _answer(client, os.waitstatus_to_exitcode(os.waitpid(fork, 0)[1]))
    os._exit(0)


def _die_with(lifeline):
    """Have Linux kill this process when the client's end of the pipe `lifeline` closes."""
    fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
    fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
    fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC)
    if select.select([lifeline], [], [], 0)[0]:
        os.kill(os.getpid(), signal.SIGKILL)


def _take_over(received, numbers):
    """Give the client's files the numbers that they have there, and watch its lifeline."""
    lifeline, *files = (
        fcntl.fcntl(one, fcntl.F_DUPFD_CLOEXEC, max(numbers) + 1) for one in received
    )
    for descriptor in received:
        os.close(descriptor)
    for descriptor, number in zip(files, numbers, strict=True):
        os.dup2(descriptor, number)
        os.close(descriptor)
    _die_with(lifeline)
    for name, number in (("stdout", 1), ("stderr", 2)):
        stream = os.fdopen(number, "w", 1, errors=getattr(sys, name).errors, closefd=False)
        setattr(sys, name, stream)
        setattr(sys, f"__{name}__", stream)


def _run(arguments):
    """Do what `python` would do with these arguments."""
    # The client's path may hold the sitecustomize.py of slow_site.
    sys.modules.pop("sitecustomize", None)
    with suppress(ModuleNotFoundError):
        import_module("sitecustomize")
    if arguments[0] == "-m":
        sys.argv = arguments[1:]
        sys.path.insert(0, os.getcwd())
        runpy.run_module(arguments[1], run_name="__main__", alter_sys=True)
    else:
        sys.argv = arguments
        runpy.run_path(arguments[0], run_name="__main__")


def main():
    _load()
    with _next_client(socket.socket(fileno=int(sys.argv[1]))) as client:
        received = socket.recv_fds(client, 1, _MOST_DESCRIPTORS)[1]
        with client.makefile("rb") as request:
            sys.orig_argv, environment, folder, sys.path[:], blocked, numbers = pickle.load(request)
        if _needs_own_imports(environment, folder):
            _answer(client, None)
            os._exit(0)
        if fork := os.fork():
            _report_on(fork, client, received)
    signal.pthread_sigmask(signal.SIG_SETMASK, blocked)
    _take_over(received, numbers)
    os.environ.clear()
    os.environ.update(environment)
    os.chdir(folder)
    _run(sys.orig_argv[1:])


if __name__ == "__main__":
    main()
