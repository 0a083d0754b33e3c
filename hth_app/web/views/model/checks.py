"""Checks on a fit: time rescaling, convergence, and the third-order comparison."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions import convergence, rescaling, third_order
from hth_app.present import text
from hth_app.web.ui import address, asking, compute, display, state
from hth_app.web.views import fit_tabs


def show_goodness_of_fit(analysis: Analysis) -> None:
    if not (found := asking.obtain(rescaling.GOODNESS_OF_FIT, analysis)):
        return
    display.opening(found)
    labels = list(rescaling.tested(found).index)
    unit = st.selectbox(
        "Unit",
        labels,
        width=240,
        help="The two models differ only for the units that a candidate drives.",
        **address.choice("ks-unit", labels, rescaling.first_unit(found)),
    )
    display.side_by_side(rescaling.one_unit(found, unit))

    def choose(point: display.Point) -> None:
        clicked = (label for label in labels if text.plotly(label) == str(point.x))
        state.session().kept["ks-unit"] = next(clicked, None)

    display.show(rescaling.by_unit(found), hint="Click a unit to see its plot.", on_click=choose)
    display.show(rescaling.table(found))


def show_convergence(analysis: Analysis) -> None:
    found = compute.find(convergence.CONVERGENCE, analysis)
    display.opening(found)
    display.side_by_side(convergence.charts(found))
    display.download_csv("Trace as CSV", "Trace", lambda: found.result[1], type="tertiary")


def show_third_order(analysis: Analysis) -> None:
    if not fit_tabs.has_candidates(analysis, "compare its anchor term with a generic term of the same order"):
        return
    opening = st.container()
    st.toggle(
        "Fit the other weights again",
        help="Off, one weight is added to the fixed pairwise fit, as in the paper. Both gains shrink.",
        **state.setting("refit_others"),
    )
    if found := asking.obtain(third_order.THIRD_ORDER, analysis):
        with opening:
            display.opening(found)
        display.show(third_order.chart(found))
        display.show(third_order.table(found))
