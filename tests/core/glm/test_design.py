"""The bins and the feature blocks, against literal sums."""

import gc
import tracemalloc

import numpy as np
import pytest
from scipy.interpolate import BSpline

from hth_core import Covariate, Recording, Trials, measure_effects
from hth_core.glm import FlexibleModel, Target, tuning_curve
from hth_core.glm.bins import LATENCY
from hth_core.glm.design import Design, Inputs
from hth_core.glm.features.couplings import SHORT_LAGS, TIMESCALES
from hth_core.glm.features.covariates import Splines
from hth_core.glm.features.stimulus import TrialAverages
from hth_core.glm.fit import fit_target
from hth_core.glm.held_out import forecast, split
from hth_core.glm.likelihood import Prediction
from hth_core.glm.link import link
from hth_core.inference.episodes import Timing, Trigger
from hth_core.inference.excess import measure
from hth_core.model import circuits
from hth_core.spikes import intervals
from tests.truths import long, shared_causes
from tests.truths.streams import awkward, poisson


@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize("seed", range(3))
def test_traces_are_literal_means_despite_ties_segments_and_epochs(seed, direction):
    recording = awkward(seed, segmented=True).during([(3.02, 6.02), (8.52, 11.02)])
    inputs = Inputs(recording, None, direction)
    design = Design(inputs, Target(0, (0, 1)))
    bins, whole = design.bins, awkward(seed, segmented=True)
    assert bins.exposures.sum() == pytest.approx(recording.duration, rel=1e-5)
    assert (bins.starts[1:] >= bins.stops[:-1]).all() and (bins.exposures <= bins.widths + 1e-6).all()
    train = direction * whole.trains["b"] + LATENCY
    for row in range(0, len(bins), 7):
        start, origin = bins.starts[row], bins.origins[row]
        times = start + bins.widths[row] * (np.arange(400) + 0.5) / 400
        lags = times[:, None] - train[(train <= start) & (train >= origin)]
        expected = [np.exp(-lags / scale).sum(axis=1).mean() for scale in TIMESCALES[:-1]]
        np.testing.assert_allclose(design.columns[design.places["unit 1"], row][:-1], expected, atol=2e-3)
        expected = [np.interp(lags.mean(axis=0), SHORT_LAGS, peak).sum() for peak in np.eye(5)[:4]]
        np.testing.assert_allclose(
            design.columns[design.places["unit 1, short lags"], row], expected, atol=1e-5
        )


@pytest.mark.parametrize("seed", range(4))
def test_the_links_derivatives_are_its_finite_differences(seed):
    rng = np.random.default_rng(seed)
    indices, weights = np.linspace(-3, 6, 300, dtype=np.float32), rng.normal(0, 0.4, 5)
    weights[0] = (0.0, 0.5, 1.0, 1.2)[seed]
    found, step = link(indices, weights), 2e-3
    slopes = (link(indices + step, weights).values - link(indices - step, weights).values) / (2 * step)
    np.testing.assert_allclose(found.slopes, slopes, atol=0.01, rtol=0.01)
    for derivative, move in zip(found.derivatives, step * np.eye(5), strict=True):
        change = link(indices, weights + move).values - link(indices, weights - move).values
        np.testing.assert_allclose(derivative, change / (2 * step), atol=0.02, rtol=0.02)


def test_the_link_spans_a_line_and_an_exponential():
    indices = np.linspace(-0.5, 3, 50, dtype=np.float32)
    np.testing.assert_allclose(np.exp(link(indices, np.zeros(5)).values), 1 + indices, rtol=1e-5)
    np.testing.assert_allclose(link(indices, np.r_[1.0, np.zeros(4)]).values, indices, atol=1e-6)


@pytest.mark.parametrize("length", [0.25, 1.0])
def test_short_trials_do_not_betray_the_targets_own_spikes(monkeypatch, length):
    """Marks of a stimulus that does nothing must explain nothing, and leave an effect as it was."""
    recording = circuits.delayed_synapses(0).draw(200, 12.0).recording
    design = FlexibleModel(recording, length).design(Target(0, (0, 1)))
    with_stimulus = Prediction(design, fit_target(design).weights).log_likelihood
    for name, place in design.places.items():
        design.columns[place] *= "stimulus" not in name
    # Its ten weights and eight folds can fit this much noise, and no more with more trials.
    assert with_stimulus - Prediction(design, fit_target(design).weights).log_likelihood < 20

    def measured():
        model = FlexibleModel(recording, length)
        return measure(model, Trigger.of(model.inputs, circuits.PAIR, Timing(0.02, 50.0)))

    # Trials also cut the bins finer, so the control keeps the cuts and loses only the columns.
    marked = measured()
    monkeypatch.setattr(
        TrialAverages, "relative_rates", lambda _, tally, reaches, bins: np.zeros((len(reaches), len(bins)))
    )
    control = measured()
    assert abs(marked.size.share - control.size.share) < 0.3 * control.standard_error


