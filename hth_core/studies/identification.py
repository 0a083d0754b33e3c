"""Syn09 and Syn10: finding a triplet, and telling its anchor from a generic third-order term."""

import numpy as np

from hth_core.diagnostics.third_order import compare_third_order
from hth_core.model.parameters import Model
from hth_core.spikes.recording import Recording
from hth_core.studies.replicates import TRIPLE, Outcome, Plan, Row, fit_like, measures, share_positive, truth

TRUTHS = {weight: truth([0.3] * 4, 0.0, TRIPLE, weight) for weight in (0.0, 0.4, 0.6, 0.8)}
DURATION = 600.0
STRONG_PAIR = 0.02


def nominated_units(pairwise: Model) -> set[str]:
    """The units of the pairs whose mean weight exceeds 0.02. Any group among them is nominated."""
    strong = (pairwise.alpha + pairwise.alpha.T) / 2 > STRONG_PAIR
    return {pairwise.labels[unit] for unit in np.flatnonzero(strong.any(axis=0))}


def identification(plan: Plan) -> Outcome:
    def measure(model: Model, recording: Recording) -> Row:
        result = fit_like(model, recording)
        return {**measures(result), "nominated": nominated_units(result.pairwise_model) >= set(TRIPLE)}

    runs = plan.runs("truth", TRUTHS, DURATION, measure)
    table = runs.groupby("truth").agg(
        share_nominated=("nominated", "mean"),
        weight=("weight", "mean"),
        sd=("weight", "std"),
        gain=("gain", "mean"),
        share_positive=("delta_s", share_positive),
    )
    null, weak = table.iloc[0], table.iloc[1]
    finding = (
        f"At a true weight of {weak.name:g} the triplet is nominated in {weak['share_nominated']:.0%} of "
        f"streams, and its ΔS_cand is positive in {weak['share_positive']:.0%}. With no hyperedge at all it "
        f"is nominated in {null['share_nominated']:.0%}: nomination is not evidence."
    )
    return Outcome(finding, table, runs)


def third_order(plan: Plan) -> Outcome:
    def measure(model: Model, recording: Recording) -> list[Row]:
        table = compare_third_order(fit_like(model, recording), refit=False).table
        return table[["anchor_gain", "product_gain", "margin", "converged"]].to_dict("records")

    runs = plan.runs("truth", TRUTHS, DURATION, measure)
    groups = runs.groupby("truth")
    table = groups[["anchor_gain", "product_gain", "margin"]].mean()
    table["margin_error"] = groups["margin"].sem()
    null, strong = table.iloc[0], table.iloc[-1]
    finding = (
        f"The anchor's lead over the third-order term is {null['margin']:.2f} ± {null['margin_error']:.2f} "
        f"nats with no hyperedge, and {strong['margin']:.2f} ± {strong['margin_error']:.2f} at a true weight "
        f"of {strong.name:g} (mean ± standard error). The streams come from the anchor model, so this says "
        "that the two can be told apart, and nothing about which suits neurons."
    )
    return Outcome(finding, table, runs)
