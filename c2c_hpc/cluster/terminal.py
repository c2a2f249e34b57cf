"""Whether a person is watching the log."""

import os
import sys
from contextlib import suppress
from pathlib import Path

# "bar" or "lines", from a process that passes our log on.
PROGRESS_KEY = "C2C_PROGRESS"
_LAUNCHERS = (b"mpirun", b"mpiexec", b"mpiexec.hydra", b"orterun", b"prterun")


def on_terminal() -> bool:
    """Whether the log goes to a terminal or a notebook.

    A launcher hides the terminal behind pipes, so this looks at where the launcher's own output
    goes.
    """
    if PROGRESS_KEY in os.environ:
        return os.environ[PROGRESS_KEY] == "bar"
    if "IPython" in sys.modules and hasattr(sys.modules["IPython"].get_ipython(), "kernel"):
        return True
    process = os.getppid()
    with suppress(OSError):
        for _ in range(3):
            status = Path(f"/proc/{process}/stat").read_bytes()
            name, _, rest = status.partition(b"(")[2].rpartition(b")")
            if name in _LAUNCHERS:
                return os.readlink(f"/proc/{process}/fd/2").startswith(("/dev/pts/", "/dev/tty"))
            process = int(rest.split()[1])
    return os.isatty(2)
