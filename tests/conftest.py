import gc
import os
from pathlib import Path

import pytest

from hth_core.studies import convergence

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("HTH_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()
HAS_DATA = (DATA / "expected.json").is_file()
# `make quick` leaves these out, and any single test that is marked slow.
SLOW = (
    "app/cli/test_expected.py",
    "app/cli/test_interrupts.py",
    "app/definitions/test_agreement.py",
    "app/web",
    "browser",
    "core/inference/test_invariance.py",
    "core/lessons",
    "core/search",
    "core/studies",
    "core/support/test_cluster.py",
    "core/support/test_jit.py",
    "core/surrogates",
    "core/test_interface.py",
    "loaders/test_properties.py",
    "loaders/test_real_files.py",
    "test_docs.py",
    "test_docstrings.py",
)


def pytest_itemcollected(item):
    if any(item.path.is_relative_to(ROOT / "tests" / each) for each in SLOW):
        item.add_marker(pytest.mark.slow)


def pytest_collection_modifyitems(items):
    """The browser's tests are the longest. If they came late, one worker would finish them alone."""
    items.sort(key=lambda item: not item.path.is_relative_to(ROOT / "tests" / "browser"))


def pytest_collection_finish():
    gc.freeze()  # or each full collection would walk all that the libraries hold


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    if not HAS_DATA:
        pytest.skip("the real recordings are absent: set HTH_TEST_DATA to their folder")
    return DATA


@pytest.fixture(autouse=True)
def no_component_scan(monkeypatch):
    """AppTest reads every installed package's metadata for each new app, which takes longer than a page."""
    monkeypatch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", lambda: [])


@pytest.fixture(autouse=True)
def short_timings(monkeypatch):
    """Syn07 on small streams. Its real times belong to the benchmark."""
    monkeypatch.setattr(convergence, "DURATIONS", (100.0, 200.0, 400.0, 800.0))
    monkeypatch.setattr(convergence, "_LEAST_TIMED_SECONDS", 0.001)
