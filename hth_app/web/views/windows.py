"""The controls and notes of the per-window score, which Explore and Sensitivity share."""

import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for
from hth_app.web.ui import model_controls, state
from hth_core.support.errors import counted, listing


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


def unscored_note(rows: pd.DataFrame) -> list[str]:
    unscored = rows[rows["reason"] != ""].drop_duplicates("start")
    if unscored.empty:
        return []
    return [f"{counted(len(unscored), 'window')} not scored (×): {listing(unscored['reason'].unique(), 2)}"]
