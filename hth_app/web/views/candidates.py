"""Candidates: which groups are worth a look?"""

import streamlit as st

from hth_app.analysis.selection import Analysis, recording_key
from hth_app.analysis.settings import help_for
from hth_app.present import evidence, text
from hth_app.present.figures.evidence import MOST_RANKS, scores_by_rank
from hth_app.web.ui import compute, display, state
from hth_app.web.views import raster
from hth_core import Fit
from hth_core.evidence import Scan, scan
from hth_core.evidence.scanning import CHOSEN_NOTE, Rule
from hth_core.fitting.result import THIN_COMPLETIONS
from hth_core.model.edges import Edge, edge_name
from hth_core.support.errors import counted

_RULES: dict[Rule, str] = {"score": "Score", "paper": "Pairwise weights"}
_RULE_HELP = (
    "Score ranks every pair and triple, and larger groups grown from the best. "
    "Pairwise weights is the paper's rule: the pairs with the largest (α_ab + α_ba)/2."
)
_TABLE_HELP = (
    "The score estimates the log-likelihood that a group adds on its own; the gain is its exact refit. "
    f"Thin means fewer than {THIN_COMPLETIONS} completions."
)


def show(analysis: Analysis) -> None:
    with st.container(horizontal=True, gap="medium"):
        rule = st.segmented_control(
            "Rank by",
            list(_RULES),
            format_func=_RULES.__getitem__,
            required=True,
            help=display.prose(_RULE_HELP),
            **state.remembered("scan rule", "score"),
        )
        st.segmented_control(
            "Beyond the baseline",
            list(evidence.BASELINES),
            format_func=evidence.BASELINES.__getitem__,
            required=True,
            help=help_for("baseline"),
            **state.setting("baseline", "scan-baseline"),
        )
        top = st.number_input("Groups listed", 1, 100, width=130, **state.remembered("scan top", 10))
    # Gains are unpenalised and converged, and so is the preview.
    plain = analysis.changed(candidates=(), chosen=(), eta=0.0, method="newton", max_steps=None)
    base = compute.cached("Fitting", plain.key, lambda progress: plain.fit(progress=progress))
    options = evidence.model_options(plain)
    result = compute.cached(
        "Scanning",
        (recording_key(plain.recording), *options.values(), rule, top),
        lambda progress: scan(
            plain.recording, top=top, rule=rule or "score", **options, reuse=base, progress=progress
        ),
    )
    _remember_shown(analysis, result)
    display.statement(_sentence(result, rule == "paper"))
    display.warnings(note for note in result.notes if note != CHOSEN_NOTE)
    display.notes([CHOSEN_NOTE, *evidence.unused_settings(analysis)])
    group = _table(analysis, result)
    _preview(analysis, plain, base, group)
    if rule != "paper":
        display.chart(
            scores_by_rank(result.scores, top),
            "Scores by rank",
            caption="Groups that share members rise together, so one real group lifts several."
            + " The tail shows a sample of ranks." * (len(result.scores) > MOST_RANKS),
        )


def _remember_shown(analysis: Analysis, result: Scan) -> None:
    shown, units = state.groups_seen_in_scans(), len(analysis.recording.labels)
    for edge in result.candidates["members"]:
        if edge not in analysis.candidates:
            shown[frozenset(edge)] = max(units, shown.get(frozenset(edge), 0))


def _sentence(result: Scan, by_weights: bool) -> str:
    name, gain = result.candidates.index[0], result.candidates["gain"].iloc[0]
    if by_weights:
        return f"{name} has the strongest pairwise weights, and adds {gain:,.1f} nats as a hyperedge."
    if gain < 0.05:
        return f"Of {counted(len(result.scores), 'group')}, none adds anything to the baseline."
    return (
        f"Of {counted(len(result.scores), 'group')}, {name} scores highest and adds {gain:,.1f} nats. "
        "The Evidence page tells whether chance could do that."
    )


def _table(analysis: Analysis, result: Scan) -> Edge:
    groups, table = list(result.candidates["members"]), evidence.scan_table(result.candidates)
    table["Note"] = [
        ", ".join(filter(None, [note, "added" * (group in analysis.candidates)]))
        for note, group in zip(table["Note"], groups, strict=True)
    ]
    event = display.table(
        table,
        "Ranked groups",
        help=_TABLE_HELP,
        caption="Select a row to preview it below.",
        formats=evidence.FORMATS,
        on_select="rerun",
        selection_mode="single-row-required",
        key=f"ranked-{hash(tuple(groups))}",  # a new ranking starts at its own first row
    )
    return groups[next(iter(event.selection.rows), 0)]


def _preview(analysis: Analysis, plain: Analysis, base: Fit, group: Edge) -> None:
    added = group in analysis.candidates
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"{text.markdown(edge_name(group))} is a candidate"
            if added
            else f"Add {text.markdown(edge_name(group))}",
            key="add-group",
            type="primary",
            icon=":material/check:" if added else ":material/add:",
            disabled=added,
            on_click=state.add_candidates,
            args=(group,),
            kwargs={"chosen": True},
        )
        if not added:
            st.caption("It is then marked † as chosen from the data, and its test allows for the search.")
    alone = plain.changed(candidates=(group,))
    result = compute.cached("Fitting", alone.key, lambda progress: alone.fit(base, progress))
    raster.raster(result.recording, result, title="Preview")
