"""Each command, in a process that imports everything itself.

Most jobs of the tests are forks of a process that has imported the libraries. A missing import
would go unnoticed in those.
"""

import re
import sys

import pytest

from c2c_hpc.cli import _COMMANDS

from ..jobs import Job, command, one_study
from ..warm_start import COLD

# For each command: its arguments, and a pattern in its output. {out} holds the run of {in}.
CALLS = {
    "run": ("{in} --output {new}", "The report is"),
    "analyze": ("{out}", "The report is"),
    "check": ("{in} --output {out}", "is valid"),
    "status": ("{out}", "finished"),
    "predict": ("{in} --correlations --output {new}", "j_h"),
    "bench": ("--quick --seconds 0.1", r"N = 160, hot, pinned: [\d.]+ ns a move; .* speed-up \d"),
    "supervise": ("{python} -m c2c_hpc {in} --output {out} --no-figures", "j_h"),
}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    job = Job(tmp_path_factory.mktemp("cold"), one_study("N: 8, sweeps: 2000"))
    job.run_here()
    return job


@pytest.mark.slow
@pytest.mark.parametrize("name", _COMMANDS)
def test_a_command_works_from_a_cold_start(name, finished, tmp_path):
    places = {"in": finished.input, "out": finished.output, "new": tmp_path}
    arguments, pattern = CALLS[name]
    filled = [word.format(**places, python=sys.executable) for word in arguments.split()]
    log = command(name, *filled, env=COLD)
    assert re.search(pattern, log)
    assert "could not be drawn" not in log
    assert "--output {new}" not in arguments or any(tmp_path.rglob("*.png"))
