"""The Δ × β map, and the profiles over each."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions import sweep
from hth_app.definitions.definition import Finding
from hth_app.web.ui import asking, display, state
from hth_app.web.views import fit_tabs


def show(analysis: Analysis) -> None:
    mapped = fit_tabs.has_candidates(analysis, "map its score over Δ and β")
    if not (found := asking.obtain(sweep.SWEEP, analysis)):
        return
    display.opening(found)
    if not mapped:
        _beta_profile(found)
        return
    rows = found.result[1]
    display.side_by_side(sweep.maps(found), hint="Click a cell to move the sliders there.", on_click=_move)
    display.download_csv("Map as CSV", "Map over Δ and β", lambda: rows["map"], type="tertiary")
    left, right = st.columns(2, gap="medium")
    with left:
        display.show(
            sweep.delta_profile(found),
            hint="Click to move Δ.",
            on_click=lambda point: state.change(delta=float(f"{point.x / 1000:.12g}")),
        )
        display.download_csv("CSV", "Profile over Δ", lambda: rows["by_delta"], type="tertiary")
    with right:
        _beta_profile(found)


def _move(point: display.Point) -> None:
    state.change(delta=sweep.DELTAS[round(point.x)], beta=sweep.BETAS[round(point.y)])


def _beta_profile(found: Finding[sweep.Swept]) -> None:
    display.show(
        sweep.beta_profile(found),
        hint="Click to move β.",
        on_click=lambda point: state.change(beta=float(point.x)),
    )
    display.download_csv("CSV", "Profile over β", lambda: found.result[1]["by_beta"], type="tertiary")
