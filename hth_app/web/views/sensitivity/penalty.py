"""The ℓ1 path over η, with AIC and BIC."""

from hth_app.analysis.selection import Analysis
from hth_app.definitions import penalty
from hth_app.web.ui import asking, display, state
from hth_app.web.views import fit_tabs


def show(analysis: Analysis) -> None:
    if not fit_tabs.has_candidates(analysis, "see how a penalty shrinks its weight"):
        return
    if found := asking.obtain(penalty.PENALTY, analysis):
        display.opening(found)
        display.side_by_side(
            [penalty.weight_path(found), penalty.criteria(found)],
            hint="Click to set η.",
            on_click=lambda point: state.change(eta=float(f"{point.x:.3g}")),
        )
        display.show(penalty.table(found))
