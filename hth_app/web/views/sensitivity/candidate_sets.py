"""ΔS_cand by window and candidate set, and without each candidate in turn."""

import math

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for
from hth_app.definitions import candidate_sets as sets
from hth_app.definitions import leave_one_out
from hth_app.web.ui import asking, display, state
from hth_app.web.views import fit_tabs, windows


def show(analysis: Analysis) -> None:
    if len(analysis.recording.labels) > 1:
        with st.container(), display.errors_in_place():
            _windows(analysis)
    if not fit_tabs.has_candidates(analysis, "score it beside the top pairs, and to leave each out in turn"):
        return
    if found := asking.obtain(leave_one_out.LEAVE_ONE_OUT, analysis):
        display.opening(found)
        display.show(leave_one_out.table(found))


def _windows(analysis: Analysis) -> None:
    opening = st.container()
    _controls(analysis)
    if not (found := asking.obtain(sets.CANDIDATE_SETS, analysis)):
        return
    with opening:
        display.opening(found)
    own = sets.own_chart(found)
    columns = st.columns([2, 3] if own else 1, gap="medium")
    with columns[0]:
        display.show(own)
    with columns[-1]:
        display.show(sets.top_chart(found))
    display.notes([" ".join(found.notes)])
    left, right = st.columns(2, gap="medium")
    with left:
        display.show(sets.summary(found))
        display.download_csv(
            "Every window as CSV", "Window scores", lambda: sets.rows(found), type="tertiary"
        )
    with right:
        recurring = sets.recurring(found)
        display.show(recurring, height="auto" if len(recurring.frame) < 6 else 212)


def _controls(analysis: Analysis) -> None:
    largest, pairs = sets.largest_set(analysis), math.comb(len(analysis.recording.labels), 2)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        windows.controls(analysis)
        st.number_input(
            "Largest set",
            1,
            max(min(pairs, sets.MOST_PAIRS), largest),
            width=130,
            help=help_for("largest_set"),
            **state.mirror("largest-set", largest, lambda new: state.change(largest_set=new)),
        )
