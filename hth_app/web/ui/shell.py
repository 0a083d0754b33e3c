"""The one call with which every page sets itself up, since any page may be the first one opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import Settings
from hth_app.share import links
from hth_app.web.jobs.threads import FOREGROUND
from hth_app.web.ui import compute, display, importing, picker, sharing, sidebar, state, tray

PAGES = {
    "Explore": ("app.py", "Does my group matter?"),
    "Recording": ("pages/recording.py", "What did I load, and is it sound?"),
    "Candidates": ("pages/candidates.py", "Which groups are worth a look?"),
    "Model": ("pages/model.py", "What was fitted, and does it fit?"),
    "Sensitivity": ("pages/sensitivity.py", "Does it survive other settings?"),
    "Evidence": ("pages/evidence.py", "Could something simpler have made this?"),
    "Learn": ("pages/learn.py", "How does the model work, and how does it mislead?"),
}


@contextmanager
def page(name: str, *, finds_beta: bool = False) -> Iterator[Analysis]:
    """Draw the navigation, sidebar and title; yield the analysis, with β set; show errors in place.

    finds_beta: a slow search for β is left to the page, which has something to show meanwhile.
    """
    with FOREGROUND.drawing():
        yield from _page(name, finds_beta)
    state.end_run()


def _page(name: str, finds_beta: bool) -> Iterator[Analysis]:
    icon = Path(__file__).with_name("icon.svg")
    st.set_page_config(f"{name} · HTH Explorer", icon, layout="wide", initial_sidebar_state=320)
    st.html(Path(__file__).with_name("style.css"))
    if "hth" not in st.session_state:
        _follow_link()
    session = state.session()
    session.arrived, session.page, session.said = session.page != name, name, []
    session.mirrored = set()
    navigation = st.container(key="navigation", horizontal=True, vertical_alignment="center", gap="xsmall")
    with st.container(key="corner", gap="xsmall"):
        jobs = st.container(key="jobs", gap="xsmall")
        compute.reserve_progress_slot()
    banners = st.container(key="banners")

    analysis = None
    with banners, display.errors_in_place():
        importing.open_requested()
        waiting = importing.panel()
        picker.show()
        if not waiting:
            analysis = sidebar.controls(finds_beta)
    parameters = _navigate(navigation, name)

    def link(page: str) -> None:
        st.page_link(PAGES[page][0], label=f"Open {page}", query_params=parameters)

    if analysis is None:
        with jobs:
            tray.show(None, link)
        state.end_run()
        st.stop()
    tray.collect(analysis)
    with navigation:
        share = sharing.button()
    with banners, display.errors_in_place():
        sharing.check_reopened(analysis)
    st.title(PAGES[name][1], anchor=False)
    with display.errors_in_place():
        yield analysis
    # Last, so that the report holds what this run has just found.
    sharing.menu(share, analysis)
    with jobs:
        tray.show(analysis, link)


def _follow_link() -> None:
    source, changes, notes = links.from_parameters(
        {key: st.query_params.get_all(key) for key in st.query_params}
    )
    state.session().notices += notes
    if source is not None:
        state.ask_for(source, Settings(**changes))
    elif changes:
        state.ask_for(state.FIRST_SOURCE, replace(state.DEMO_SETTINGS, **changes))


def _navigate(bar: st.delta_generator.DeltaGenerator, current: str) -> dict[str, list[str]]:
    """Gives the URL parameters of the current settings."""
    session = state.session()
    shown = session.request if session.request and importing.is_waiting(session.request) else session
    parameters = links.to_parameters(shown.source, shown.settings)
    if parameters != {key: st.query_params.get_all(key) for key in st.query_params}:
        st.query_params.from_dict(parameters)
    for name, (script, _) in PAGES.items():
        bar.page_link(script, label=f"**{name}**" if name == current else name, query_params=parameters)
    return parameters
