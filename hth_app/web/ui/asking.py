"""Long work waits for a button."""

from typing import TypeVar

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions.definition import Definition, Finding
from hth_app.web.ui import compute

Result = TypeVar("Result")

_ASK_ABOVE_SECONDS = 10.0


def obtain(definition: Definition[Result], analysis: Analysis, button: str = "") -> Finding[Result] | None:
    """The finding, or None while it waits. With a `button`, it waits for that however quick it is."""
    work = compute.work()
    if found := work.recall(definition, analysis):
        return compute.keep(found)
    if button or definition.seconds(definition.prepared(analysis), work) > _ASK_ABOVE_SECONDS:
        slot = st.empty()
        if not slot.button(button or "Run it", key=f"run {definition.command}", type="primary"):
            return None
        # Any click starts a new run of the page, which stops this one at its next report.
        slot.button("Cancel", icon=":material/stop:")
        try:
            return compute.find(definition, analysis)
        finally:
            slot.empty()
    return compute.find(definition, analysis)
