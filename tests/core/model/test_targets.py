"""Hyperedges with targets of their own, in every analysis, against the literal equations."""

import copy
import math
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import hth_core as core
from hth_core import Baseline, Hyperedge, InputError, Model, fit, log_likelihood, simulate
from hth_core.diagnostics.sensitivity import leave_one_out, penalty_path, silencing_penalty
from hth_core.diagnostics.third_order import compare_third_order
from tests import reference
from tests.core.diagnostics.test_rescaling import literal_intervals
from tests.core.diagnostics.test_third_order import product
from tests.core.diagnostics.test_uncertainty import literal_profile
from tests.core.model.test_simulation import rescaled_intervals, short_trials
from tests.truths.streams import awkward, random_model

READER = Hyperedge(("a", "b"), targets=("c",))
# One group three times over, targets that overlap the members, and a target that never fires.
EDGES = [
    READER,
    ("a", "b"),
    Hyperedge(("a", "b"), ("b", "c", "d")),
    Hyperedge(("b", "c", "d"), ("d",)),
    Hyperedge(("a", "c"), ("empty",)),
]
TRUTH = Model("abcd", mu=[4, 4, 1, 1], alpha=0.5, beta=10, delta=0.1, edges={READER: 9, EDGES[3]: 4})
SETTINGS = {"beta": 3.0, "delta": 0.35}

every_stream = pytest.mark.parametrize(("seed", "segmented"), [(s, cut) for s in range(3) for cut in (0, 1)])


@pytest.fixture(scope="module")
def planted():
    return fit(simulate(TRUTH, 25, seed=0), [READER, ("a", "b")], beta=10, delta=0.1)


def best(result, edges, **changes):
    options = {"beta": result.beta, "delta": result.delta} | changes
    return reference.best_objective(result.recording, edges, **options)


@every_stream
def test_the_likelihood_and_the_certified_optimum(seed, segmented):
    recording = awkward(seed, segmented)
    model, eta = random_model(seed, recording.labels, EDGES), seed / 2
    assert log_likelihood(model, recording) == pytest.approx(
        reference.log_likelihood(model, recording), 1e-11
    )
    optimum = reference.best_objective(recording, EDGES, eta=eta, **SETTINGS)
    for method in ("newton", "em"):
        result = fit(recording, EDGES, eta=eta, method=method, max_steps=200, **SETTINGS)
        objective = result.log_likelihood - eta * result.edges["weight"].sum()
        assert result.converged or method == "em"
        assert optimum - min(result.gap, 0.1) - 1e-6 <= objective <= optimum + 1e-5
        assert list(result.model.edges) == EDGES
        assert result.log_likelihood == pytest.approx(reference.log_likelihood(result.model, recording))
        sources = reference.sources_at_spikes(result.model, recording)
        shares = sources / sources.sum(axis=1, keepdims=True)
        np.testing.assert_allclose(result.responsibilities().iloc[:, 2:], shares, atol=1e-10)
        np.testing.assert_allclose(
            result.edges["attributed"], shares[:, -len(EDGES) :].sum(axis=0), atol=1e-9
        )


def test_a_targets_dead_time_is_not_exposure():
    recording = simulate(replace(TRUTH, dead_times=[0.01, 0.02, 0.03, 0.04]), like=short_trials(12))
    result = fit(recording, EDGES[:4], beta=10, delta=0.1, baseline=Baseline(dead_time=True, drift_steps=2))
    assert result.converged and result.model.edges[READER] > 0
    assert result.log_likelihood == pytest.approx(reference.log_likelihood(result.model, recording), abs=1e-7)


def test_targets_survive_tables_copies_and_reuse(planted):
    recording = awkward(0)
    result = fit(recording, EDGES, **SETTINGS)
    table = result.edges
    assert table.columns[-1] == "targets" and table.index.is_unique
    assert table.loc["a + b → c", ["members", "targets"]].tolist() == [("a", "b"), ("c",)]
    assert table.loc["a + b", "targets"] == ("a", "b") and table["exposure"].iloc[:3].nunique() == 1
    assert result.refit(candidates=table).candidates == result.candidates
    for same in (pickle.loads(pickle.dumps(READER)), copy.deepcopy(READER), Hyperedge(READER)):
        assert same.targets == ("c",) and same == READER != ("a", "b")
    plain = fit(planted.recording, ("a", "b"), **SETTINGS)
    fresh = fit(planted.recording, READER, **SETTINGS)
    assert plain.refit(candidates=READER).gain == fresh.gain != pytest.approx(plain.gain, abs=0.1)
    assert type(plain.refit(candidates=Hyperedge(("b", "a"), ("a", "b"))).candidates[0]) is tuple
    assert (
        fit(recording, READER).completions(("b", "a")).tolist()
        == fit(recording, ("a", "b")).completions(READER).tolist()
    )


