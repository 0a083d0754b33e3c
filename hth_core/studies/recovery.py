"""Syn01, Syn04 and Syn08: how well the weights come back."""

import numpy as np

from hth_core.model.parameters import Model
from hth_core.spikes.recording import Recording
from hth_core.studies import published
from hth_core.studies.replicates import (
    PAIR,
    Outcome,
    Plan,
    Row,
    accuracy,
    benchmark_truth,
    fit_like,
    measures,
    share_positive,
    truth,
)

STRENGTHS = (0.05, 0.1, 0.2, 0.4, 0.6, 0.8, 1.0, 1.5)
BETAS = (0.5, 1.0, 2.0, 4.0, 8.0)


def reported_parameters(model: Model) -> dict[str, float]:
    """The five weights of the paper's recovery table."""
    values = [*model.mu, model.alpha[2, 0], model.edges[PAIR]]
    return dict(zip(published.RECOVERY.index, map(float, values), strict=True))


def recovery(plan: Plan) -> Outcome:
    def measure(model: Model, recording: Recording) -> list[Row]:
        result, true = fit_like(model, recording), reported_parameters(model)
        shared = {"spikes": result.spikes, "gap": result.gap}
        return [
            {"parameter": name, "truth": true[name], "estimate": value, **shared}
            for name, value in reported_parameters(result.model).items()
        ]

    runs = plan.runs("beta", {1.0: benchmark_truth()}, 500.0, measure).drop(columns="beta")
    table = accuracy(runs["estimate"], runs["truth"], runs["parameter"])
    table.insert(0, "truth", runs.groupby("parameter")["truth"].first())
    table = table.join(published.RECOVERY.add_prefix("paper_"))
    error = np.sqrt(
        table["sd"] ** 2 / plan.replicates + table["paper_sd"] ** 2 / published.RECOVERY_REPLICATES
    )
    table["standard_errors_apart"] = (table["mean"] - table["paper_mean"]) / error
    edge = table.iloc[-1]
    finding = (
        f"The hyperedge weight of {edge['truth']:g} comes back as {edge['mean']:.3f} on average, with a "
        f"standard deviation of {edge['sd']:.3f}, from {runs['spikes'].mean():.0f} spikes a stream. Our five "
        f"means lie within {table['standard_errors_apart'].abs().max():.1f} standard errors of the paper's."
    )
    return Outcome(finding, table, runs)


def _measure(model: Model, recording: Recording) -> Row:
    return measures(fit_like(model, recording))


def strength(plan: Plan) -> Outcome:
    truths = {weight: truth([0.2] * 4, 0.2, PAIR, weight) for weight in STRENGTHS}
    runs = plan.runs("truth", truths, 200.0, _measure)
    table = accuracy(runs["weight"], runs["truth"], runs["truth"])
    groups = runs.groupby("truth")
    table["gain"] = groups["gain"].mean()
    table["share_positive"] = groups["delta_s"].agg(share_positive)
    weakest, strongest = table["share_positive"].iloc[[0, -1]]
    finding = (
        f"ΔS_cand is positive in {weakest:.0%} of streams at a true weight of {STRENGTHS[0]:g}, and in "
        f"{strongest:.0%} at {STRENGTHS[-1]:g}. A negative score does not show that there is no hyperedge."
    )
    return Outcome(finding, table, runs)


def timescale(plan: Plan) -> Outcome:
    truths = {beta: benchmark_truth(beta) for beta in BETAS}
    runs = plan.runs("beta", truths, 200.0, _measure)
    runs["truth"] = benchmark_truth().edges[PAIR]
    table = accuracy(runs["weight"], runs["truth"], runs["beta"])
    table.insert(0, "truth", runs["truth"].iloc[0])
    slow, fast = table["sd"].iloc[[0, -1]]
    finding = (
        f"The standard deviation of the fitted weight is {slow:.2f} at β = {BETAS[0]:g} and {fast:.2f} at "
        f"β = {BETAS[-1]:g}. Each completion adds up to weight/β spikes to a member, so a faster kernel "
        "leaves fewer spikes to learn from."
    )
    return Outcome(finding, table, runs)
