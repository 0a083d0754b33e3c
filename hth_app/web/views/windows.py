"""The controls of the per-window score, which Explore and Sensitivity share."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for
from hth_app.web.ui import model_controls, state


def controls(analysis: Analysis) -> None:
    st.number_input(
        "Window (s)",
        1e-3,
        value=None,
        step=1.0,
        format="%g",
        width=150,
        placeholder=f"{analysis.window_options['window']:g}",
        help=help_for("window"),
        **state.setting("window"),
    )
    model_controls.choice("Scoring", "scoring", {"refit": "Refit", "frozen": "Frozen"})
