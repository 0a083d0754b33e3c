"""The Model page: what was fitted, and does it fit?"""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present import text
from hth_app.web.ui import compute, display
from hth_app.web.views.fit_tabs import caveats, show_tabs
from hth_app.web.views.model import checks, cp, weights

TABS = {
    "Weights": weights.show,
    "Goodness of fit": checks.show_goodness_of_fit,
    "Convergence": checks.show_convergence,
    "Third-order surrogate": checks.show_third_order,
    "CP weights": cp.show,
}


def show(analysis: Analysis) -> None:
    result = compute.current_fit(analysis)
    radius = result.model.spectral_radius
    figures = [
        ("Log-likelihood", text.signed(result.log_likelihood).lstrip("+"), "In nats, with any hyperedges."),
        ("Gain over pairwise", text.signed(result.gain, 2), "The nats that the hyperedges add."),
        ("ΔS_cand", text.signed(result.delta_s), "Twice the gain, less log(spikes) for each candidate."),
        (
            "Gap to the optimum",
            f"≤ {checks.rounded_up(result.gap)}",
            "No weights can fit better by more nats than this.",
        ),
        ("Spectral radius", f"{radius:.3g}", "Of the pairwise matrix α/β. At 1 or more, rates explode."),
    ]
    if not result.candidates:
        del figures[1:3]
    for column, (label, value, hint) in zip(st.columns(5), figures, strict=False):
        column.metric(display.prose(label), value, help=display.prose(hint))
    explosive = (
        f"The fitted model is explosive: its spectral radius is {radius:.3g}, so simulated rates would grow "
        "without bound. Rising rates or too small a β can cause this. Try Best β or a steadier span."
    )
    caveats(analysis, result, [explosive] if radius >= 1 else [])
    show_tabs("model-tab", TABS, analysis, result)
