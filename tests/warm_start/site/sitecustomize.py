"""Each Python that a test starts runs this first, and hands a c2c_hpc job to `server.py`."""

import os
import pickle
import signal
import socket
import sys
from contextlib import suppress
from importlib.machinery import PathFinder

_UNCATCHABLE = {signal.SIGKILL, signal.SIGSTOP}


def _is_worth_a_fork(arguments):
    """Whether these arguments start a rank, or a command that runs without ranks.

    A supervisor is not handed over: it imports little, and tests look for its children.
    """
    is_ours = arguments[0].endswith("faults.py") or " ".join(arguments).startswith("-m c2c_hpc")
    starts_ranks = "--ranks" in arguments and "C2C_OWN_RANK" not in os.environ
    return is_ours and not starts_ranks and "supervise" not in arguments


def _open_descriptors():
    listed = map(int, os.listdir("/proc/self/fd"))
    # The listing's own descriptor is closed by now.
    return [number for number in listed if os.path.lexists(f"/proc/self/fd/{number}")]


def _follow(fork, answers):
    """Pass signals on to the fork, and end as it does. This never returns."""

    def pass_on(number, _frame):
        with suppress(ProcessLookupError):
            os.kill(fork, number)

    for number in signal.valid_signals() - _UNCATCHABLE:
        signal.signal(number, pass_on)
    signal.pthread_sigmask(signal.SIG_SETMASK, [])
    try:
        exit_code = pickle.load(answers)
    except EOFError:  # the fork's parent was killed, and we must not run the job a second time
        exit_code = -signal.SIGKILL
    if exit_code < 0:
        if -exit_code not in _UNCATCHABLE:
            signal.signal(-exit_code, signal.SIG_DFL)
        os.kill(os.getpid(), -exit_code)
    os._exit(exit_code)


def _hand_over(address):
    """Return only if the server declines or has failed. This process then runs the job itself."""
    descriptors = _open_descriptors()
    blocked = signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    lifeline, held_until_we_end = os.pipe()
    request = (sys.orig_argv, dict(os.environ), os.getcwd(), sys.path, blocked, descriptors)
    with socket.socket(socket.AF_UNIX) as server, server.makefile("rb") as answers:
        try:
            server.connect(address)
            socket.send_fds(server, [b"."], [lifeline, *descriptors])
            server.sendall(pickle.dumps(request))
            fork = pickle.load(answers)
        except (OSError, EOFError):
            fork = None
        if fork:
            _follow(fork, answers)
    os.close(lifeline)
    os.close(held_until_we_end)
    signal.pthread_sigmask(signal.SIG_SETMASK, blocked)


sys.path.remove(os.path.dirname(__file__))
if os.environ.get("WARM_START_SOCKET") and _is_worth_a_fork(sys.orig_argv[1:] or [""]):
    _hand_over(os.environ["WARM_START_SOCKET"])
# Python runs only the first sitecustomize.py that it finds, and slow_site has one too.
if _next := PathFinder.find_spec("sitecustomize"):
    with open(_next.origin) as _file:
        exec(compile(_file.read(), _next.origin, "exec"), {"__name__": "sitecustomize"})
