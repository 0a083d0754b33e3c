"""Evidence: could something simpler have made this?"""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for
from hth_app.definitions import surrogate_test
from hth_app.definitions.definition import Finding
from hth_app.definitions.surrogate_test import TEST
from hth_app.web.ui import asking, display, model_controls, state
from hth_core.evidence import Evidence

_OPEN_CARDS = 3


def show(analysis: Analysis) -> None:
    _controls(analysis)
    if not (found := asking.obtain(TEST, analysis, "Run the test")):
        display.notes([surrogate_test.plan(TEST.prepared(analysis))])
        st.markdown(surrogate_test.STEPS)
        return
    display.opening(found)
    display.show(surrogate_test.outcomes(found))
    display.notes(found.notes)
    order = (-found.result.candidates["score"].to_numpy()).argsort(kind="stable").tolist()
    more = len(order) - _OPEN_CARDS
    for row in order[:_OPEN_CARDS]:
        _card(found, row)
    if more > 0 and st.toggle(f"Show {more} more"):
        for row in order[_OPEN_CARDS:]:
            _card(found, row)


def _controls(analysis: Analysis) -> None:
    settings = analysis.settings
    groups = {"candidates": "My candidates"} if analysis.candidates else {}
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        model_controls.choice("Test", "test_groups", groups | {"scan": "The best of a scan"})
        model_controls.choice("Against the baseline", "test_baseline", model_controls.BASELINES)
        st.number_input(
            "Trial length (s)",
            1e-6,
            value=None,
            format="%g",
            width=150,
            placeholder="From marks" if analysis.recording.trials else "No stimulus",
            help=help_for("trial_length"),
            **state.setting("trial_length", "test-trial-length"),
        )
        with state.popover("Surrogates", "surrogates-menu"):
            model_controls.count("At most", "surrogates", 9999, least=19, step=100)
            st.toggle("Stop once no group can pass", **state.setting("stop_early"))
    if TEST.prepared(analysis).candidates:
        marked = bool(analysis.changed(from_data=False).chosen)
        st.checkbox(
            "I chose these groups by looking at the data",
            disabled=marked,
            help="Then each surrogate is searched for its own best group. Always on for groups from a scan.",
            **state.mirror(
                "from-data", marked or settings.from_data, lambda new: state.change(from_data=new)
            ),
        )


def _card(found: Finding[Evidence], row: int) -> None:
    candidate = found.result.candidates.iloc[row]
    with st.container(border=True):
        display.heading(f"{candidate.name}: {candidate['outcome']}")
        display.statement(candidate["verdict"])
        display.side_by_side(surrogate_test.group_charts(found, row), titled=False)
