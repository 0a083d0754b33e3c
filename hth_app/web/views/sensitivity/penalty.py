"""The ℓ1 path over η, with AIC and BIC."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present.figures import sensitivity as figures
from hth_app.web.ui import compute, display, state
from hth_app.web.views import fit_tabs
from hth_core import Fit
from hth_core.diagnostics.sensitivity import Sweep, penalty_path
from hth_core.support.errors import listing

_TITLES = {"eta": "η", "active": "Active", "gain": "Gain (nats)", "aic": "AIC", "bic": "BIC"}


def show(analysis: Analysis, result: Fit) -> None:
    if not fit_tabs.has_candidates(result, "see how a penalty shrinks its weight"):
        return
    path = compute.cached(
        "Following the ℓ1 path",
        analysis.changed(eta=0.0).key,
        lambda progress: penalty_path(result, progress=progress),
    )
    weights = path.weights.set_axis(fit_tabs.marked(path.weights.columns, analysis), axis=1)
    display.statement(_reading(Sweep(path.rows, weights)))
    fit_tabs.warn_unless_converged(path.rows)

    def move(point: display.Point) -> None:
        state.change(eta=float(f"{point.x:.3g}"))

    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(
            figures.weight_path(path.rows["eta"], weights, result.eta),
            "Weights along the ℓ1 path",
            caption="A weight that lasts to a larger η has more support or more exposure. Click to set η."
            + fit_tabs.mark_key(analysis),
            on_click=move,
        )
    with right:
        display.chart(
            figures.criteria(path.rows, result.eta),
            "AIC and BIC",
            caption="Lower is better, and a ring marks the lowest. Both count the active hyperedges at their "
            "shrunken weights, which favours a small η. Neither controls false discoveries.",
            on_click=move,
        )
    table = fit_tabs.titled(path.rows, _TITLES).join(weights.add_suffix(" (1/s)"))
    formats = dict.fromkeys(table.columns.drop(["Active", "Converged"], errors="ignore"), "%.3g")
    display.table(
        table, "The ℓ1 path", formats=formats | dict.fromkeys(["Gain (nats)", "AIC", "BIC"], "%.2f")
    )


def _reading(path: Sweep) -> str:
    if not path.converged:
        return "Some fits have not converged, so this path says nothing yet."
    if not path.rows["active"].any():
        return "Every weight is 0 even at the smallest η, so a penalty changes nothing."
    kept = {}
    for criterion in ("aic", "bic"):
        best = path.rows[criterion].idxmin()
        weights, active = path.weights.loc[best], path.rows.loc[best, "active"]
        kept[criterion] = listing(weights.nlargest(active).index) if active else "no hyperedge"
    if kept["aic"] == kept["bic"]:
        return f"Along this path, both AIC and BIC keep {kept['bic']}."
    return f"Along this path, BIC keeps {kept['bic']}. AIC keeps {kept['aic']}."
