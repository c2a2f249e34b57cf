"""The kernels choose their instructions by what numba compiles for, and not by the host."""

import os
import platform
import subprocess
import sys

import pytest

from ..jobs import CHECKOUT
from ..warm_start import COLD

# With AVX-512 the sampler names an instruction of it, on which LLVM would abort.
DRAW = """
import c2c_hpc
assert 0.9 < c2c_hpc.Chains(N=8, start={"a": 1, "h": 1.5}).masses.mean() < 1.1
"""


def cpu_type_in(folder, settings, script=""):
    kept = {name: one for name, one in os.environ.items() if not name.startswith("NUMBA_CPU")}
    env = kept | COLD | {"PYTHONPATH": str(CHECKOUT)} | settings
    script += "\nfrom c2c_hpc.kernels.jit import cpu_type; print(cpu_type())"
    done = subprocess.run(
        [sys.executable, "-c", script], env=env, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.slow
@pytest.mark.skipif(platform.machine() != "x86_64", reason="names x86 instructions")
def test_masses_are_drawn_with_avx_turned_off(tmp_path):
    assert "avx" not in cpu_type_in(tmp_path, {"NUMBA_ENABLE_AVX": "0"}, DRAW).partition("+")[2]


def test_the_configuration_file_of_numba_counts(tmp_path):
    (tmp_path / ".numba_config.yaml").write_text("cpu_name: generic")
    assert cpu_type_in(tmp_path, {}) == "generic"
