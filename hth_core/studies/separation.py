"""Syn05 and Syn06: whether the likelihood tells a hyperedge from none, and finds its window."""

import pandas as pd

from hth_core.model.parameters import Model
from hth_core.spikes.recording import Recording
from hth_core.studies import published
from hth_core.studies.replicates import (
    DELTA,
    PAIR,
    Outcome,
    Plan,
    Row,
    fit_like,
    measures,
    share_positive,
    truth,
)

SIGNAL, NULL = (truth([0.3] * 3, 0.3, PAIR, weight) for weight in (0.4, 0.0))


def comparison(model: Model, recording: Recording) -> Row:
    """Syn05 on one stream."""
    return measures(fit_like(model, recording))


def window_profile(model: Model, recording: Recording) -> list[Row]:
    """Syn06 on one stream."""
    rows, result = [], None
    for delta in published.WINDOW.index:
        result = fit_like(model, recording, delta=delta, reuse=result)
        rows.append({"delta": delta, "log_likelihood": result.log_likelihood, **measures(result)})
    return rows


def separation(plan: Plan) -> Outcome:
    paper = published.SEPARATION
    runs = plan.runs("truth", dict(zip(paper.index, (SIGNAL, NULL), strict=True)), 500.0, comparison)
    groups = runs.groupby("truth", sort=False)
    table = groups[["spikes", "weight", "gain", "delta_s"]].mean()
    table["delta_s_sd"] = groups["delta_s"].std()
    table["share_positive"] = groups["delta_s"].agg(share_positive)
    found, false = table["share_positive"]
    finding = (
        f"ΔS_cand is positive in {found:.0%} of the streams with the hyperedge, and in {false:.0%} of those "
        "without. One stream of each kind cannot show how often it errs either way."
    )
    return Outcome(finding, table.join(paper[["weight", "gain", "delta_s"]].add_prefix("paper_")), runs)


def window(plan: Plan) -> Outcome:
    runs = plan.runs("true_delta", {DELTA: SIGNAL}, 500.0, window_profile)
    best = runs.groupby("replicate")["gain"].transform("max")
    runs["below_best"] = best - runs["gain"]
    # A stream in which no window gains anything has no best window.
    runs["best"] = (runs["below_best"] == 0) & (best > runs["gap"])
    groups, paper = runs.groupby("delta"), published.WINDOW
    table = pd.DataFrame(
        {
            "weight": groups["weight"].mean(),
            "gain": groups["gain"].mean(),
            "below_best": groups["below_best"].mean(),
            "share_best": groups["best"].mean(),
            "paper_weight": paper["weight"],
            "paper_below_best": paper["log_likelihood"].max() - paper["log_likelihood"],
        }
    )
    elsewhere = table["weight"].drop(DELTA).max()
    finding = (
        f"The true Δ = {DELTA:g} s has the highest likelihood of the five in "
        f"{table.loc[DELTA, 'share_best']:.0%} of streams. The mean fitted weight is "
        f"{table.loc[DELTA, 'weight']:.2f} there, and at most {elsewhere:.2f} at another Δ."
    )
    return Outcome(finding, table, runs)
