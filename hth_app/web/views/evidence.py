"""Evidence: could something simpler have made this?"""

from typing import Any

import streamlit as st

from hth_app.analysis.selection import Analysis, recording_key
from hth_app.analysis.settings import help_for
from hth_app.present import evidence, text
from hth_app.present.figures.evidence import gain_by_control, null_distribution
from hth_app.web.ui import compute, display, state
from hth_core.evidence import Evidence, jitter, weigh_evidence
from hth_core.evidence.weighing import DEFAULT_SURROGATES
from hth_core.model.edges import edge_name
from hth_core.support.errors import counted, listing

_LABEL, _OPEN_CARDS = "Drawing surrogates", 3
_MINE, _SCAN = "My candidates", "The best of a scan"
_STEPS = f"""
1. A baseline **without hyperedges** is fitted. The strong one has pairwise excitation at several
   timescales, slow drift, dead time and, given trials, the stimulus.
2. Surrogate recordings are simulated from it, and each is fitted and scored just as yours is.
3. A group survives only if it beats 95% of them, and 95% of copies of your recording whose spikes are
   jittered within {jitter.WIDTH} Δ, which keep any slow shared state.
4. Where coincidences also predict other units, it must predict its own members better than the rest.
"""
_TABLE_HELP = (
    "An adjusted p is family-wise: it allows for every group tried. It is the largest of those against "
    "the baseline's surrogates, a hidden state of all units, and jittered copies."
)


def show(analysis: Analysis) -> None:
    analysis, options = _controls(analysis)
    options |= evidence.model_options(analysis) | {"seed": analysis.settings.seed}
    key = recording_key(analysis.recording), *options.items()
    kept = state.session().kept
    last_key, result = kept.get("evidence", (None, None))
    if last_key != key:
        result = compute.stored(_LABEL, key)
    slot = st.empty()
    if result is None and slot.button("Run the test", type="primary", icon=":material/play_arrow:"):
        # Any click starts a new run of the page, which stops this one at its next report.
        slot.button("Cancel", icon=":material/stop:")
        try:
            result = compute.cached(
                _LABEL, key, lambda progress: weigh_evidence(analysis.recording, **options, progress=progress)
            )
        finally:
            slot.empty()
    if result is None:
        display.notes([_plan(analysis, options)])
        st.markdown(_STEPS)
        return
    kept["evidence"] = key, result
    _results(analysis, result, options)


def _controls(analysis: Analysis) -> tuple[Analysis, dict[str, Any]]:
    marked = bool(analysis.chosen)
    with st.container(horizontal=True, vertical_alignment="bottom", gap="medium"):
        choices = [_MINE, _SCAN] if analysis.candidates else [_SCAN]
        which = state.remembered(f"test which of {len(choices)}", choices[0])
        mine = st.segmented_control("Test", choices, required=True, **which) == _MINE
        baseline = st.segmented_control(
            "Against the baseline",
            list(evidence.BASELINES),
            format_func=evidence.BASELINES.__getitem__,
            required=True,
            help="This page has its own choice, because only the strong baseline gives a calibrated test.",
            **state.remembered("test baseline", "strong"),
        )
        st.number_input(
            "Trial length (s)",
            1e-6,
            value=None,
            format="%g",
            width=150,
            placeholder="From marks" if analysis.recording.trials else "No stimulus",
            help=help_for("trial_length"),
            **state.setting("trial_length", "test-trial-length"),
        )
        with st.popover("Surrogates"):
            most = state.remembered("test surrogates", DEFAULT_SURROGATES)
            surrogates = st.number_input("At most", 19, 9999, step=100, **most)
            early = st.toggle("Stop once no group can pass", **state.remembered("test early", True))
    from_data = mine and st.checkbox(
        "I chose these groups by looking at the data",
        disabled=marked,
        help="Then each surrogate is searched for its own best group. Always on for groups from a scan.",
        **({"value": True} if marked else state.remembered("test from data", False)),
    )
    options = {"candidates": analysis.candidates if mine else (), "from_data": from_data}
    return analysis.changed(baseline=baseline), options | {"surrogates": surrogates, "stop_early": early}


def _seen_in_scans(analysis: Analysis) -> list[int]:
    """For each candidate that was first seen on the Candidates page, how many units were searched."""
    shown = state.groups_seen_in_scans()
    return [shown[frozenset(edge)] for edge in analysis.candidates if frozenset(edge) in shown]


def _plan(analysis: Analysis, options: dict[str, Any]) -> str:
    settings, units = analysis.settings, counted(len(analysis.recording.labels), "unit")
    groups = listing(map(edge_name, options["candidates"]), 3) or "the best groups of a scan"
    return (
        f"Tests {groups} in {units}, at Δ = {text.milliseconds(settings.delta)} and β = {settings.beta:g}/s, "
        f"with up to {options['surrogates']:,} surrogates and seed {settings.seed}."
    )


def _results(analysis: Analysis, result: Evidence, options: dict[str, Any]) -> None:
    display.statement(evidence.summary(result))
    cautions = evidence.cautions(analysis, result, lambda: compute.best_beta(analysis))
    searched = max(_seen_in_scans(analysis), default=0)
    if options["candidates"] and searched > len(analysis.recording.labels):
        cautions.append(
            f"A candidate came from a scan of {searched} units, and this test searches fewer, "
            "so its p-values are too small. Select those units again."
        )
    display.warnings(cautions)
    table = evidence.evidence_table(result)
    display.table(
        table, "Outcomes", help=_TABLE_HELP, formats=evidence.FORMATS, caption=_plan(analysis, options)
    )
    display.notes([*result.notes, *evidence.unused_settings(analysis)])
    order = (-result.candidates["score"].to_numpy()).argsort(kind="stable").tolist()
    more = len(order) - _OPEN_CARDS
    for row in order[:_OPEN_CARDS]:
        _card(result, row)
    if more > 0 and st.toggle(f"Show {more} more"):
        for row in order[_OPEN_CARDS:]:
            _card(result, row)


def _card(result: Evidence, row: int) -> None:
    candidate, name = result.candidates.iloc[row], result.candidates.index[row]
    with st.container(border=True):
        display.heading(f"{name}: {candidate['outcome']}")
        display.statement(candidate["verdict"])
        left, right = st.columns(2, gap="medium")
        with left:
            display.chart(
                gain_by_control(result.gains.iloc[row]),
                f"Candidate {row + 1}: gain as each control is added",
                titled=False,
                caption=f"The gain of {name} as each control is added.",
            )
        with right:
            display.chart(
                null_distribution(result.null_scores, candidate["score"], result.groups > 1),
                f"Candidate {row + 1}: null distribution",
                titled=False,
                caption="Its score beside those of surrogates without any hyperedge.",
            )
