"""Checks on a fit: time rescaling, convergence, and the third-order surrogate."""

from decimal import ROUND_CEILING, Context

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.present import text
from hth_app.present.figures import diagnostics as figures
from hth_app.web.ui import compute, display, state
from hth_app.web.views import fit_tabs
from hth_core import Fit, InputError
from hth_core.diagnostics.rescaling import FEWEST_INTERVALS, LEVEL, GoodnessOfFit, goodness_of_fit
from hth_core.diagnostics.third_order import compare_third_order
from hth_core.support.errors import counted


def show_goodness_of_fit(analysis: Analysis, result: Fit) -> None:
    checked = compute.cached(
        "Rescaling time", analysis.key, lambda progress: goodness_of_fit(result, progress=progress)
    )
    table = checked.table.assign(converged=result.converged)
    tested, both = table.dropna(), bool(result.candidates)
    if tested.empty:
        raise InputError(
            f"No unit has the {FEWEST_INTERVALS} spikes that this test needs. Choose a longer span."
        )
    rejected, without = ((tested[column] < LEVEL).sum() for column in ("p", "pairwise_p"))
    display.statement(
        f"The 5% KS test rejects the model for {rejected} of {counted(len(tested), 'unit')}"
        + (f", and the pairwise model for {without}. " if both else ". ")
        + "Passing is weak support: the model was fitted to these spikes, and the test seldom sees a "
        "missing hyperedge."
    )
    labels = list(tested.index)
    members = [unit for edge in result.candidates for unit in edge if unit in labels]
    _one_unit(checked, labels, members)

    def choose(point: display.Point) -> None:
        state.session().kept["ks-unit"] = _label(point.x, labels)

    untested = len(table) - len(tested)
    display.chart(
        figures.ks_by_unit(tested, both),
        "KS distance by unit",
        caption="A unit above the line fails; with many spikes, even a small misfit does. Click a unit to "
        "see its plot."
        + (
            f" {counted(untested, 'unit')} with under {FEWEST_INTERVALS} spikes left out." if untested else ""
        ),
        on_click=choose,
    )
    titles = {"intervals": "Intervals", "band": "95% band", "ks": "KS distance", "p": "p"}
    titles |= {"pairwise_ks": "Pairwise KS distance", "pairwise_p": "Pairwise p"} if both else {}
    formats = {title: "%.3g" for title in titles.values() if title != "Intervals"}
    display.table(fit_tabs.titled(table, titles).rename_axis("Unit"), "KS tests", formats=formats)


def _one_unit(checked: GoodnessOfFit, labels: list[str], members: list[str]) -> None:
    unit = st.selectbox(
        "Unit",
        labels,
        width=240,
        help="The two models differ only for members of a candidate.",
        **state.remembered("ks-unit", (members or [checked.table["p"].idxmin()])[0], labels.__contains__),
    )
    curve, band = checked.curve(unit), checked.table.loc[unit, "band"]
    curve = curve if unit in members else curve.drop(columns="hyperedge")
    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(
            figures.ks_plot(curve, band, difference=False),
            "KS plot",
            help="If the model is true, its intensity integrated between spikes is a unit exponential, "
            "and the curve follows the diagonal.",
            caption=f"Unit {unit}: {counted(len(curve), 'interval')}. The band holds 95% of true curves.",
        )
    with right:
        display.chart(
            figures.ks_plot(curve, band, difference=True),
            "KS plot less the diagonal",
            caption="Above the band on the left: fewer short intervals than the model expects, as with "
            "refractoriness. Below it: more, as with bursts.",
        )


def _label(shown: object, labels: list[str]) -> str | None:
    return next((label for label in labels if text.plotly(label) == str(shown)), None)


def rounded_up(bound: float) -> str:
    """Two digits of a bound, which rounding must not make tighter than it is."""
    return f"{float(Context(2, ROUND_CEILING).create_decimal(repr(float(bound)))):g}"


def show_convergence(analysis: Analysis, result: Fit) -> None:
    trace = compute.cached("Reading the trace", analysis.key, lambda _: result.trace)
    tolerance = result.tolerance
    steps = [
        f"{counted(last, 'step')} for the {name} model"
        for name, last in trace.groupby("model", sort=False)["step"].max().items()
    ]
    state_now = "Converged" if result.converged else "Not converged"
    display.statement(
        f"{state_now} after {' and '.join(steps)}: at this Δ and β, no weights fit better by more than "
        f"{rounded_up(result.gap)} nats."
    )
    left, right = st.columns(2, gap="medium")
    with left:
        display.chart(
            figures.trace(trace, "objective", "Penalised log-likelihood (nats)"),
            "Objective by step",
            caption="Circles are EM steps and diamonds Newton steps. A flat curve proves no optimum.",
        )
    with right:
        display.chart(
            figures.trace(trace, "gap", "Gap (nats)", tolerance),
            "Certified gap by step",
            caption=f"The gap bounds the distance to the optimum. The line is at {tolerance:g} nats.",
        )
    display.download_csv("Trace as CSV", "Trace", lambda: trace, type="tertiary")


def show_third_order(analysis: Analysis, result: Fit) -> None:
    if not fit_tabs.has_candidates(result, "compare its anchor term with a generic term of the same order"):
        return
    finding = st.container()
    refit = st.toggle(
        "Fit the other weights again",
        help="Off, one weight is added to the fixed pairwise fit, as in the paper. Both gains shrink.",
        **state.remembered("third-order-refit", True),
    )
    table = compute.cached(
        "Fitting the surrogate",
        (analysis.key, refit),
        lambda progress: compare_third_order(result, refit=refit, progress=progress),
    ).table
    with finding:
        display.statement(third_order_reading(table["margin"].tolist()))
        fit_tabs.warn_unless_converged(table)
    display.chart(
        figures.rival_gains(table.set_axis(fit_tabs.marked(table.index, analysis))),
        "Anchor term against the surrogate",
        caption="Each group is added alone, with one weight and no penalty. The surrogate is the product of "
        "the members' decaying traces, with no window or anchor. A margin is not a test."
        + fit_tabs.mark_key(analysis),
    )
    titles = {
        "anchor_gain": "Anchor gain (nats)",
        "product_gain": "Surrogate gain (nats)",
        "margin": "Margin (nats)",
        "anchor_weight": "Anchor weight (1/s)",
        "product_weight": "Surrogate weight (1/s)",
    }
    formats = {title: "%.2f" if "nats" in title else "%.4g" for title in titles.values()}
    display.table(fit_tabs.by_hyperedge(table, titles, analysis), "Gains and weights", formats=formats)


def third_order_reading(margins: list[float]) -> str:
    ahead, behind = sum(margin > 1 for margin in margins), sum(margin < -1 for margin in margins)
    if not ahead and not behind:
        return "The anchor term and the surrogate fit within 1 nat of each other, which favours neither."
    if len(margins) == 1:
        side = "better" if ahead else "worse"
        return f"The anchor term fits {abs(margins[0]):,.1f} nats {side} than the surrogate."
    return (
        f"By more than 1 nat, the anchor term fits better for {ahead} of these {len(margins)} groups, "
        f"and the surrogate for {behind or 'none'}."
    )
