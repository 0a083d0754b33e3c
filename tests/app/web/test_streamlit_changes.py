"""What happens under a Streamlit that has dropped something that the product uses."""

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest
from streamlit.web.server.starlette.starlette_app import _validate_run_config

from hth_app.web import server
from hth_core import InputError
from tests.conftest import ROOT


@pytest.fixture
def serve_without(monkeypatch):
    """Gives the options that the server would start with."""

    def serve(*options):
        started = []
        for name in options:
            monkeypatch.delitem(st.config._config_options_template, name)
        # Streamlit's own check of the options, without the server that would follow it.
        monkeypatch.setattr(st.App, "run", lambda _, config: started.append(_validate_run_config(config)))
        server.serve("127.0.0.1", None, [], open_browser=False)
        return started[0]

    return serve


def test_this_streamlit_has_every_option(serve_without, capsys):
    assert "runner.postScriptGC" in serve_without() and not capsys.readouterr().err


def test_a_dropped_option_is_named_and_left_out(serve_without, capsys):
    config = serve_without("runner.postScriptGC")
    assert "runner.postScriptGC" not in config and config["server.address"] == "127.0.0.1"
    assert "no option runner.postScriptGC" in capsys.readouterr().err


def test_the_server_does_not_start_on_an_address_that_it_cannot_set(serve_without):
    with pytest.raises(InputError, match=r"server\.address, so the dashboard cannot start"):
        serve_without("server.address")


def test_charts_are_drawn_without_the_route_that_serves_plotly(monkeypatch):
    monkeypatch.delattr("streamlit.components.v1.declare_component")
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).run()
    assert not app.exception and not app.error and app.get("plotly_chart")
