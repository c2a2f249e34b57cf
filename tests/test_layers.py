"""The check of the imports' direction, which .ci/run makes on the real package, can fail."""

import shutil
import subprocess
import sys
from pathlib import Path

from .jobs import CHECKOUT


def test_an_import_that_runs_the_wrong_way_is_found(tmp_path):
    shutil.copytree(CHECKOUT / "c2c_hpc", tmp_path / "c2c_hpc")
    shutil.copy(CHECKOUT / "pyproject.toml", tmp_path)

    def check():
        command = [Path(sys.executable).with_name("lint-imports"), "--no-cache"]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)

    assert check().returncode == 0
    (tmp_path / "c2c_hpc" / "storage" / "upward.py").write_text("from ..cluster import world\n")
    assert "c2c_hpc.storage.upward -> c2c_hpc.cluster.world" in check().stdout
