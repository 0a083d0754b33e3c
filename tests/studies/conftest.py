import pytest

from hth_core.studies import convergence


@pytest.fixture(autouse=True)
def short_timings(monkeypatch):
    """Syn07 on small streams. Its real times belong to the benchmark."""
    monkeypatch.setattr(convergence, "DURATIONS", (100.0, 200.0, 400.0, 800.0))
    monkeypatch.setattr(convergence, "_LEAST_TIMED_SECONDS", 0.001)
