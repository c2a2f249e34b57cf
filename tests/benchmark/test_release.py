"""The benchmark against another checkout, here this one."""

import re

import pytest

from c2c_hpc import InputError
from c2c_hpc.benchmark import release

from ..jobs import CHECKOUT


@pytest.mark.slow
def test_bench_against_a_release_times_every_version(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(release, "CASES", {"short": release.CASES["hot, N = 40"]})
    monkeypatch.setattr(release, "_MOVES", 10**6)
    monkeypatch.setattr(release, "_PROCESSES", 1)
    release.against_release(CHECKOUT, 0.05, tmp_path)
    assert re.search(r"short: [\d.]+ \+- [\d.]+; [\d.]+ \+- ", capsys.readouterr().out)
    with pytest.raises(InputError, match="not a checkout"):
        release.against_release(tmp_path, 0.05, tmp_path)
