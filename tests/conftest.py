import fcntl
import gc
import os
import pickle
import signal
import sys
from unittest.mock import patch

import h5py
import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

from c2c_hpc.report.figures.lettering import Canvas

from .browser import is_installed
from .jobs import EVERY_KIND, Job
from .warm_start import COLD, warm_starts

_QUEUE_VARIABLES = ("SLURM", "PBS_", "NSLOTS", "ALPS_", "PMI_", "PMIX_")

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    """As in a rank. Idle BLAS threads spin, and slow the tests that run beside them."""
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def _no_pdfs_in_this_process():
    """PDFs take half the time of a report. The jobs in other processes write every kind of them."""
    save = Canvas.savefig

    def save_but_pdfs(canvas, file, **options):
        if options.get("format") == "pdf":
            return file.write(b"left out by the tests")
        return save(canvas, file, **options)

    with patch.object(Canvas, "savefig", save_but_pdfs):
        yield


@pytest.fixture(scope="session", autouse=True)
def _warm_starts(request):
    if request.config.getoption("--cold-starts") or sys.platform != "linux":
        yield
        return
    with warm_starts():
        yield


@pytest.fixture(autouse=True)
def _spared_collector():
    """A report collects garbage before each figure. This lets it skip what earlier tests left."""
    yield
    gc.collect()
    gc.freeze()


def pytest_configure():
    gc.set_threshold(10_000)
    # Inside a queue's job, the tests would take its nodes and its time limit for their own.
    for name in [name for name in os.environ if name.startswith(_QUEUE_VARIABLES)]:
        del os.environ[name]
    # Under nohup the jobs would inherit an ignored SIGHUP. A handler is not inherited.
    if signal.getsignal(signal.SIGHUP) == signal.SIG_IGN:
        signal.signal(signal.SIGHUP, lambda *_: None)


def pytest_collection_modifyitems(items):
    # The tests of test_stuck.py mostly wait for timeouts. Run last, they would leave cores idle.
    items.sort(key=lambda item: item.path.name != "test_stuck.py")


def pytest_addoption(parser):
    parser.addoption("--site", help="test this built manual, and do not build another")
    parser.addoption("--cold-starts", action="store_true", help="let each job import all anew")
    parser.addoption("--require-browser", action="store_true", help="fail without chromium")
    parser.addoption(
        "--require-mpio",
        action="store_true",
        help="fail tests that would be skipped for lack of parallel HDF5",
    )


def pytest_runtest_setup(item):
    if item.get_closest_marker("browser") and not is_installed():
        verdict = pytest.fail if item.config.getoption("--require-browser") else pytest.skip
        verdict("chromium and chromedriver are not installed")
    if item.get_closest_marker("mpio") and not h5py.get_config().mpi:
        verdict = pytest.fail if item.config.getoption("--require-mpio") else pytest.skip
        verdict("h5py is built without parallel HDF5")


@pytest.fixture(scope="session")
def uninterrupted(tmp_path_factory):
    """A finished sweep with every kind of study, run in one go by one process.

    It starts cold, so each comparison with it also shows that a warm start changes no bit.
    The workers of pytest-xdist share it. The first that needs it runs it, and the others wait.
    """
    folder = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        folder = folder.parent
    with (folder / "uninterrupted.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not (finished := folder / "uninterrupted.pickle").exists():
            job = Job(folder / "uninterrupted", EVERY_KIND)
            job.run(env=COLD)
            finished.write_bytes(pickle.dumps(job))
    return pickle.loads(finished.read_bytes())
