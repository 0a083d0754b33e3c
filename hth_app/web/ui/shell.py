"""The one call with which every page sets itself up, since any page may be the first one opened."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import Settings
from hth_app.definitions.definition import Definition
from hth_app.present import export
from hth_app.share import links
from hth_app.web.jobs.threads import FOREGROUND
from hth_app.web.ui import (
    address,
    compute,
    copy_link,
    display,
    importing,
    picker,
    sharing,
    sidebar,
    state,
    tray,
)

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


@contextmanager
def page_without_recording(name: str) -> Iterator[None]:
    """For Learn, which has no use for the sidebar's controls. A recording in the link waits, unopened."""
    with FOREGROUND.drawing():
        navigation, jobs, banners, view = _frame(name)
        st.sidebar.header("HTH Explorer", anchor=False)
        session = state.session()
        held = session.request if session.request and not session.request.problem else session
        parameters = links.to_parameters(held.source, held.settings)
        if (held.source, held.settings) == (state.FIRST_SOURCE, state.DEMO_SETTINGS):
            parameters = {}
        _navigate(navigation, name, parameters, view)
        with navigation:
            st.space("stretch")
            copy_link.button(without=links.NAMES)  # a class has no need of the teacher's recording
        with display.errors_in_place():
            yield
        _finish_address(parameters, banners)
        with jobs:
            tray.show(None, partial(_link, parameters))
    state.end_run()


def _frame(name: str) -> tuple[DeltaGenerator, DeltaGenerator, DeltaGenerator, dict[str, str]]:
    """The places of the navigation, the jobs and the banners, and the view's parameters so far."""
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
    return navigation, jobs, st.container(key="banners"), address.begin(name)


def _page(name: str, finds_beta: bool) -> Iterator[Analysis]:
    navigation, jobs, banners, view = _frame(name)
    session = state.session()
    analysis = None
    with banners, display.errors_in_place():
        importing.open_requested()
        waiting = importing.panel()
        picker.show()
        if not waiting:
            analysis = sidebar.controls(finds_beta)
    shown = session.request if session.request and importing.is_waiting(session.request) else session
    parameters = links.to_parameters(shown.source, shown.settings)
    _navigate(navigation, name, parameters, view)
    link = partial(_link, parameters)
    if analysis is None:
        with jobs:
            tray.show(None, link)
        state.end_run()
        st.stop()
    tray.collect(analysis)
    session.about = export.about(analysis, fitted=name in ("Explore", "Model", "Sensitivity"))
    with navigation:
        share = sharing.button()
    with banners, display.errors_in_place():
        sharing.check_reopened(analysis)
    st.title(PAGES[name][1], anchor=False)
    with display.errors_in_place():
        yield analysis
    _finish_address(parameters, banners)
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
        state.ask_for(source, Settings(**changes), is_linked=True)
    elif changes:
        state.ask_for(state.FIRST_SOURCE, replace(state.DEMO_SETTINGS, **changes))


def _navigate(bar: DeltaGenerator, current: str, parameters: links.Parameters, view: dict[str, str]) -> None:
    _set_address(parameters, view)
    for name, (script, _) in PAGES.items():
        bar.page_link(script, label=f"**{name}**" if name == current else name, query_params=parameters)


def _link(parameters: links.Parameters, definition: Definition[Any]) -> None:
    page = definition.page
    if definition.tab and page != state.session().page:  # the page then opens on the result
        address.put(f"{page.lower()}-tab", definition.tab)
    st.page_link(PAGES[page][0], label=f"Open {page}", query_params=parameters)


def _finish_address(parameters: links.Parameters, banners: DeltaGenerator) -> None:
    """The view's values are known only once its controls have been drawn."""
    _set_address(parameters, address.parameters())
    with banners:
        display.warnings(address.refusals())


def _set_address(parameters: links.Parameters, view: dict[str, str]) -> None:
    wanted = {name: [word] for name, word in view.items()} | dict(parameters)
    if wanted != {key: st.query_params.get_all(key) for key in st.query_params}:
        st.query_params.from_dict(wanted)
