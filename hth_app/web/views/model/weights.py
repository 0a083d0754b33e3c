"""The fitted hyperedges, network, pairwise matrix and background rates."""

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions import weights
from hth_app.definitions.definition import Finding
from hth_app.web.ui import address, asking, display
from hth_app.web.views import fit_tabs


def show(analysis: Analysis) -> None:
    fit_tabs.has_candidates(analysis, "see its weight, with an interval")
    if not (found := asking.obtain(weights.WEIGHTS, analysis)):
        return
    display.opening(found)
    display.show(weights.hyperedges(found))
    display.show(weights.interval_chart(found))
    left, right = st.columns(2, gap="medium")
    with left:
        _network(found)
    with right:
        _matrix(found)
    display.show(weights.background(found))
    display.download_csv(
        "CSV", "Background rates", lambda: weights.background_rows(found.result[0]), type="tertiary"
    )


def _network(found: Finding[weights.Weights]) -> None:
    picture, shown = st.container(), address.choice("arrows", range(61), weights.ARROWS)
    arrows = st.slider("Most arrows", 0, 60, help="The strongest links are drawn first.", **shown)
    with picture:
        display.show(weights.network(found, arrows))


def _matrix(found: Finding[weights.Weights]) -> None:
    picture = st.container()
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        scale = st.segmented_control(
            "Colour by",
            list(weights.SCALES),
            required=True,
            help="α is the jump in the target's rate after a spike. α/β is the number of spikes it causes.",
            **address.titled_choice("matrix-scale", list(weights.SCALES), "Spikes caused"),
        )
        display.download_csv(
            "CSV", "Pairwise weights", lambda: weights.pairwise_rows(found.result[0]), type="tertiary"
        )
    with picture:
        display.show(weights.matrix(found, scale))
