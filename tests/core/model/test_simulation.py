from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from scipy.stats import kstest

from hth_core import InputError, Model, Recording, fit, simulate
from hth_core.model.steps import Drive, Steps
from tests import reference

ALPHA = [[2, 4, 0], [0, 1, 3], [3, 0, 0]]
TRUTH = Model("abc", mu=[2, 1, 3], alpha=ALPHA, beta=10, delta=0.1, edges={("a", "b"): 9, ("a", "b", "c"): 5})


def rescaled_intervals(model, recording, unit):
    """Brown et al. (2002): under the true model these are unit exponentials."""
    intervals, carried = [], 0.0
    for start, stop, spikes in reference.streams(recording):
        for begin, end in pairwise([start, *(t for t, n in spikes if n == unit), stop]):
            carried += reference.integrated_intensity(
                model, [s for s in spikes if s[0] < end], unit, begin, end
            )
            if end < stop:
                intervals.append(carried)
                carried = 0.0
    return intervals


def short_trials(count):
    # Short segments keep the quadratic reference quick.
    return Recording.from_trains({"a": []}, segments=[[2 * n, 2 * n + 1] for n in range(count)])


def test_time_rescaling_accepts_the_truth_and_rejects_a_model_without_hyperedges():
    recording = simulate(TRUTH, like=short_trials(60), seed=0)
    for model, fits in ((TRUTH, True), (replace(TRUTH, edges={}), False)):
        intervals = np.concatenate([rescaled_intervals(model, recording, unit) for unit in (0, 1)])
        assert (kstest(intervals, "expon").pvalue > 0.001) == fits


def test_time_rescaling_with_every_baseline_term():
    stimulus = Drive(Steps.periodic(0, 120, 1.0, 0.5), np.array([[0, 0, 14], [0, 6, 0], [0, 0, 0]]))
    model = replace(TRUTH, timescales={2.0: np.full((3, 3), 0.1)}, drives=(stimulus,), dead_times=0.02)
    recording = simulate(model, like=short_trials(50), seed=0)
    assert min(np.diff(train).min() for train in recording.trains.values()) > 0.02
    assert kstest(rescaled_intervals(model, recording, 0), "expon").pvalue > 0.001


def test_rates_match_the_stationary_solution_and_weights_are_recovered():
    model = replace(TRUTH, edges={})
    expected = np.linalg.solve(np.eye(3) - model.alpha.T / model.beta, model.mu)
    np.testing.assert_allclose(simulate(model, 8000).units["rate"], expected, rtol=0.04)
    fitted = fit(simulate(TRUTH, 4000), TRUTH.edges, beta=10, delta=0.1).model
    np.testing.assert_allclose(fitted.alpha, TRUTH.alpha, atol=0.3)
    np.testing.assert_allclose(list(fitted.edges.values()), [9, 5], atol=0.7)


def test_the_seed_fixes_the_spikes():
    first, again, other = (simulate(TRUTH, 10, seed=seed).digest for seed in (1, 1, 2))
    assert first == again != other


def test_refusals():
    with pytest.raises(InputError, match=r"explosive.* 1\.2\b"):
        simulate(Model("ab", mu=1, alpha=6, beta=10), 10)
    with pytest.raises(InputError, match="over 50,000,000 spikes"):
        simulate(TRUTH, 1e9)
    with pytest.raises(InputError, match="no inhibition"):
        Model("ab", mu=1, alpha=-1, beta=10)
