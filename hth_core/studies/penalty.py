"""Syn02: the ℓ1 path with one true hyperedge among five decoys."""

from dataclasses import replace

import numpy as np
import pandas as pd

from hth_core.diagnostics.sensitivity import penalty_path
from hth_core.model.edges import edge_name
from hth_core.model.parameters import Model
from hth_core.spikes.recording import Recording
from hth_core.studies.replicates import PAIR, Outcome, Plan, Row, fit_like, truth

DECOYS = (("0", "2"), ("1", "2"), ("2", "3"), ("0", "1", "2"), ("1", "2", "3"))
ETAS = np.logspace(-3, 1, 12)


def _path(model: Model, recording: Recording) -> list[Row]:
    path = penalty_path(fit_like(model, recording), ETAS)
    rows = path.rows[["eta", "active", "aic", "bic", "converged"]].assign(
        weight=path.weights[edge_name(PAIR)],
        largest_decoy=path.weights.drop(columns=edge_name(PAIR)).max(axis=1),
    )
    rows["true_alone"] = (rows["active"] == 1) & (rows["weight"] > rows["largest_decoy"])
    for criterion in ("aic", "bic"):
        rows[f"{criterion}_choice"] = rows.index == rows[criterion].idxmin()
    return rows.to_dict("records")


def penalty(plan: Plan) -> Outcome:
    model = truth([0.3] * 4, 0.3, PAIR, 0.4)
    model = replace(model, edges={**model.edges, **dict.fromkeys(DECOYS, 0.0)})
    runs = plan.runs("truth", {model.edges[PAIR]: model}, 500.0, _path)
    groups = runs.groupby("eta")
    shares = groups[["true_alone", "aic_choice", "bic_choice"]].mean().add_prefix("share_")
    table = pd.concat([groups[["weight", "largest_decoy", "active"]].mean(), shares], axis=1)
    aic, bic = (runs.loc[runs[f"{name}_choice"], "true_alone"].mean() for name in ("aic", "bic"))
    first, last = table.iloc[0], table.iloc[-1]
    finding = (
        f"From the least η to the greatest, the true weight goes from {first['weight']:.2f} to "
        f"{last['weight']:.2f} and the largest decoy from {first['largest_decoy']:.2f} to "
        f"{last['largest_decoy']:.2f}, on average. AIC ends with the true hyperedge alone in {aic:.0%} of "
        f"streams, and BIC in {bic:.0%}."
    )
    return Outcome(finding, table, runs)