@pytest.mark.parametrize("kind", long.IRRELEVANT)
def test_something_irrelevant_leaves_the_excess_as_it_was(kind):
    """Left uncentred, its columns led the fit to another maximum, and to a false excess of 20 to 40%."""
    plain = circuits.brief_states(0).draw(300).recording
    first, second = (
        measure_effects(each, [circuits.PAIR], beta=50).table.iloc[0]
        for each in (plain, long.with_irrelevant(kind, plain, 0))
    )
    assert abs(first["excess"] - second["excess"]) < 0.5 * first["se"]


def test_the_held_out_likelihood_is_near_that_of_the_true_rate():
    """A rate that steps between 2 and 20 spikes/s with a covariate has a known likelihood."""
    rng, times = np.random.default_rng(0), np.arange(0, 400.01, 0.05)
    level = np.sin(times / 1.5)
    candidates = np.sort(rng.uniform(0, 400, 8000))

    def rate(when):
        return 2 * 10 ** ((np.sin(when / 1.5) + 1) / 2)

    train = candidates[rng.random(len(candidates)) < rate(candidates) / 20]
    recording = Recording.from_trains({"a": train}, 0, 400).with_covariates(level=Covariate(times, level))
    training, testing = split(recording, recording.segments)
    assert (training.duration, testing.duration) == pytest.approx((300, 100))
    grid = intervals.clock_time(testing.segments, np.arange(0, 100, 1e-3))
    truth = np.log(rate(testing.trains["a"])).sum() - 1e-3 * rate(grid).sum()
    blind = forecast(Inputs(training.with_covariates(level=None), None), 0, testing.segments)
    assert truth - 15 < forecast(Inputs(training, None), 0, testing.segments) < truth + 5
    assert blind < truth - 40


def test_the_splines_are_scipys():
    times = np.linspace(0, 100, 5001)
    splines = Splines(Covariate(times, times), np.array([[0.0, 100.0]]), 1000)
    values, pieces = np.linspace(1, 99, 40), len(splines) - 3
    knots = 0.1 + 99.8 * np.arange(-3, pieces + 4) / pieces
    expected = BSpline.design_matrix(values, knots, 3).toarray().T
    ours = splines.at(values)
    np.testing.assert_allclose(ours - ours[:, :1], expected - expected[:, :1], atol=2e-3)


def test_the_models_tuning_follows_the_observed_one_for_each_kind_of_behaviour():
    for family, name in (("Head-direction cells", "heading"), ("A cue at irregular times", "cue")):
        recording = shared_causes.FAMILIES[family](0).draw(150).recording
        recording = recording.with_covariates(**shared_causes.behaviour(family, 0, 150))
        curve = tuning_curve(FlexibleModel(recording), "u0", name).dropna()
        assert curve["observed"].max() > 5 * curve["observed"].min()
        assert np.corrcoef(curve["observed"], curve["model"])[0, 1] > 0.9
    states = poisson(0).with_covariates(state=Trials([(0, 30), (50, 100)], ["run", "rest"]))
    curve = tuning_curve(FlexibleModel(states), "u0", "state")
    assert curve["seconds"].round().tolist() == [30, 50]
    assert curve["observed"][0] == pytest.approx(len(states.select(stop=30).trains["u0"]) / 30, rel=1e-3)


def test_unobserved_time_is_not_silence():
    whole = circuits.delayed_synapses(0).draw(100).recording
    apart = {label: train + 500 * (train > 50) for label, train in whole.trains.items()}
    model, target = (
        FlexibleModel(Recording.from_trains(apart, segments=[(0, 50), (550, 600)])),
        Target(0, (0, 1)),
    )
    fitted = Prediction(model.design(target), model.fit(target).weights)
    assert fitted.design.bins.exposures.sum() == pytest.approx(100, rel=1e-4)
    assert fitted.expected.sum() == pytest.approx(len(apart["u0"]), rel=0.01)


def test_no_array_outlives_its_result():
    recording = circuits.refractory(0).draw(100, 30.0).recording
    measure_effects(recording.select(stop=50), beta=50).response()
    gc.collect()
    gc.disable()
    tracemalloc.start()
    try:
        effects = measure_effects(recording, beta=50)
        held = tracemalloc.get_traced_memory()[0]
        del effects
        assert held > 5e6 and tracemalloc.get_traced_memory()[0] < held / 10
    finally:
        tracemalloc.stop()
        gc.enable()
