"""Explore: does my group matter?"""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import help_for
from hth_app.present import results, text, wording
from hth_app.present.figures import shares
from hth_app.present.figures.raster import Raster
from hth_app.present.figures.windows import window_scores
from hth_app.web.ui import compute, display, sharing, state
from hth_app.web.views import fit_tabs, raster, windows
from hth_core import Fit
from hth_core.support.errors import counted

_MOST_CELLS = 20_000_000  # in one download of per-spike responsibilities
_SCORE_HELP = (
    "Twice the gain in log-likelihood, less log(spikes) for each candidate. Above 0, the hyperedges pay for "
    "their weights. It is not a test: see the Evidence page for that."
)
_SHARE_HELP = "Each spike's responsibility is split among its possible sources, and sums to 1."


def show(analysis: Analysis) -> None:
    result = compute.current_fit(analysis)
    _headline(analysis, result)
    with st.container():
        raster.raster(result.recording, result, title="Spikes and anchors", on_click=_pick(result))
    with st.container():
        _picked_spike(result)
    by_window, units = st.columns(2, gap="medium")
    time, edges = st.columns(2, gap="medium")
    window_rows = None
    with by_window, display.errors_in_place():
        window_rows = _windows(analysis)
    with units:
        display.chart(
            shares.by_unit(shares.by_unit_table(result)), "Responsibility by unit", help=_SHARE_HELP
        )
    with time:
        display.chart(
            shares.over_time(shares.over_time_table(result)),
            "Responsibility over time",
            help="Click a bar to move the raster there.",
            on_click=lambda point: raster.centre_on(result.recording, float(point.x)),
        )
    if result.candidates:
        with edges:
            display.chart(shares.by_edge(shares.by_edge_table(result)), "Responsibility by hyperedge")
        display.table(results.edge_table(analysis, result), "Hyperedges", formats=results.EDGE_FORMATS)
    _downloads(result, window_rows)


def _headline(analysis: Analysis, result: Fit) -> None:
    display.statement(wording.sentence(result))
    with st.container(horizontal=True, vertical_alignment="center", key="headline"):
        share = result.attribution.by_unit.sum(axis=0) / result.spikes
        if result.candidates:
            st.metric(display.prose("ΔS_cand"), text.signed(result.delta_s), help=_SCORE_HELP)
            st.metric("Gain", f"{result.gain:,.2f} nats", help="The log-likelihood that the hyperedges add.")
            completions = result.edges["completions"].sum()
            st.metric("Completions", f"{completions:,}", help="Times that all of a group fired within Δ.")
            st.metric("Hyperedge share", text.percent(share[2]), help="Of all spikes, by responsibility.")
        else:
            st.metric("Background share", text.percent(share[0]), help=_SHARE_HELP)
            st.metric("Pairwise share", text.percent(share[1]), help=_SHARE_HELP)
        gap_help = f"Both fits are provably within {max(result.gap, 1e-9):.1g} nats of their optimum."
        st.metric("Fit", "Converged" if result.converged else "Not converged", help=gap_help)
        sharing.pin_button(analysis, result)
    # Containers hold the places of what comes and goes, so that the charts below are not rebuilt.
    with st.container():
        fit_tabs.caveats(analysis, result)
        sharing.pinned_comparison(analysis, result)


def _pick(result: Fit) -> Callable[[display.Point], None]:
    def pick(point: display.Point) -> None:
        if point.trace == 0 and 0 <= point.y < len(result.recording.labels):
            state.session().kept["spike"] = result.recording.labels[int(point.y)], float(point.x)

    return pick


def _picked_spike(result: Fit) -> None:
    kept = state.session().kept
    if "spike" not in kept:
        return
    unit, time = kept["spike"]
    spikes = result.responsibilities(time, float(np.nextafter(time, np.inf)))
    spike = spikes[spikes["unit"] == unit]
    if spike.empty:
        return
    with st.container(border=True):
        with st.container(horizontal=True, vertical_alignment="center"):
            display.heading(f"Why {unit} fired at {time:.5f} s, as the model has it")
            st.button(
                "Close", type="tertiary", icon=":material/close:", on_click=kept.pop, args=("spike", None)
            )
        figure = shares.one_spike(spike.iloc[0, 2:].astype(float))
        display.chart(
            figure, "One spike's responsibilities", titled=False, caption=f"{unit} at {time:.5f} s."
        )


def _windows(analysis: Analysis) -> pd.DataFrame:
    options, title = analysis.window_options, "ΔS_cand per window"
    with st.container(horizontal=True, vertical_alignment="center", wrap=False):
        display.heading(
            title, "Each window is scored on its second half. Above the line, the hyperedges pay."
        )
        with st.popover(f"{options['window']:g} s, {options['scoring']}", type="tertiary"):
            _window_controls(analysis)
    scores = compute.window_scores(analysis)
    counts = [
        (f"Top {top}: positive" if options["top"] else "Positive")
        + f" in {row.positive} of {counted(row.scored, 'window')}."
        for top, row in zip(scores.summary.index, scores.summary.itertuples(), strict=True)
    ]
    if options["top"]:
        counts.append("The pairs are nominated on each window's first half.")
    elif analysis.chosen:
        counts.append("Groups chosen from these data have seen every window.")
    counts += windows.unscored_note(scores.rows)
    figure = window_scores(scores.rows, bool(options["top"]))
    display.chart(figure, title, titled=False, caption=" ".join([*counts, *scores.notes]))
    return scores.rows


def _window_controls(analysis: Analysis) -> None:
    settings = analysis.settings
    windows.controls(analysis)
    st.pills(
        "Score the top pairs in place of my candidates",
        sorted({1, 2, 3, 5, *settings.top}),
        selection_mode="multi",
        format_func=lambda top: f"Top {top}",
        help=help_for("top"),
        **state.mirror("top", list(settings.top), lambda top: state.change(top=sorted(top))),
    )


def _downloads(result: Fit, window_rows: pd.DataFrame | None) -> None:
    start, stop = raster.view(result.recording)
    tables = {
        "By unit": lambda: shares.by_unit_table(result),
        "Over time": lambda: shares.over_time_table(result),
        "By hyperedge": lambda: shares.by_edge_table(result),
    }
    with st.container(horizontal=True, vertical_alignment="center", gap="medium"):
        st.caption("Download as CSV", width="content")
        if window_rows is not None:
            display.download_csv("Windows", "Window scores", lambda: window_rows, type="tertiary")
        for label, make in tables.items():
            display.download_csv(label, f"Responsibility {label}", make, type="tertiary")
        sources = 1 + len(result.recording.labels) + len(result.candidates)
        spans = {
            "Spikes in view": (
                start,
                float(np.nextafter(stop, np.inf)),
                Raster(result.recording, start, stop).spikes,
            ),
            "Every spike": (None, None, result.spikes),
        }
        for label, (first, end, spikes) in spans.items():
            too_large = spikes * sources > _MOST_CELLS
            display.download_csv(
                label,
                f"Responsibilities {label}",
                partial(result.responsibilities, first, end),
                type="tertiary",
                disabled=too_large,
                help="Too many for one download. Zoom in, or use Python." if too_large else _SHARE_HELP,
            )
