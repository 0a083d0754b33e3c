"""Tabs that each run an analysis."""

from collections.abc import Callable, Mapping

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions.definition import Finding
from hth_app.definitions.fit import FIT
from hth_app.web.ui import address, compute, display, state
from hth_core import Fit

Tab = Callable[[Analysis], None]


def show_tabs(key: str, tabs: Mapping[str, Tab], analysis: Analysis, fitted: Finding[Fit]) -> None:
    with st.container():  # holds the place of what comes and goes, so that the tabs are not rebuilt
        display.caveats(fitted)
        display.notes(fitted.notes)
    open_tab(key, tabs, analysis)


def open_tab(key: str, tabs: Mapping[str, Tab], analysis: Analysis) -> None:
    """Only the open tab is computed. It stays open over a visit to another page."""
    opened = address.titled_choice(key, list(tabs), next(iter(tabs)))
    for panel, show in zip(st.tabs(list(tabs), **opened), tabs.values(), strict=True):
        if panel.open:
            with panel, display.errors_in_place():
                show(analysis)


def has_candidates(analysis: Analysis, purpose: str) -> bool:
    """If there are none, say what they are needed for, and offer some."""
    if analysis.candidates:
        return True
    st.info(display.prose(f"Add a candidate hyperedge in the sidebar to {purpose}."), icon=":material/add:")
    if (units := len(analysis.recording.labels)) > 1:
        result = compute.find(FIT, analysis).result
        st.button(
            "Add the strongest pairs",
            key="start-with-pairs",
            help="Up to three, by the paper's rule. They will be marked as chosen from the data.",
            on_click=lambda: state.add_candidates(*result.top_pairs(3 if units > 2 else 1), chosen=True),
        )
    return False
