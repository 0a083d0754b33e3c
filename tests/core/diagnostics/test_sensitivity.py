import math
import pickle

import numpy as np
import pandas as pd
import pytest

from hth_core import Baseline, InputError, Model, WindowScores, fit, simulate
from hth_core.diagnostics.sensitivity import (
    leave_one_out,
    penalty_path,
    silencing_penalty,
    sweep,
)
from tests import reference
from tests.truths.streams import awkward

CANDIDATES = [("a", "b"), ("a", "c"), ("a", "b", "c"), ("d", "e")]


@pytest.fixture(scope="module")
def result():
    edges = {("a", "b"): 0.5, ("d", "e"): 0.4}
    truth = Model(tuple("abcde"), mu=0.3, alpha=0.03, beta=1.0, delta=0.5, edges=edges)
    return fit(simulate(truth, 3000, seed=0), CANDIDATES, beta=1.0, delta=0.5)


class Pickling:
    def map(self, function, items, progress=None):
        yield from (pickle.loads(pickle.dumps(function))(item) for item in items)


def test_every_cell_is_the_optimum_of_its_own_settings():
    recording, edges = awkward(1, segmented=True), [("a", "b"), ("a", "b", "c")]
    rows = sweep(fit(recording, edges, beta=3.0), betas=[20, 1, 3], deltas=[0.05, 0.35]).rows
    assert list(zip(rows["beta"], rows["delta"], strict=True)) == [
        (beta, delta) for beta in (1, 3, 20) for delta in (0.05, 0.35)
    ]
    for row in rows.itertuples():
        best = reference.best_objective(recording, edges, row.beta, row.delta)
        pairwise = reference.best_objective(recording, [], row.beta, row.delta)
        assert row.log_likelihood == pytest.approx(best, abs=2e-3)
        assert row.delta_s == pytest.approx(2 * (best - pairwise) - 2 * math.log(recording.spikes), abs=5e-3)


@pytest.mark.parametrize("executor", [None, Pickling()])
def test_a_sweep_keeps_the_other_settings(result, executor):
    options = {"delta": 0.25, "eta": 3.0, "self_excitation": False, "baseline": Baseline(drift_steps=3)}
    swept = sweep(fit(result.recording, CANDIDATES, beta=1.0, **options), betas=[2.0], executor=executor)
    direct = fit(result.recording, CANDIDATES, beta=2.0, **options)
    assert swept.rows["log_likelihood"].item() == pytest.approx(direct.log_likelihood, abs=0.02)
    assert swept.weights.iloc[0].to_numpy() == pytest.approx(direct.edges["weight"].to_numpy(), abs=2e-3)


def test_the_likelihood_peaks_at_the_truth(result):
    rows = sweep(result, betas=[0.25, 1, 4], deltas=[0.1, 0.5, 2]).rows
    assert rows.loc[rows["log_likelihood"].idxmax(), ["beta", "delta"]].tolist() == [1, 0.5]


def test_the_path_shrinks_to_nothing_and_bic_keeps_the_planted_groups(result):
    path = penalty_path(result)
    assert (np.diff(path.weights.sum(axis=1)) < 1e-3).all()
    assert path.rows.iloc[-1][["active", "aic", "bic"]].tolist() == pytest.approx([0, 0, 0], abs=3e-3)
    chosen = path.weights.loc[path.rows["bic"].idxmin()]
    assert chosen[chosen > 0].index.tolist() == ["a + b", "d + e"]
    edge = penalty_path(result, silencing_penalty(result) * np.array([0.9, 1.01]))
    assert (edge.rows["active"] > 0).tolist() == [True, False]


def test_information_criteria_follow_their_definitions(result):
    row = penalty_path(result, [5.0]).rows.iloc[0]
    direct = fit(result.recording, CANDIDATES, beta=1.0, delta=0.5, eta=5.0)
    active = (direct.edges["weight"] > 0).sum()
    assert row["aic"] == pytest.approx(2 * active - 2 * direct.gain, abs=0.01)
    assert row["bic"] == pytest.approx(active * math.log(direct.spikes) - 2 * direct.gain, abs=0.01)


def test_leaving_one_out_equals_fitting_without_it(result):
    for edge, row in zip(CANDIDATES, leave_one_out(result).table.itertuples(), strict=True):
        without = fit(result.recording, [other for other in CANDIDATES if other != edge], beta=1.0, delta=0.5)
        alone = fit(result.recording, [edge], beta=1.0, delta=0.5)
        assert row.gain_lost == pytest.approx(result.gain - without.gain, abs=3e-3)
        assert row.delta_s_without == pytest.approx(without.delta_s, abs=6e-3)
        assert row.delta_s_alone == pytest.approx(alone.delta_s, abs=6e-3)


def test_an_unfinished_fit_is_reported(result):
    early = fit(result.recording, CANDIDATES, beta=1.0, delta=0.5, method="em", max_steps=3)
    assert not any(each.converged for each in (sweep(early), penalty_path(early, [1]), leave_one_out(early)))
    assert all(each.converged for each in (sweep(result), penalty_path(result, [1]), leave_one_out(result)))


def test_recurring_groups_count_scored_windows_only():
    ab, cd, ef = ("a", "b"), ("c", "d"), ("e", "f")
    rows = [(1, (cd,), 1), (2, (cd, ab), -1), (1, (ab,), 2), (2, (ab, ef), 0), (1, (ef,), np.nan)]
    scores = WindowScores(pd.DataFrame(rows, columns=["top", "candidates", "delta_s"]), 1.0, ())
    assert scores.recurring.to_numpy().tolist() == [[ab, 1, 2], [cd, 1, 1], [ef, 0, 1]]


def test_bad_input_is_named(result):
    with pytest.raises(InputError, match="deltas is empty"):
        sweep(result, deltas=[])
    with pytest.raises(InputError, match="beta must be greater than 0"):
        sweep(result, betas=[1, 0])
    with pytest.raises(InputError, match="no candidate"):
        penalty_path(fit(result.recording, beta=1.0))
