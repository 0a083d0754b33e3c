import json

import pytest
from streamlit.testing.v1 import AppTest

from hth_app.cli import main
from hth_app.web.ui import asking, display
from tests.conftest import ROOT


@pytest.fixture
def hth(capsys):
    """Run a command in this process; give its status, output and notes."""

    def run(*arguments):
        status = main([str(argument) for argument in arguments])
        return status, *capsys.readouterr()

    return run


@pytest.fixture
def hth_json(hth):
    def run(*arguments):
        status, printed, notes = hth(*arguments, "--json")
        assert status == 0, notes
        return json.loads(printed)

    return run


@pytest.fixture(scope="package", autouse=True)
def patient_pages():
    """With no browser to ask again, a page waits for the job that it starts."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(asking, "PATIENCE_SECONDS", 120)
        yield


@pytest.fixture
def drawn(monkeypatch):
    """The analyses' tables and charts that pages have shown, by title."""
    items, show = {}, display.show

    def record(item, **options):
        if item:
            items[item.title] = item
        return show(item, **options)

    monkeypatch.setattr(display, "show", record)
    return items


@pytest.fixture
def open_link():
    """Explore, opened with these URL parameters and the sidebar's folded sections open."""

    def run(**parameters):
        app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
        app.query_params.update({name.replace("_", "-"): value for name, value in parameters.items()})
        app.session_state["selection"] = app.session_state["more"] = True
        return app.run()

    return run