def test_sweep_penalty_path_and_leave_one_out(planted):
    edges, pairwise = planted.candidates, best(planted, [])
    assert planted.delta_s > 0
    swept = core.sweep(planted, deltas=0.05).rows.iloc[0]
    assert swept["gain"] == pytest.approx(best(planted, edges, delta=0.05) - pairwise, abs=3e-3)
    weights = penalty_path(planted, silencing_penalty(planted) * np.array([0.9, 1.01])).weights
    assert (weights["a + b → c"] > 0).tolist() == [True, False]
    lost = leave_one_out(planted).table.loc["a + b → c", "gain_lost"]
    assert lost == pytest.approx(planted.log_likelihood - best(planted, edges[1:]), abs=3e-3)


def test_intervals(planted):
    row = core.weight_intervals(planted).table.loc["a + b → c"]
    x, cost = reference.linear_problem(planted.recording, planted.candidates, 10, 0.1)
    top, *ends = (literal_profile(x, cost, len(cost) - 2, row[name]) for name in ("weight", "lower", "upper"))
    assert top - np.array(ends) == pytest.approx(stats.chi2.ppf(0.95, 1) / 2, abs=0.015)


def test_a_target_that_never_fires_has_a_bounded_weight():
    result = fit(awkward(0), EDGES[-1], **SETTINGS)
    row = core.weight_intervals(result).table.iloc[0]
    assert row["converged"] and row["weight"] == 0
    assert row["upper"] * result.edges["exposure"].item() == pytest.approx(
        stats.chi2.ppf(0.95, 1) / 2, rel=0.01
    )
    assert compare_third_order(result).table["margin"].item() == 0


def test_goodness_of_fit_follows_the_target():
    recording = simulate(TRUTH, like=short_trials(8), seed=0)
    result = fit(recording, READER, beta=10, delta=0.1)
    table = core.goodness_of_fit(result).table
    expected = stats.kstest(literal_intervals(result.model, recording, 2), "expon").statistic
    assert table.loc["c", "ks"] == pytest.approx(expected, abs=1e-7)
    assert (table["ks"] != table["pairwise_ks"]).tolist() == [False, False, True, False]


def test_the_third_order_term_drives_the_target(planted):
    row = compare_third_order(planted, refit=False).table.loc["a + b → c"]
    ((_, stop, spikes),) = reference.streams(planted.recording)
    rates = reference.sources_at_spikes(planted.pairwise_model, planted.recording).sum(axis=1)
    ratios = [
        product(spikes, (0, 1), 10, t) / rate for (t, n), rate in zip(spikes, rates, strict=True) if n == 2
    ]
    knots = [t for t, n in spikes if n < 2]
    exposure = sum(
        product(spikes, (0, 1), 10, t + 1e-12) * -math.expm1(-20 * (following - t)) / 20
        for t, following in zip(knots, [*knots[1:], stop], strict=True)
    )
    weight = row["product_weight"]
    assert weight > 0
    assert row["product_gain"] == pytest.approx(np.log1p(weight * np.array(ratios)).sum() - weight * exposure)


def test_windows(planted):
    recording, options = planted.recording, {"beta": 10, "delta": 0.1}
    first, second = recording.select(stop=12.5), recording.select(start=12.5)
    scores = core.score_windows(recording, READER, window=25, **options)
    with_edge, without = (reference.best_objective(second, each, **options) for each in ([READER], []))
    assert scores.rows["gain"].item() == pytest.approx(with_edge - without, abs=3e-3)
    assert scores.rows["candidates"].item() == (READER,) and scores.recurring.index == ["a + b → c"]
    trained = fit(first, READER, tolerance=1e-8, **options)
    with_edge, without = (
        reference.log_likelihood(model, recording) - reference.log_likelihood(model, first)
        for model in (
            replace(m, mu=np.maximum(m.mu, 1 / 12.5)) for m in (trained.model, trained.pairwise_model)
        )
    )
    frozen = core.score_windows(recording, READER, window=25, scoring="frozen", **options)
    assert frozen.rows["gain"].item() == pytest.approx(with_edge - without, abs=0.05)


def test_the_simulator_by_time_rescaling_and_recovery():
    recording = simulate(TRUTH, like=short_trials(50), seed=0)
    for model, fits in ((TRUTH, True), (replace(TRUTH, edges={("a", "b"): 9}), False)):
        assert (stats.kstest(rescaled_intervals(model, recording, 2), "expon").pvalue > 0.001) == fits
    truth = replace(TRUTH, edges={**TRUTH.edges, EDGES[2]: 3, ("a", "b"): 0})
    fitted = fit(simulate(truth, 5000), truth.edges, beta=10, delta=0.1).model
    np.testing.assert_allclose(list(fitted.edges.values()), [9, 4, 3, 0], atol=0.5)
    np.testing.assert_allclose(fitted.alpha, truth.alpha, atol=0.25)


def test_refusals(planted):
    with pytest.raises(InputError, match=r"CP weights .* a \+ b → c"):
        core.fit_cp(planted, 1)
    for candidates, message in (
        (Hyperedge(("a", "b"), "z"), "Unit 'z' is not in"),
        ([READER, Hyperedge(("b", "a"), "c")], "given twice"),
        (Hyperedge(("a",), "c"), "two or more"),
    ):
        with pytest.raises(InputError, match=message):
            planted.refit(candidates=candidates)
    with pytest.raises(InputError, match="distinct targets"):
        Hyperedge(("a", "b"), [])
