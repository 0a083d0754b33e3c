"""What the Model and Sensitivity pages share: tabs on one fit, and the marks that its numbers carry."""

from collections.abc import Callable, Iterable, Mapping

import pandas as pd
import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present import wording
from hth_app.web.ui import compute, display, state
from hth_core import Fit
from hth_core.model.edges import edge_name

Tab = Callable[[Analysis, Fit], None]

# Beyond either, a dozen more pairwise fits take long enough to ask first.
_ASK_ABOVE_BYTES, _ASK_ABOVE_UNITS = 100 << 20, 100


def caveats(analysis: Analysis, result: Fit, more: Iterable[str] = ()) -> None:
    cautions = wording.caveats(result, analysis.chosen)
    cautions += wording.beta_caveat(result, lambda: compute.best_beta(analysis))
    with st.container():  # holds the place of what comes and goes, so that the tabs are not rebuilt
        display.warnings([*cautions, *more])
        display.notes(result.recording.notes[len(analysis.loaded.notes) :])


def show_tabs(key: str, tabs: Mapping[str, Tab], analysis: Analysis, result: Fit) -> None:
    """Only the open tab is computed. It stays open over a visit to another page."""
    first = next(iter(tabs))
    for panel, show in zip(st.tabs(list(tabs), **state.remembered(key, first)), tabs.values(), strict=True):
        if panel.open:
            with panel, display.errors_in_place():
                show(analysis, result)


def marked(names: Iterable[str], analysis: Analysis) -> list[str]:
    """Hyperedges' names, with the sidebar's † on those chosen by looking at the data."""
    chosen = set(map(edge_name, analysis.chosen))
    return [f"{name} †" if name in chosen else name for name in names]


def mark_key(analysis: Analysis) -> str:
    """The end of a caption under anything `marked`."""
    return " † Chosen by looking at these data, which flatters its numbers." if analysis.chosen else ""


def titled(table: pd.DataFrame, titles: Mapping[str, str]) -> pd.DataFrame:
    """Some columns under their titles. A fit that fell short is flagged in the table itself."""
    if "converged" in table and not table["converged"].all():
        titles = {**titles, "converged": "Converged"}
    return table[list(titles)].rename(columns=titles)


def by_hyperedge(table: pd.DataFrame, titles: Mapping[str, str], analysis: Analysis) -> pd.DataFrame:
    return titled(table, titles).set_axis(pd.Index(marked(table.index, analysis), name="Hyperedge"))


def warn_unless_converged(table: pd.DataFrame) -> None:
    place = st.container()
    if short := int((~table["converged"]).sum()):
        with place:
            display.warnings(
                [f"Not converged in {short:,} of {len(table):,} cases below: those are not reliable."]
            )


def may_refit(result: Fit, where: str) -> bool:
    """Whether to go ahead with many more fits: at once if they are quick, or else after a button."""
    kept, key, units = state.session().kept, f"refit {where}", len(result.recording.labels)
    if key in kept or (units <= _ASK_ABOVE_UNITS and result.design_bytes <= _ASK_ABOVE_BYTES):
        return True
    st.info(
        f"This fits all {units:,} units again {where}, which can take minutes on a selection of this size. "
        "Keeping only the busiest units is quicker.",
        icon=":material/hourglass:",
    )
    st.button(f"Fit {where}", key=key, type="primary", on_click=kept.update, args=({key: True},))
    return False


def has_candidates(result: Fit, purpose: str) -> bool:
    """If there are none, say what they are needed for, and offer some."""
    if result.candidates:
        return True
    st.info(display.prose(f"Add a candidate hyperedge in the sidebar to {purpose}."), icon=":material/add:")
    units = len(result.recording.labels)
    if units > 1:
        st.button(
            "Add the strongest pairs",
            key="start-with-pairs",
            help="Up to three, by the paper's rule. They will be marked as chosen from the data.",
            on_click=lambda: state.add_candidates(*result.top_pairs(3 if units > 2 else 1), chosen=True),
        )
    return False
