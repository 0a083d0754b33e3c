import os

import pytest

from tests.browser import harness
from tests.conftest import DATA


@pytest.fixture(scope="session")
def server():
    with harness.server(DATA if DATA.is_dir() else None) as process:
        yield process


@pytest.fixture(scope="module")
def browser():
    if not harness.CHROMIUM and not os.environ.get("HTH_REQUIRE_BROWSER"):
        pytest.skip("Chromium is not installed.")
    with harness.chromium() as chromium:
        yield chromium


@pytest.fixture
def visit(browser, server):
    """Open a path as a new visitor. Afterwards, no page may have asked any other host for anything."""
    pages = []

    def open_page(path="/", **options):
        pages.append(harness.visit(browser, server.url + path, **options))
        return pages[-1]

    yield open_page
    own = (server.url, "data:", "blob:", "file:")
    elsewhere = [address for page in pages for address in page.requested if not address.startswith(own)]
    for page in pages:
        page.context.close()
    assert elsewhere == []
