"""The Sensitivity page: does a result survive another candidate set, Δ, β or η?"""

from hth_app.analysis.selection import Analysis
from hth_app.definitions.fit import FIT
from hth_app.web.ui import asking
from hth_app.web.views.fit_tabs import show_tabs
from hth_app.web.views.sensitivity import candidate_sets, penalty, timescales

TABS = {"Candidate set": candidate_sets.show, "Δ and β": timescales.show, "Penalty η": penalty.show}


def show(analysis: Analysis) -> None:
    if found := asking.obtain(FIT, analysis, live=True):
        show_tabs("sensitivity-tab", TABS, analysis, found)
