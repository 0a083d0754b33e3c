from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from hth_core import Baseline, InputError, Model, Recording, fit, simulate
from hth_core.diagnostics.rescaling import (
    goodness_of_fit,
    ks_band,
    ks_test,
    rescaled_intervals,
    uniform_quantiles,
)
from hth_core.model.baseline import dead_times
from hth_core.model.steps import Drive, Steps
from tests import reference
from tests.truths.models import syn01
from tests.truths.streams import awkward, random_model


def literal_intervals(model, recording, unit):
    rescaled, carried = [], 0.0
    for start, stop, spikes in reference.streams(recording):
        for time in (t for t, n in spikes if n == unit):
            rescaled.append(carried + reference.integrated_intensity(model, spikes, unit, start, time))
            start, carried = time, 0.0
        carried += reference.integrated_intensity(model, spikes, unit, start, stop)
    return rescaled


def p_value(model, recording, unit):
    return ks_test(uniform_quantiles(rescaled_intervals(model, recording, [unit])[unit]))[1]


@pytest.mark.parametrize(("seed", "segmented", "stronger"), [(0, 0, 0), (1, 1, 0), (2, 0, 1), (3, 1, 1)])
def test_rescaled_intervals_match_quadrature(seed, segmented, stronger):
    recording, rng = awkward(seed, segmented, spikes=14), np.random.default_rng(seed)
    model = random_model(seed, recording.labels, beta=3.0, delta=0.35)
    if stronger:
        steps = [Steps.periodic(2, 12, 1.3, 0.4), Steps.across(recording.segments, 3)]
        model = replace(
            model,
            timescales={0.7: rng.uniform(0, 0.2, (5, 5))},
            drives=tuple(Drive(each, rng.uniform(0, 2, (5, each.count))) for each in steps),
            dead_times=np.maximum(dead_times(recording), 0.03),
        )
    rescaled = rescaled_intervals(model, recording)
    for unit in (0, 1):
        assert rescaled["ab"[unit]] == pytest.approx(literal_intervals(model, recording, unit), abs=1e-8)
    assert len(rescaled["empty"]) == 0


@pytest.mark.parametrize("count", [5, 20, 3000])
def test_distance_p_value_and_band_agree_with_scipy(count):
    values = np.sort(np.random.default_rng(count).random(count) ** (1 + 1.5 / np.sqrt(count)))
    exact = stats.kstest(values, "uniform")
    distance, p = ks_test(values)
    assert distance == pytest.approx(exact.statistic)
    assert p == pytest.approx(exact.pvalue, abs=0.025)
    assert stats.kstwo.sf(ks_band(count), count) == pytest.approx(0.05, abs=0.002)


def test_a_true_model_passes_in_trials_shorter_than_its_intervals():
    model = syn01()
    like = Recording.from_trains({"a": []}, segments=[(2 * k, 2 * k + 1.5) for k in range(300)])
    p_values = [p_value(model, simulate(model, like=like, seed=seed), "a") for seed in range(100)]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_each_model_is_tested_on_its_own_intervals():
    result = fit(simulate(syn01(1.5), 1000), [("a", "b")], beta=1.0, delta=0.5)
    checked = goodness_of_fit(result)
    models = {("ks", "hyperedge"): result.model, ("pairwise_ks", "pairwise"): result.pairwise_model}
    for (column, name), model in models.items():
        for unit, rescaled in rescaled_intervals(model, result.recording).items():
            assert checked.table.loc[unit, column] == pytest.approx(stats.kstest(rescaled, "expon").statistic)
            assert checked.curve(unit)[name].to_numpy() == pytest.approx(stats.expon.cdf(np.sort(rescaled)))
    assert (checked.table["ks"] != checked.table["pairwise_ks"]).tolist() == [True, True, False]


def test_a_wrong_timescale_is_rejected():
    recording = simulate(Model(("a",), mu=5.0, alpha=25.0, beta=50.0), 200)
    wrong, right = (goodness_of_fit(fit(recording, beta=beta)).table["p"].item() for beta in (2.0, 50.0))
    assert wrong < 1e-6 < 0.01 < right


def test_dead_time_is_rejected_until_the_baseline_has_it():
    recording = simulate(Model(("a",), mu=50.0, alpha=0.0, beta=10.0, dead_times=0.005), 100)
    plain, stronger = (
        goodness_of_fit(fit(recording, beta=10.0, baseline=Baseline(dead_time=dead))).table["p"].item()
        for dead in (False, True)
    )
    assert plain < 1e-6 < 0.01 < stronger


def test_a_unit_with_too_few_spikes_is_not_tested():
    checked = goodness_of_fit(fit(awkward(0), [("c", "empty")], beta=3.0))
    assert checked.table["p"].isna().tolist() == [False] * 4 + [True]
    assert checked.curve("empty").empty
    with pytest.raises(InputError, match="'z' is not in this fit"):
        checked.curve("z")
