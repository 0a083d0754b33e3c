import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
DATA = Path(os.environ.get("HTH_TEST_DATA", ROOT.parent / "shared" / "data")).resolve()


@pytest.fixture(scope="session")
def data():
    """The folder of real recordings, which is not part of the project."""
    if not (DATA / "expected.json").is_file():
        pytest.skip("the real recordings are absent: set HTH_TEST_DATA to their folder")
    return DATA


@pytest.fixture(autouse=True)
def no_component_scan(monkeypatch):
    """AppTest reads every installed package's metadata for each new app, which takes longer than a page."""
    monkeypatch.setattr("streamlit.components.v2.manifest_scanner.scan_component_manifests", lambda: [])
