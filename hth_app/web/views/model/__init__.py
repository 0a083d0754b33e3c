"""The Model page: what was fitted, and does it fit?"""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions.fit import FIT, model_metrics
from hth_app.web.ui import asking, display
from hth_app.web.views.fit_tabs import show_tabs
from hth_app.web.views.model import checks, cp, weights

TABS = {
    "Weights": weights.show,
    "Goodness of fit": checks.show_goodness_of_fit,
    "Convergence": checks.show_convergence,
    "Third-order term": checks.show_third_order,
    "CP weights": cp.show,
}


def show(analysis: Analysis) -> None:
    if not (found := asking.obtain(FIT, analysis, live=True)):
        return
    for column, (label, value, hint) in zip(st.columns(5), model_metrics(found.result), strict=False):
        column.metric(display.prose(label), value, help=display.prose(hint))
    show_tabs("model-tab", TABS, analysis, found)
