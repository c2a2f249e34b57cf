"""Start the tests' jobs as forks of a process that has already imported the libraries.

The tests start hundreds of processes, and imports are most of what a short one does. So a Python
that is to run c2c_hpc, the client, hands its arguments, environment and open files to a fork of
`server.py`. The client passes signals on to the fork, and ends with the fork's exit code. If the
client is killed, so is the fork. To a launcher and to a test, the two look like one process.

A job starts in the usual way if its environment has `COLD`, or sets a variable that Python or a
library reads as it loads. `pytest --cold-starts` starts every job so. A test needs `COLD` if
- it is about the start itself;
- it suspends a process, or looks at its ID, its parents, its CPU time or its modules;
- a rank aborts under a bare mpirun, which may then kill the client before it has the exit code.
"""

import os
import socket
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

HERE = Path(__file__).parent
COLD = {"WARM_START_SOCKET": ""}


def search_path(*folders):
    """A PYTHONPATH with these folders, on which a process still finds our sitecustomize.py."""
    return os.pathsep.join(map(str, [HERE / "site", *folders]))


@contextmanager
def warm_starts():
    """Serve the processes that this one starts. They wait while the server imports."""
    # Whoever reaches the socket can run code, so its folder is private.
    with TemporaryDirectory() as folder, socket.socket(socket.AF_UNIX) as listener:
        listener.bind(address := os.path.join(folder, "socket"))
        listener.listen()
        command = [sys.executable, "-P", HERE / "server.py", str(listener.fileno())]
        server = subprocess.Popen(
            command, stdin=subprocess.PIPE, pass_fds=[listener.fileno()], start_new_session=True
        )
        listener.close()
        path = search_path(*filter(None, [os.getenv("PYTHONPATH")]))
        with server, patch.dict(os.environ, WARM_START_SOCKET=address, PYTHONPATH=path):
            yield
            server.kill()  # after a short test, it may still be importing
