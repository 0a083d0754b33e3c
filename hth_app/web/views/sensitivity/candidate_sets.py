"""ΔS_cand by window and candidate set, and without each candidate in turn."""

import math

import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present import text
from hth_app.present.figures.windows import window_scores
from hth_app.web.ui import compute, display, state
from hth_app.web.views import fit_tabs, windows
from hth_core import Fit, WindowScores
from hth_core.diagnostics.sensitivity import leave_one_out, recurring_groups
from hth_core.support.errors import counted

_MOST_PAIRS = 6
_SCORING = {
    "refit": "Both models are fitted to each window's second half, as in the paper.",
    "frozen": "Both models are fitted to each window's first half, and predict its second.",
}


def show(analysis: Analysis, result: Fit) -> None:
    if len(result.recording.labels) > 1 and fit_tabs.may_refit(result, "in every window"):
        with display.errors_in_place():
            _windows(analysis, result)
    if fit_tabs.has_candidates(result, "score it beside the top pairs, and to leave each out in turn"):
        _leave_one_out(analysis, result)


def _windows(analysis: Analysis, result: Fit) -> None:
    finding = st.container()
    sizes = _controls(analysis, min(math.comb(len(result.recording.labels), 2), _MOST_PAIRS))
    nominated = compute.window_scores(analysis.changed(top=sizes))
    own = compute.window_scores(analysis.changed(top=())) if result.candidates else None
    rows = nominated.rows.assign(set=[f"Top {size}" for size in nominated.rows["top"]])
    summary = nominated.summary.rename(lambda size: f"Top {size}")
    if own:
        name = "Your candidates †" if analysis.chosen else "Your candidates"
        rows = pd.concat([own.rows.assign(set=name), rows], ignore_index=True)
        summary = pd.concat([own.summary.set_axis([name]), summary])
    summary["converged"] = rows.groupby("set")["converged"].all()
    summary["share"] = [f"{row.positive}/{row.scored}" for row in summary.itertuples()]
    with finding:
        display.statement(_reading(summary))
        fit_tabs.warn_unless_converged(rows)
    columns = st.columns([2, 3] if own else 1, gap="medium")
    if own:
        with columns[0]:
            seen = " Those chosen from these data (†) have seen them all." if analysis.chosen else ""
            caption = f"The same groups in every window.{seen}"
            display.chart(window_scores(own.rows, False), "Your candidates by window", caption=caption)
    with columns[-1]:
        caption = "Top m is the m strongest pairs of each window's first half."
        display.chart(
            window_scores(nominated.rows, True), "Top pairs by window and set size", caption=caption
        )
    notes = [_SCORING[analysis.settings.scoring], *nominated.notes, *windows.unscored_note(rows)]
    display.notes([" ".join(notes)])
    left, right = st.columns(2, gap="medium")
    with left:
        titles = {"share": "Positive windows", "mean": "Mean", "median": "Median"}
        display.table(
            fit_tabs.titled(summary, titles).rename_axis("Candidate set"),
            "Summary of ΔS_cand",
            formats={"Mean": "%+.1f", "Median": "%+.1f"},
            caption="Each added candidate costs log(spikes), so a set that gains nothing falls by that step.",
        )
        display.download_csv("Every window as CSV", "Window scores", lambda: rows, type="tertiary")
    with right:
        _recurring(nominated)


def _controls(analysis: Analysis, most: int) -> tuple[int, ...]:
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        windows.controls(analysis)
        usual = min(max([3, *analysis.settings.top]), most)
        largest = st.number_input(
            "Largest set",
            1,
            most,
            width=130,
            help="The top 1, top 2 and so on are scored, up to this many pairs.",
            **state.remembered("largest-set", usual, lambda size: size <= most),
        )
    return tuple(range(1, largest + 1))


def _reading(summary: pd.DataFrame) -> str:
    if not summary["converged"].all():
        return "Some fits have not converged, so these scores say nothing yet."
    if not summary["scored"].any():
        return "No window has enough spikes to score. Choose longer windows."
    if not summary["positive"].any():
        return "ΔS_cand is positive in no window, for any of these candidate sets."
    parts = [f"{row.positive} of {row.scored} for {str(row.Index).lower()}" for row in summary.itertuples()]
    return f"Windows with a positive ΔS_cand: {', '.join(parts)}."


def _recurring(scores: WindowScores) -> None:
    table = recurring_groups(scores).drop(columns="members").rename(columns=str.capitalize)
    scored = counted(int(scores.summary["scored"].max()), "scored window")
    display.table(
        table.rename_axis("Pair"),
        "Pairs that recur",
        height="auto" if len(table) < 6 else 212,
        caption=f"In how many of the {scored} each pair "
        "was nominated. That reflects pairwise weight, and does not by itself show a hyperedge.",
    )


def _leave_one_out(analysis: Analysis, result: Fit) -> None:
    table = compute.cached(
        "Leaving each out", analysis.key, lambda progress: leave_one_out(result, progress=progress)
    ).table
    titles = {
        "gain_lost": "Gain lost (nats)",
        "delta_s_without": "Score without it",
        "delta_s_alone": "Score alone",
    }
    fit_tabs.warn_unless_converged(table)
    display.table(
        fit_tabs.by_hyperedge(table, titles, analysis),
        "Leave one candidate out",
        formats={"Gain lost (nats)": "%.2f", "Score without it": "%+.1f", "Score alone": "%+.1f"},
        caption=f"On the whole span, where your full set has ΔS_cand {text.signed(result.delta_s)}. A "
        f"candidate pays for itself if dropping it loses over {math.log(result.spikes) / 2:.1f} nats. One "
        "that scores well alone but loses little explains the same spikes as another."
        + fit_tabs.mark_key(analysis),
    )
