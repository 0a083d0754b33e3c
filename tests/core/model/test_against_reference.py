"""The kernels against the literal equations."""

from dataclasses import replace

import numpy as np
import pytest

from hth_core import Baseline, Recording, Trials, fit, log_likelihood, score_windows
from hth_core.model.steps import Drive, Steps
from tests import reference
from tests.truths.streams import EDGES, awkward, random_model

every_stream = pytest.mark.parametrize(("seed", "segmented"), [(s, cut) for s in range(8) for cut in (0, 1)])


@every_stream
def test_log_likelihood(seed, segmented):
    recording = awkward(seed, segmented)
    model = random_model(seed, recording.labels)
    assert log_likelihood(model, recording) == pytest.approx(
        reference.log_likelihood(model, recording), 1e-11
    )


@pytest.mark.parametrize("segmented", [False, True])
def test_log_likelihood_with_every_baseline_term(segmented):
    rng = np.random.default_rng(1)
    recording = awkward(1, segmented, spikes=12)
    trials = Trials([[2, 4], [4, 5.5], [9, 11]], "xyx")
    steps = [Steps.in_trials(trials, 0.5), Steps.across(recording.segments, 3)]
    model = random_model(
        1,
        recording.labels,
        beta=3.0,
        delta=0.6,
        timescales={0.7: rng.uniform(0, 0.2, (5, 5))},
        drives=tuple(Drive(each, rng.uniform(0, 2, (5, each.count))) for each in steps),
        dead_times=[0.04, 0.0, 0.049, 0.01, 0.3],
    )
    assert log_likelihood(model, recording) == pytest.approx(reference.log_likelihood(model, recording), 1e-9)


@every_stream
def test_fit_reaches_the_optimum_and_reports_it(seed, segmented):
    recording = awkward(seed, segmented)
    truth, eta = random_model(seed, recording.labels), seed % 3 / 2
    result = fit(recording, EDGES, beta=truth.beta, delta=truth.delta, eta=eta)
    objective = result.log_likelihood - eta * result.edges["weight"].sum()

    assert result.converged and result.gap <= 1e-3
    assert result.log_likelihood == pytest.approx(reference.log_likelihood(result.model, recording), abs=1e-8)
    assert objective == pytest.approx(
        reference.best_objective(recording, EDGES, truth.beta, truth.delta, eta), abs=1e-3
    )
    assert result.pairwise_log_likelihood == pytest.approx(
        reference.best_objective(recording, [], truth.beta, truth.delta), abs=1e-3
    )


@every_stream
def test_completions_exposure_and_responsibilities(seed, segmented):
    recording = awkward(seed, segmented)
    result = fit(recording, EDGES, beta=4.0, delta=0.1)
    for edge, members in zip(EDGES, reference.edge_members(result.model), strict=True):
        parts = [
            (reference.completions(s, members, 0.1), stop) for _, stop, s in reference.streams(recording)
        ]
        row = result.edges.loc[" + ".join(edge)]
        assert result.completions(edge).tolist() == [time for times, _ in parts for time in times]
        assert row["exposure"] == pytest.approx(sum(reference.exposure(*part, 4.0) for part in parts))

    sources = reference.sources_at_spikes(result.model, recording)
    expected = sources / sources.sum(axis=1, keepdims=True)
    shares = result.responsibilities().drop(columns=["time", "unit"])
    np.testing.assert_allclose(shares, expected, atol=1e-10)
    np.testing.assert_allclose(result.edges["attributed"], expected[:, -len(EDGES) :].sum(axis=0), atol=1e-9)


def test_responsibilities_of_a_span_are_rows_of_the_whole():
    result = fit(awkward(0), EDGES, beta=4.0, delta=0.1)
    whole = result.responsibilities()
    expected = whole[(whole["time"] >= 4) & (whole["time"] < 6)].reset_index(drop=True)
    assert len(expected) and result.responsibilities(4, 6).equals(expected)


@pytest.mark.parametrize("seed", range(4))
def test_fit_with_a_strong_baseline(seed):
    recording = awkward(seed, seed % 2, spikes=12)
    baseline = Baseline(timescales=(1.0,), trial_bin=0.5, trial_length=2.0, drift_steps=2, dead_time=True)
    options = {"beta": 3.0, "delta": 0.6, "baseline": baseline}
    result = fit(recording, EDGES[:2], **options)
    assert result.converged
    assert result.log_likelihood == pytest.approx(reference.log_likelihood(result.model, recording), abs=1e-7)
    plain = fit(recording, EDGES[:2], method="em", max_steps=300, **options)
    assert plain.log_likelihood - 1e-3 <= result.log_likelihood <= plain.log_likelihood + plain.gap
    sources = reference.sources_at_spikes(result.model, recording)
    np.testing.assert_allclose(
        result.responsibilities().iloc[:, 2:], sources / sources.sum(axis=1, keepdims=True), atol=1e-10
    )


@every_stream
def test_one_em_step_is_the_papers_update(seed, segmented):
    recording = awkward(seed, segmented)
    options = {"beta": 3.0, "delta": 0.1, "eta": 0.5, "method": "em"}
    before, after = (fit(recording, EDGES[:3], max_steps=steps, **options).model for steps in (2, 3))
    x, cost = reference.linear_problem(recording, EDGES[:3], 3.0, 0.1)
    cost[-3:] += 0.5
    theta, expected = (np.r_[m.mu, m.alpha.ravel(), list(m.edges.values())] for m in (before, after))
    attributed = (x * theta / (x @ theta)[:, None]).sum(axis=0)
    np.testing.assert_allclose(
        np.divide(attributed, cost, out=0 * cost, where=cost > 0), expected, atol=1e-10
    )


@pytest.mark.parametrize("seed", range(3))
def test_frozen_score_is_a_prediction_with_history(seed):
    recording = awkward(seed, spikes=60).select(["a", "b", "c"])
    options = {"beta": 3.0, "delta": 0.1}
    row = score_windows(recording, EDGES[:3], window=10, scoring="frozen", **options).rows.iloc[0]
    first = recording.select(stop=7)
    trained = fit(first, EDGES[:3], **options)
    with_edges, without = (
        reference.log_likelihood(model, recording) - reference.log_likelihood(model, first)
        for model in (replace(m, mu=np.maximum(m.mu, 1 / 5)) for m in (trained.model, trained.pairwise_model))
    )
    test_spikes = sum((train >= 7).sum() for train in recording.trains.values())
    assert row["test_spikes"] == test_spikes
    assert row["delta_s"] == pytest.approx(2 * (with_edges - without) - 3 * np.log(test_spikes), abs=1e-8)


def test_conventions_on_a_worked_example():
    # 0.3 - 0.2 is not 0.1 in floating point; the spikes at 0.5 are tied; the last spike is on the bound.
    recording = Recording.from_trains({"a": [0.2, 0.5, 1.0], "b": [0.3, 0.5]}, 0.0, 1.0)
    result = fit(recording, [("b", "a")], beta=2.0, delta=0.1)
    assert result.spikes == 5 and result.candidates == (("a", "b"),)
    assert result.completions(("a", "b")).tolist() == [0.3, 0.5]
    assert result.edges["exposure"].iloc[0] == pytest.approx((2 - np.exp(-0.4) - np.exp(-1.0)) / 2)
