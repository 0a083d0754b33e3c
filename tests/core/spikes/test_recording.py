import dataclasses
import pickle

import numpy as np
import pytest

from hth_core import InputError, Recording, Trials, fit
from hth_core.spikes import intervals
from tests.truths.streams import poisson


def test_repairs_are_made_and_counted():
    recording = Recording.from_trains({"a": [3, 1, 1, np.nan, 2], 7: []}, 0, 4)
    assert recording.labels == ("a", "7") and recording.trains["a"].tolist() == [1, 2, 3]
    text = " ".join(recording.notes)
    for phrase in ("Dropped 1 missing", "Sorted", "Merged 1 duplicate time", "1 empty unit"):
        assert phrase in text


def test_it_is_immutable_even_after_pickling():
    source = np.array([1.0, 2.0])
    recording = Recording.from_trains({"a": source}, 0, 3)
    source[0] = 0.5
    for each in (recording, pickle.loads(pickle.dumps(recording))):
        assert each.trains["a"][0] == 1
        with pytest.raises(ValueError, match="read-only"):
            each.trains["a"][0] = 0
        with pytest.raises(dataclasses.FrozenInstanceError):
            each.labels = ()


def test_any_one_spike_edit_changes_the_digest():
    recording = poisson(0, units=2, rate=2000)
    digests = {recording.digest}
    for spike in range(0, 190_000, 10_000):
        train = recording.trains["u1"].copy()
        train[spike] = np.nextafter(train[spike], np.inf)
        digests.add(Recording.from_trains(recording.trains | {"u1": train}, 0, 100).digest)
    assert len(digests) == 20


def test_spans_are_half_open_but_the_whole_keeps_its_last_spike():
    recording = Recording.from_trains({"a": [0.5, 1, 2, 3]})
    assert recording.select(start=1, stop=2).trains["a"].tolist() == [1]
    assert recording.select(start=2).trains["a"].tolist() == [2, 3]
    assert recording.select(stop=2).select(start=1).trains["a"].tolist() == [1]


def test_only_inferred_bounds_can_be_widened():
    assert Recording.from_trains({"a": [0.5, 3]}).select(stop=10).duration == 10
    stated = Recording.from_trains({"a": [0.5, 3]}, 0, 4).select(stop=10)
    assert stated.duration == 4 and "Cut the span" in stated.notes[-1]


def test_a_late_start_is_not_silence():
    assert Recording.from_trains({"a": 4397 + np.arange(100)}).t_start == 4397
    assert Recording.from_trains({"a": 0.3 + np.arange(100)}).t_start == 0


def test_the_busiest_units_are_judged_in_the_span():
    recording = Recording.from_trains({"a": [1, 2, 3], "b": [6, 7], "c": [8]}, 0, 10)
    assert recording.select(top_units=1).labels == ("a",)
    assert recording.select(start=5, top_units=2).labels == ("b", "c")


def test_trials_only_mark_time_until_asked_for():
    trials = Trials([[4, 6], [0, 2], [2, 3]], ["up", "up", "down"])
    recording = Recording.from_trains({"a": [1, 2, 3.5, 5, 6]}, 0, 10, trials=trials)
    assert recording.duration == 10
    up = recording.trials_only("up")
    assert up.segments.tolist() == [[0, 2], [4, 6]] and up.trains["a"].tolist() == [1, 5]
    assert "leaving out 3 spikes" in up.notes[-1]
    assert recording.trials_only().trains["a"].tolist() == [1, 2, 5]


def test_unobserved_time_is_not_silence():
    trains = poisson(0, units=2).trains
    trains["u1"] = trains["u1"][trains["u1"] < 30]
    recording = Recording.from_trains(trains, 0, 100, observed={"u1": [[0, 30]]})
    assert recording.units.loc["u1", "rate"] == len(trains["u1"]) / 30
    result = fit(recording, beta=10)
    assert result.log_likelihood == fit(poisson(0, units=2).select(stop=30), beta=10).log_likelihood
    assert "30 s of 100 s" in result.recording.notes[-1]
    assert fit(recording.select(["u0"]), beta=10).recording.duration == 100


@pytest.mark.parametrize("seed", range(5))
def test_interval_intersection_matches_pointwise_membership(seed):
    rng = np.random.default_rng(seed)
    first, second = (np.sort(rng.choice(40, 10, replace=False)).reshape(-1, 2).astype(float) for _ in "12")
    points = np.arange(40) + 0.5
    expected = [all(any(a < t < b for a, b in rows) for rows in (first, second)) for t in points]
    both = intervals.intersection(first, second)
    assert intervals.holds(both, points).tolist() == expected and intervals.length(both) == sum(expected)


@pytest.mark.parametrize(
    ("trains", "options", "message"),
    [
        ({}, {}, "at least one unit"),
        ({"a": []}, {}, "no spikes"),
        ({"a": ["x"]}, {}, "not plain numbers"),
        ({"a": [np.inf]}, {}, "infinite"),
        ({"a": np.ones((2, 2))}, {}, "flat list"),
        ({1: [1], "1": [2]}, {}, "used twice"),
        ({"a": [1, 9]}, {"t_stop": 5}, "1 spike outside"),
        ({"a": [1]}, {"t_start": 2, "t_stop": 2}, "stop after it starts"),
        ({"a": [1]}, {"segments": [[0, 2], [1, 3]]}, "overlap"),
    ],
)
def test_bad_input(trains, options, message):
    with pytest.raises(InputError, match=message):
        Recording.from_trains(trains, **options)
