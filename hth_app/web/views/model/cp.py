"""CP weights: their factors, and a comparison of ranks."""

from itertools import combinations

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present.figures import cp as figures
from hth_app.web.ui import compute, display, state
from hth_app.web.views import fit_tabs
from hth_core import Fit
from hth_core.diagnostics.cp import CPRanks, compare_ranks
from hth_core.model.edges import Edge
from hth_core.support.errors import counted
from hth_core.support.tasks import Progress, part

_SIZES = {"All pairs": 2, "All triples": 3}
_USUAL_UNITS, _MOST_UNITS = 6, 8
_TITLES = {
    "parameters": "Parameters",
    "log_likelihood": "Log-likelihood",
    "distance": "Below independent (nats)",
    "score": "Score",
    "starts": "Starts",
    "agreeing": "Starts at the best",
}


def show(analysis: Analysis, result: Fit) -> None:
    with st.container(horizontal=True, vertical_alignment="bottom"):
        groups = _groups(result)
        most = st.number_input(
            "Highest rank",
            1,
            6,
            width=110,
            help="Every rank up to this is fitted.",
            **state.remembered("cp-ranks", 3),
        )
        restarts = st.number_input(
            "Starts",
            1,
            50,
            width=110,
            help="From the sidebar's seed. They stop early if one matches the independent fit.",
            **state.remembered("cp-starts", 3),
        )
    if not groups:
        st.info("These units make no such group. Choose more units.", icon=":material/add:")
        return
    grouped, seed = analysis.changed(candidates=groups), analysis.settings.seed

    def work(progress: Progress) -> CPRanks:
        independent = grouped.fit(result, part(progress, 0, 0.1))
        ranks = range(1, most + 1)
        return compare_ranks(
            independent, ranks, restarts=restarts, seed=seed, progress=part(progress, 0.1, 1)
        )

    compared = compute.cached("Fitting CP weights", (grouped.key, most, restarts, seed), work)
    table = compared.table
    best = int(table["score"].round(1).idxmax())
    display.statement(_reading(compared, best, len(groups)))
    fit_tabs.warn_unless_converged(table)
    display.table(
        fit_tabs.titled(table, _TITLES).rename_axis("Rank"),
        "Ranks compared",
        formats={"Log-likelihood": "%,.2f", "Below independent (nats)": "%.2f", "Score": "%+.1f"},
        help="CP writes each weight as a sum, over components, of the product of its members' factors.",
        caption="The score is ΔS_cand with parameters counted in place of candidates. CP is not concave, so "
        "there is no certificate: another start could gain at most the distance below the independent fit."
        + (" The groups include some chosen from these data, which flatters it." if grouped.chosen else ""),
    )
    choice = state.remembered("cp-rank", best, compared.fits.__contains__)
    rank = st.segmented_control("Rank shown", list(compared.fits), required=True, **choice)
    cp = compared.fits[rank]
    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(
            figures.factors(cp.factors),
            "Factors",
            caption="Other factors may give the same weights, and a component need not be a cell assembly.",
        )
        display.download_csv(
            "CSV", "CP factors", lambda: cp.factors.add_prefix("component "), type="tertiary"
        )
    with right:
        display.chart(
            figures.against_independent(cp.weights.set_axis(fit_tabs.marked(cp.weights.index, grouped))),
            "CP against independent weights",
            caption="One dot a group. On the diagonal, the constraint changes nothing.",
        )
        display.download_csv("CSV", "CP weights", lambda: cp.weights, type="tertiary")


def _groups(result: Fit) -> tuple[Edge, ...]:
    kinds = (["Candidates"] if result.candidates else []) + list(_SIZES)
    kind = st.segmented_control(
        "Groups",
        kinds,
        required=True,
        help="CP saves parameters only where many groups share a few units.",
        **state.remembered("cp-groups", kinds[0], kinds.__contains__),
    )
    if kind == "Candidates":
        return result.candidates
    labels = result.recording.labels
    busiest = result.recording.units["spikes"].sort_values(ascending=False, kind="stable").index
    usual = list(dict.fromkeys([*(unit for edge in result.candidates for unit in edge), *busiest]))
    units = st.multiselect(
        "Among the units",
        labels,
        max_selections=_MOST_UNITS,
        select_all=False,
        help=f"Up to {_MOST_UNITS}. At first these are the candidates' members, then the busiest units.",
        **state.remembered("cp-units", usual[:_USUAL_UNITS], set(labels).issuperset),
    )
    return tuple(combinations(sorted(units, key=labels.index), _SIZES[kind]))


def _reading(compared: CPRanks, best: int, groups: int) -> str:
    if not compared.converged:
        return "Not every fit has converged, so the ranks cannot be compared yet."
    if compared.fits[1].parameters == groups:
        return (
            f"With {counted(groups, 'group')}, even rank 1 has a parameter for each, so CP saves nothing. "
            "It is meant for many groups that share a few units, such as all pairs or triples."
        )
    row = compared.table.loc[best]
    verdict = (
        "" if row["score"] > 0 else " No rank gains enough over the pairwise model to pay for its parameters."
    )
    return (
        f"Rank {best} scores best. With {row['parameters']} parameters for {groups} weights, it fits "
        f"{row['distance']:,.2f} nats below the independent fit.{verdict}"
    )
