"""The fitted hyperedges, network, pairwise matrix and background rates."""

import numpy as np
import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present.figures import model as figures
from hth_app.present.figures.network import Network
from hth_app.web.ui import compute, display, state
from hth_app.web.views import fit_tabs
from hth_core import Fit
from hth_core.diagnostics.uncertainty import weight_intervals
from hth_core.support.arrays import Floats
from hth_core.support.errors import counted

_TITLES = {
    "weight": "Weight (1/s)",
    "unpenalised": "At η = 0",
    "lower": "95% from",
    "upper": "95% to",
    "gain_lost": "Gain lost (nats)",
    "completions": "Completions",
    "exposure": "Exposure (s)",
    "attributed": "Spikes credited",
    "flag": "Flag",
}
_FORMATS = dict.fromkeys(["Weight (1/s)", "At η = 0", "95% from", "95% to", "Exposure (s)"], "%.4g")
_FORMATS |= {"Gain lost (nats)": "%.2f", "Spikes credited": "%.1f", "Completions": "%,d"}


def show(analysis: Analysis, result: Fit) -> None:
    if fit_tabs.has_candidates(result, "see its weight, with an interval"):
        _hyperedges(analysis, result)
    left, right = st.columns(2, gap="medium")
    with left:
        _network(analysis, result)
    with right:
        _matrix(result)
    _background(result)


def _hyperedges(analysis: Analysis, result: Fit) -> None:
    found = compute.cached(
        "Profiling the weights", analysis.key, lambda progress: weight_intervals(result, progress=progress)
    ).table
    table = result.edges.join(found.rename(columns={"weight": "unpenalised"}))
    table["converged"] &= result.converged
    table["flag"] = np.select([table["completions"] == 0, table["thin"]], ["Never completes", "Thin"], "")
    hidden = {"unpenalised": result.eta == 0, "flag": not table["thin"].any()}
    titles = {name: title for name, title in _TITLES.items() if not hidden.get(name)}
    fit_tabs.warn_unless_converged(found)
    penalty = " Intervals and gain lost are those of the fit without the penalty η." if result.eta else ""
    display.table(
        fit_tabs.by_hyperedge(table, titles, analysis),
        "Hyperedges",
        formats=_FORMATS,
        help="The weight is the rise in each member's rate just after a completion. Exposure is the integral "
        "of the decaying anchor term. Gain lost is the fall in log-likelihood when the others are fitted "
        "without it.",
        caption="Profile-likelihood intervals assume that this model is true. One that excludes 0 is not a "
        f"test: the Evidence page has one.{penalty}{fit_tabs.mark_key(analysis)}",
    )
    if len(table) > 1:
        display.chart(
            figures.intervals(found.set_axis(fit_tabs.marked(found.index, analysis))),
            "Weights with 95% intervals",
            caption="An open dot marks an interval that reaches 0. One that never completes has none.",
        )


def _network(analysis: Analysis, result: Fit) -> None:
    picture = st.container()
    arrows = st.slider(
        "Most arrows", 0, 60, help="The strongest links are drawn first.", **state.remembered("arrows", 20)
    )
    network = Network(result.model, arrows)
    shown = [
        f"{len(network.units)} of {counted(len(result.model.labels), 'unit')}",
        f"the strongest {counted(len(network.links), 'link')} between them",
    ]
    if result.candidates:
        shown.append(f"{len(network.edges)} of {counted(len(result.candidates), 'hyperedge')}")
    with picture:
        display.chart(
            network.figure(
                dict(zip(result.candidates, fit_tabs.marked(result.edges.index, analysis), strict=True))
            ),
            "Network",
            help="Arrows run from source to target, and widen with the spikes that a spike causes. Hulls are "
            "hyperedges, dotted at weight 0. Hover over an arrow or a diamond for its value.",
            caption=f"Shows {', '.join(shown)}. These are statistical dependences, not synapses.",
        )


def _matrix(result: Fit) -> None:
    picture, model = st.container(), result.model
    branching = model.branching
    scales = {"Spikes caused": "Spikes per source spike", "Weight α": "α (1/s)"}
    with st.container(horizontal=True, vertical_alignment="bottom", horizontal_alignment="distribute"):
        scale = st.segmented_control(
            "Colour by",
            list(scales),
            required=True,
            help="α is the jump in the target's rate after a spike. α/β is the number of spikes it causes.",
            **state.remembered("matrix-scale", "Spikes caused"),
        )
        display.download_csv("CSV", "Pairwise weights", lambda: _pairwise_table(result), type="tertiary")
    values = model.alpha if scale == "Weight α" else branching.to_numpy()
    caption = "The diagonal is self-excitation, and may exceed the colour scale."
    if model.timescales:
        caption += " Spikes caused sums all of the baseline's timescales; α is that of β alone."
    with picture:
        display.chart(figures.matrix(values, model.labels, scales[scale]), "Pairwise matrix", caption=caption)


def _pairwise_table(result: Fit) -> pd.DataFrame:
    columns = {
        "alpha": result.model.alpha,
        "spikes_caused": result.model.branching.to_numpy(),
        "pairwise_model_alpha": result.pairwise_model.alpha,
        "pairwise_model_spikes_caused": result.pairwise_model.branching.to_numpy(),
    }
    pairs = pd.MultiIndex.from_product([result.model.labels] * 2, names=["source", "target"])
    table = pd.DataFrame({name: values.ravel() for name, values in columns.items()}, pairs)
    return table.assign(converged=result.converged)


def _background(result: Fit) -> None:
    recording = result.recording
    rates = pd.DataFrame({"background": mean_background(result), "observed": recording.units["rate"]})
    varying = " This baseline's background varies, so bars show its mean." if result.model.drives else ""
    display.chart(
        figures.background_rates(rates),
        "Background rates",
        caption=f"The model credits the rest of each unit's rate to earlier spikes and completions.{varying}",
    )
    table = rates.assign(converged=result.converged)
    display.download_csv("CSV", "Background rates", lambda: table, type="tertiary")


def mean_background(result: Fit) -> Floats:
    recording, model = result.recording, result.model
    driven = sum(drive.rates @ drive.steps.occupancy(recording.segments) for drive in model.drives)
    return model.mu + driven / recording.duration
