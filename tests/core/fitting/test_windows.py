import numpy as np
import pytest

from hth_core import InputError, Recording, fit, score_windows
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
