"""CP weights: their factors, and a comparison of ranks."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for
from hth_app.definitions import cp
from hth_app.web.ui import address, asking, display, model_controls, state


def show(analysis: Analysis) -> None:
    _controls(analysis)
    if not cp.groups(analysis):
        st.info("These units make no such group. Choose more units.", icon=":material/add:")
        return
    if not (found := asking.obtain(cp.CP, analysis)):
        return
    display.opening(found)
    display.show(cp.ranks(found))
    fits = found.result.fits
    choice = address.choice("cp-rank", list(fits), cp.best_rank(found))
    rank = st.segmented_control("Rank shown", list(fits), required=True, **choice)
    factors, weights = cp.charts(found, rank)
    left, right = st.columns(2, gap="medium")
    with left:
        display.show(factors)
        display.download_csv(
            "CSV", "CP factors", lambda: fits[rank].factors.add_prefix("component "), type="tertiary"
        )
    with right:
        display.show(weights)
        display.download_csv("CSV", "CP weights", lambda: fits[rank].weights, type="tertiary")


def _controls(analysis: Analysis) -> None:
    own = {"candidates": "Candidates"} if analysis.candidates else {}
    with st.container(horizontal=True, vertical_alignment="bottom"):
        model_controls.choice("Groups", "cp_groups", own | {"pairs": "All pairs", "triples": "All triples"})
        if cp.kind(analysis) != "candidates":
            units = cp.units(analysis)
            st.multiselect(
                "Among the units",
                analysis.recording.labels,
                max_selections=max(cp.MOST_UNITS, len(units)),
                select_all=False,
                help=f"Up to {cp.MOST_UNITS}. {help_for('cp_units')}",
                **state.mirror("cp-units", units, lambda new: state.change(cp_units=new)),
            )
        model_controls.count("Highest rank", "cp_ranks", 6, width=110)
        model_controls.count("Starts", "cp_starts", 50, width=110)
