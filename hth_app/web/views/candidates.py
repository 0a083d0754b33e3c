"""Candidates: which groups are worth a look?"""

import streamlit as st

from hth_app.analysis.groups import identity
from hth_app.analysis.selection import Analysis
from hth_app.definitions import scan
from hth_app.definitions.definition import Finding
from hth_app.definitions.fit import FIT
from hth_app.present import text
from hth_app.web.ui import asking, compute, display, model_controls, state
from hth_app.web.views import raster
from hth_core.evidence import Scan
from hth_core.model.edges import Edge, edge_name

_RULE_HELP = (
    "Score ranks every pair and triple, and larger groups grown from the best. "
    "Pairwise weights is the paper's rule: the pairs with the largest (α_ab + α_ba)/2."
)


def show(analysis: Analysis) -> None:
    with st.container(horizontal=True, gap="medium"):
        rules = {"score": "Score", "paper": "Pairwise weights"}
        model_controls.choice("Rank by", "scan_rule", rules, help=display.prose(_RULE_HELP))
        model_controls.choice(
            "Beyond the baseline", "baseline", model_controls.BASELINES, key="scan-baseline"
        )
        model_controls.count("Groups listed", "scan_top", 100, width=130)
    if not (found := asking.obtain(scan.SCAN, analysis)):
        return
    _remember_shown(analysis, found.result)
    display.opening(found)
    display.notes(found.notes)
    _preview(analysis, _table(analysis, found))
    display.show(scan.by_rank(found))


def _remember_shown(analysis: Analysis, result: Scan) -> None:
    shown, units = state.groups_seen_in_scans(), len(analysis.recording.labels)
    for edge in result.candidates["members"]:
        if edge not in analysis.candidates:
            shown[identity(edge)] = max(units, shown.get(identity(edge), 0))


def _table(analysis: Analysis, found: Finding[Scan]) -> Edge:
    groups = list(found.result.candidates["members"])
    event = display.show(
        scan.table(found, analysis.candidates),
        hint="Select a row to preview it below.",
        on_select="rerun",
        selection_mode="single-row-required",
        key=f"ranked-{hash(tuple(groups))}",  # a new ranking starts at its own first row
    )
    return groups[next(iter(event.selection.rows), 0)]


def _preview(analysis: Analysis, group: Edge) -> None:
    added, name = group in analysis.candidates, text.markdown(edge_name(group))
    with st.container(horizontal=True, vertical_alignment="center"):
        st.button(
            f"{name} is a candidate" if added else f"Add {name}",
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
    # Gains are unpenalised and converged, and so is the preview.
    plain = scan.plain(analysis)
    result = compute.aside(FIT, plain.changed(candidates=(group,)), compute.aside(FIT, plain)).result
    raster.raster(result.recording, result, title="Preview")
