"""A cached kernel is used only for the signature that it was compiled for."""

import shutil

import numba
import numpy as np
from numba.core.caching import IndexDataCacheFile

from c2c_hpc.kernels.cache import sturdy_cache


def gated(c, rates):
    return 1.0 if rates is None else rates[0]


def job(folder):
    """The kernel as a new process has it."""
    dispatcher = numba.njit(gated)
    dispatcher._cache = sturdy_cache(gated, str(folder))
    return dispatcher


def test_two_jobs_that_fill_a_cold_cache_at_once_keep_their_kernels_apart(tmp_path, monkeypatch):
    with monkeypatch.context() as cold:  # neither sees what the other has written
        cold.setattr(IndexDataCacheFile, "_load_index", lambda _: {})
        job(tmp_path)(0, np.array([0.5]))
        job(tmp_path)(0, None)
    later = job(tmp_path)
    assert (later(0, np.array([0.5])), later(0, None)) == (0.5, 1.0)
    assert sum(later.stats.cache_hits.values()) == 2


def test_a_file_under_another_signatures_name_is_not_used(tmp_path):
    job(tmp_path)(0, None)
    (plain,) = tmp_path.rglob("*.nbc")
    job(tmp_path)(0, np.array([0.5]))
    (with_rate,) = set(tmp_path.rglob("*.nbc")) - {plain}
    shutil.copy(plain, with_rate)
    later = job(tmp_path)
    assert later(0, np.array([0.5])) == 0.5
    assert not later.stats.cache_hits
