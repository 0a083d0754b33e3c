"""Evidence: could something simpler have made this?"""

from functools import partial

import streamlit as st

from hth_app.analysis.kinds import join_row, split_row
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for, parsed
from hth_app.analysis.spans import SPANS
from hth_app.definitions import comparison, controls, effects, surrogate_test
from hth_app.definitions.surrogate_test import TEST
from hth_app.web.ui import asking, display, model_controls, state
from hth_app.web.views import fit_tabs, verdict
from hth_core import InputError


def show(analysis: Analysis) -> None:
    _settings(analysis)
    if not (found := asking.obtain(effects.EFFECTS, analysis, live=bool(analysis.candidates))):
        return
    display.opening(found)
    row = verdict.table_and_choice(found)
    display.notes(found.notes)
    fit_tabs.open_tab("evidence-tab", {name: partial(tab, row=row) for name, tab in TABS.items()}, analysis)


def _settings(analysis: Analysis) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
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
        if analysis.candidates:
            marked = analysis.changed(from_data=False).chosen == analysis.candidates
            ticked = marked or analysis.settings.from_data
            st.checkbox(
                "I chose these groups by looking at the data",
                disabled=marked,
                help="The p-values then allow for every group that you could have chosen.",
                **state.mirror("from-data", ticked, lambda new: state.change(from_data=new)),
            )


def _controls(analysis: Analysis, row: int) -> None:
    if found := asking.obtain(controls.CONTROLS, analysis):
        display.caveats(found)
        display.side_by_side([controls.gain_chart(found, row), controls.held_out_chart(found)])


def _conditions(analysis: Analysis, row: int) -> None:
    if not fit_tabs.has_candidates(analysis, "compare its effect between conditions or spans"):
        return
    trials = analysis.recording.trials
    has_conditions = trials is not None and len(set(trials.conditions)) > 1
    if not _typed_spans(analysis, has_conditions):
        return
    if not (analysis.settings.spans or has_conditions):
        display.notes(["This recording has no conditions. Name two or more spans to compare them."])
    elif found := asking.obtain(comparison.COMPARISON, analysis):
        display.opening(found)
        display.show(comparison.chart(found.result[row]))
        display.show(comparison.table(found))
        display.notes(found.notes)


def _typed_spans(analysis: Analysis, has_conditions: bool) -> bool:
    """Whether they make sense. Text that does not stays in its box to be mended."""
    kept, recording = state.session().kept, analysis.recording
    start, stop = recording.t_start, recording.t_stop
    example = f"early={start:.0f}:{(start + stop) / 2:.0f}, late={(start + stop) / 2:.0f}:{stop:.0f}"

    def apply(words: str) -> None:
        try:
            state.change(spans=parsed("spans", [each for each in split_row(words) if each.strip()]))
            kept.pop("unread spans", None)
        except (InputError, ValueError):
            kept["unread spans"] = words

    shown = kept.get("unread spans", join_row(map(SPANS.show, analysis.settings.spans)))
    st.text_input(
        "Spans to compare in place of the conditions (s)" if has_conditions else "Spans to compare (s)",
        placeholder=example,
        width=480,
        help="Give each as name=start:stop, with commas between. Spans with the same name count as one.",
        **state.mirror("spans", shown, apply),
    )
    if "unread spans" in kept:
        st.error(
            display.prose(f"These spans cannot be read. Write them as {example}"), icon=":material/error:"
        )
    return "unread spans" not in kept


def _surrogates(analysis: Analysis, row: int) -> None:
    with st.container(horizontal=True, vertical_alignment="center"):
        st.caption(surrogate_test.PURPOSE)
        with state.popover("Options", "surrogates-menu"):
            model_controls.choice("Drawn from the baseline", "test_baseline", model_controls.BASELINES)
            model_controls.count("At most", "surrogates", 9999, least=19, step=100)
            st.toggle("Stop once no group can pass", **state.setting("stop_early"))
    if found := asking.obtain(TEST, analysis, "Run the cross-check"):
        display.opening(found)
        display.show(surrogate_test.outcomes(found))
        display.show(surrogate_test.null_chart(found, row))
        display.notes(found.notes)


TABS = {"Controls": _controls, "Conditions": _conditions, "Surrogates": _surrogates}
