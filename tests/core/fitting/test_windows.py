import numpy as np
import pytest

from hth_app import demo
from hth_core import Baseline, InputError, Recording, Trials, fit, score_windows
from hth_core.fitting.prediction import for_prediction
from tests.truths.streams import poisson

PAPER = {"beta": 2.0, "delta": 0.05, "eta": 1.0, "window": 20.0}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("self_excitation", [True, False])
def test_independent_poisson_trains_score_negative(seed, self_excitation):
    summary = score_windows(poisson(seed), top=[1, 2, 3], self_excitation=self_excitation, **PAPER).summary
    assert summary["scored"].tolist() == [5, 5, 5] and (summary["mean"] < 0).all()


def test_own_candidates_are_scored_on_each_second_half():
    recording, edges = poisson(0, units=3, duration=50), [("u0", "u1", "u2")]
    scores = score_windows(recording, edges, **PAPER)
    expected = [
        fit(recording.select(start=a, stop=a + 10), edges, beta=2, delta=0.05, eta=1) for a in (10, 30)
    ]
    assert scores.rows["delta_s"].tolist() == pytest.approx([result.delta_s for result in expected])
    assert scores.notes == ("The last 10 s do not fill a window, and are not scored.",)


def test_a_window_that_cannot_be_scored_says_why():
    trains = {label: train[(train < 10) | (train >= 30)] for label, train in poisson(0, 3).trains.items()}
    scores = score_windows(Recording.from_trains(trains, 0, 100), top=1, **PAPER)
    assert scores.rows["delta_s"].isna().tolist() == [True, True, False, False, False]
    assert "second half has 0 spikes" in scores.rows["reason"][0]
    assert "first half has no spikes" in scores.rows["reason"][1]
    assert scores.summary.loc[1, "scored"] == 3


def test_an_unforeseen_spike_is_finite_under_frozen_scoring():
    trains = poisson(0, 2, duration=20).trains | {"late": [15.0]}
    rows = score_windows(Recording.from_trains(trains, 0, 20), top=1, scoring="frozen", **PAPER).rows
    assert np.isfinite(rows["delta_s"]).all()


def test_windows_count_observed_time_only():
    times = np.concatenate([start + np.arange(1, 20) / 2 for start in (0, 50, 100, 150)])
    segments = [[0, 10], [50, 60], [100, 110], [150, 160]]
    rows = score_windows(
        Recording.from_trains({"a": times, "b": times}, segments=segments), top=1, **PAPER
    ).rows
    assert rows[["start", "stop", "test_spikes"]].to_numpy().tolist() == [[0, 60, 38], [100, 160, 38]]


def test_reuse_gives_the_same_scores():
    recording = poisson(1, 4)
    earlier = score_windows(recording, top=[1, 2], **PAPER)
    for changes in ({"delta": 0.2}, {"beta": 30.0}, {"window": 19.0}):
        options = {"top": [1, 2], **PAPER, **changes}
        reused, fresh = (
            score_windows(recording, reuse=earlier, **options),
            score_windows(recording, **options),
        )
        np.testing.assert_allclose(reused.rows["delta_s"], fresh.rows["delta_s"], atol=4e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [({"top": 1, "window": 500}, "into 0"), ({}, "either candidates"), ({"top": 9}, "only 3 of the 9 pairs")],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        score_windows(poisson(0, 3), **(PAPER | arguments))


def test_a_strong_baseline_is_sized_for_each_half():
    recording, triplet = demo("triplet"), ("n03", "n06", "n09")
    options = {"window": 50.0, "beta": 50.0}
    frozen = score_windows(
        recording, triplet, scoring="frozen", baseline=Baseline.strong(recording), **options
    )
    assert 4 < frozen.rows["delta_s"].mean() < 11 and not frozen.notes
    refit = score_windows(recording, triplet, baseline="strong", **options)
    last = fit(recording.select(start=275.0), triplet, beta=50.0, baseline="strong")
    assert refit.rows["delta_s"].iloc[-1] == pytest.approx(last.delta_s, abs=4e-3)


def test_a_baseline_made_by_hand_is_used_as_given_with_a_note_if_too_fine():
    recording, pair = poisson(0, 2, duration=20), ("u0", "u1")
    for steps, noted in ((2, False), (20, True)):
        baseline = Baseline(drift_steps=steps)
        scores = score_windows(recording, pair, window=20, beta=2, baseline=baseline)
        expected = fit(recording.select(start=10), pair, beta=2, baseline=baseline)
        assert scores.rows["gain"].item() == pytest.approx(expected.gain, abs=2e-3)
        assert any("fits noise" in note for note in scores.notes) == noted


def test_a_stimulus_that_does_not_repeat_in_a_half_is_left_out_with_a_note():
    recording = poisson(0, 2, duration=40)
    scores = score_windows(recording, top=1, baseline=Baseline.strong(recording, trial_length=8), **PAPER)
    assert scores.rows["delta_s"].notna().all() and "at least 32 s" in scores.notes[0]


def predicted_background(window, baseline, times):
    training = window.select(stop=window.duration / 2)
    # At this β no spike excites another, so the background is all there is.
    model = for_prediction(fit(training, beta=1e6, baseline=baseline).model, baseline, training, window)
    return model.mu[0] + sum(drive.rates[0, drive.steps.at(np.array(times))] for drive in model.drives)


def test_the_background_beyond_the_first_half():
    # Each period of 2 s has a second at 20 spikes/s and then one at 5.
    period = np.r_[np.arange(20) / 20, 1 + np.arange(5) / 5] + 0.01
    train = {"a": (2 * np.arange(20)[:, None] + period).ravel()}
    window = Recording.from_trains(train, 0, 40)
    repeating = predicted_background(window, Baseline(trial_bin=1, trial_length=2), [36.5, 37.5])
    assert repeating == pytest.approx([20, 5], rel=0.02)
    drifting = predicted_background(window, Baseline(drift_steps=20), [19.5, 30])
    assert drifting == pytest.approx([5, 12.5], rel=0.02)
    trials = Trials(2 * np.arange(20)[:, None] + [0, 2], ["seen"] * 19 + ["new"])
    marked = Recording.from_trains(train, 0, 40, trials=trials)
    unseen = predicted_background(marked, Baseline(trial_bin=1), [36.5, 38.5, 39.5])
    assert unseen == pytest.approx([20, 12.5, 12.5], rel=0.02)
