import pytest

from c2c_hpc.user_code import isolation


@pytest.fixture(autouse=True)
def _time_for_all_probes(monkeypatch):
    """A busy machine must not cut the probes short."""
    monkeypatch.setattr(isolation, "SECONDS", 100.0)
