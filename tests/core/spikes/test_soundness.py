"""Spike statistics against literal loops, and the soundness flags against known truths."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy.stats import binom

from hth_core import InputError, Recording, Trials
from hth_core.spikes.soundness import LEVEL, check_soundness
from hth_core.spikes.statistics import (
    correlogram,
    interspike_intervals,
    interval_histogram,
    rates_by_condition,
    rates_over_time,
)

RATE = 10_000  # The references work in whole ticks, where there is no rounding.
SEGMENTS = [(0, 3000), (3000, 5000), (5020, 9000), (15_000, 20_000)]
SEEN = {"a": SEGMENTS, "b": SEGMENTS, "c": [(1000, 3000), (3000, 4000), (4030, 5000), (16_000, 20_000)]}


def piece(label, tick):
    return next((n for n, (start, stop) in enumerate(SEEN[label]) if start <= tick < stop), None)


def awkward(seed):
    """Touching segments, short gaps, ties, a unit seen in part, and two copies of part of `a`."""
    rng = np.random.default_rng(seed)
    base = rng.integers(20_000, size=200)
    ticks = {"a": base} | {
        label: np.r_[rng.integers(20_000, size=60), base[:120] + rng.integers(-6, 7, 120)] for label in "bc"
    }
    ticks = {
        label: sorted({int(t) for t in train if piece(label, t) is not None})
        for label, train in ticks.items()
    }
    recording = Recording.from_trains(
        {label: np.divide(train, RATE) for label, train in ticks.items()},
        segments=np.divide(SEGMENTS, RATE),
        observed={"c": np.divide(SEEN["c"], RATE)},
        trials=Trials(np.divide(SEGMENTS, RATE), ["x", "y", "x", "y"]),
    )
    return ticks, recording


def seen_between(label, start, stop):
    return sum(max(0, min(stop, b) - max(start, a)) for a, b in SEEN[label]) / RATE


seeds = pytest.mark.parametrize("seed", range(4))


@seeds
def test_intervals_never_span_unobserved_time(seed):
    ticks, recording = awkward(seed)
    checked = check_soundness(recording).units
    for label, train in ticks.items():
        gaps = [b - a for a, b in pairwise(train) if piece(label, a) == piece(label, b)]
        assert interspike_intervals(recording, label) * RATE == pytest.approx(gaps)
        assert checked.loc[label, "violations"] == sum(gap < 15 for gap in gaps) / len(gaps)
        histogram = interval_histogram(recording, label)
        bins = (histogram[["start", "stop"]].to_numpy() * RATE).round(6)
        assert histogram["intervals"].tolist() == [sum(a <= gap < b for gap in gaps) for a, b in bins]
        assert histogram["intervals"].sum() == len(gaps)


@seeds
@pytest.mark.parametrize(("first", "second"), ["ab", "ca", "ac", "cc"])
def test_correlograms_count_each_pair(seed, first, second):
    ticks, recording = awkward(seed)
    narrower = "c" if "c" in (first, second) else "a"
    expected = [0] * 17
    for s in ticks[first]:
        for t in ticks[second]:
            is_itself = first == second and s == t
            if piece(narrower, s) == piece(narrower, t) is not None and abs(t - s) <= 85 and not is_itself:
                expected[8 + np.sign(t - s) * ((abs(t - s) + 4) // 10)] += 1
    assert correlogram(recording, first, second, width=1e-3, bins=8)["pairs"].tolist() == expected


@pytest.mark.parametrize("second", ["a", "b"])
def test_chance_is_what_independent_trains_give_in_short_trials(second):
    rng = np.random.default_rng(0)
    starts = np.arange(400.0)
    trains = {label: rng.choice(starts, 8000) + rng.uniform(0, 0.1, 8000) for label in "ab"}
    table = correlogram(
        Recording.from_trains(trains, segments=np.c_[starts, starts + 0.1]), "a", second, width=0.03, bins=4
    )
    assert table["pairs"].to_numpy() == pytest.approx(table["chance"].to_numpy(), rel=0.08)
    assert table["chance"].iloc[0] == 0


@seeds
def test_rates_are_per_observed_second(seed):
    ticks, recording = awkward(seed)
    rates = rates_over_time(recording, bins=8)
    for label, train in ticks.items():
        expected = [
            sum(a <= t < b for t in train) / seconds if (seconds := seen_between(label, a, b)) else np.nan
            for a, b in pairwise(range(0, 20_001, 2500))
        ]
        np.testing.assert_allclose(rates[label], expected)
    spikes = sum(piece("a", t) in (0, 2) for train in ticks.values() for t in train)
    seconds = sum(seen_between(label, *SEGMENTS[n]) for label in ticks for n in (0, 2))
    assert rates_by_condition(recording).loc["x"].tolist() == pytest.approx(
        [2, 0.698, spikes, spikes / seconds]
    )


@seeds
def test_shared_spikes_match_a_literal_count(seed):
    ticks, recording = awkward(seed)
    pairs = check_soundness(recording).pairs.set_index(["first", "second"])
    for first, second in combinations(ticks, 2):
        lags = [abs(s - t) for s in ticks[first] for t in ticks[second] if piece("a", s) == piece("a", t)]
        shared, chance = sum(lag <= 5 for lag in lags), sum(5 < lag <= 55 for lag in lags) / 10
        sparser = min(sum(piece(second, t) is not None for t in ticks[label]) for label in (first, second))
        is_flagged = (
            shared >= 3 * chance and 3 * binom.sf(shared - 1, shared + round(10 * chance), 1 / 11) < LEVEL
        )
        assert ((first, second) in pairs.index) == is_flagged
        if is_flagged:
            assert pairs.loc[(first, second)].tolist() == pytest.approx(
                [shared, chance, (shared - chance) / sparser]
            )
    assert ("a", "b") in pairs.index


def poisson(rng, rate, duration=100.0):
    return np.sort(rng.uniform(0, duration, rng.poisson(rate * duration)))


def steady(rng):
    return [poisson(rng, rate) for rate in (0.1, 0.3, 1, 3, 10, 30)]


def bursting(rng):
    return [(poisson(rng, 0.5)[:, None] + rng.exponential(0.02, 8)).ravel() for _ in range(6)]


def up_and_down(rng):
    is_up = rng.random(334) < 0.3
    return [train[is_up[(train / 0.3).astype(int)]] for train in (poisson(rng, 30) for _ in range(6))]


def shared_input(rng):
    drive = poisson(rng, 5)
    return [(drive + rng.exponential(0.01, len(drive)))[rng.random(len(drive)) < 0.7] for _ in range(6)]


def on_a_millisecond_grid(rng):
    return [poisson(rng, 20).round(3) for _ in range(6)]


@pytest.mark.parametrize("truth", [steady, bursting, up_and_down, shared_input, on_a_millisecond_grid])
def test_false_alarms_are_as_rare_as_stated(truth):
    rng, runs = np.random.default_rng(0), 150
    results = [
        check_soundness(Recording.from_trains(dict(enumerate(truth(rng))), 0, None)) for _ in range(runs)
    ]
    most = binom.ppf(0.999, runs, LEVEL)
    assert sum(len(result.pairs) > 0 for result in results) <= most
    assert sum(result.units["is_drifting"].any() for result in results) <= most


def with_dead_time(train):
    return train[np.diff(train, prepend=-1) > 0.002]


@seeds
def test_each_planted_fault_is_flagged_and_nothing_else(seed):
    rng = np.random.default_rng(seed)
    trains = {
        name: with_dead_time(poisson(rng, 10)) for name in ("clean", "source", "copy", "fading", "doubled")
    }
    copied = trains["source"][::10] + rng.uniform(0, 4e-4, len(trains["source"][::10]))
    trains["copy"] = with_dead_time(np.sort(np.r_[trains["copy"], copied]))
    trains["fading"] = trains["fading"][rng.uniform(0, 110, len(trains["fading"])) > trains["fading"]]
    trains["doubled"] = np.r_[trains["doubled"], trains["doubled"][::30] + 0.001]
    result = check_soundness(Recording.from_trains(trains, 0, 100.01))
    assert result.pairs[["first", "second"]].to_numpy().tolist() == [["source", "copy"]]
    assert result.pairs["share"].item() == pytest.approx(0.1, abs=0.015)
    assert list(result.units.query("is_violating").index) == ["doubled"]
    assert list(result.units.query("is_drifting").index) == ["fading"]
    quarters = np.histogram(trains["fading"], 4, (0, 100.01))[0]
    assert result.units.loc["fading", "drift"] == quarters.max() / quarters.min()
    for name, message in zip(["source with copy", "doubled", "fading"], result.warnings, strict=True):
        assert name in message
    assert result.among(["clean", "source"]).warnings == []


def test_unobserved_time_is_not_drift_but_silence_is():
    rng = np.random.default_rng(0)
    trains = {"lost": poisson(rng, 10, 40), "silent": poisson(rng, 10, 40)}
    units = check_soundness(Recording.from_trains(trains, 0, 100, observed={"lost": [(0, 40)]})).units
    assert units["is_drifting"].to_dict() == {"lost": False, "silent": True}


def test_units_that_are_empty_or_never_seen():
    observed = {"early": [(0, 1)], "late": [(8, 9)]}
    whole = Recording.from_trains({"empty": [], "early": [0.5], "late": [8.5]}, 0, 10, observed=observed)
    recording = whole.select(stop=5)
    assert check_soundness(recording).warnings == []
    assert rates_over_time(recording)["late"].isna().all()
    assert interval_histogram(recording, "late")["intervals"].sum() == 0
    assert correlogram(recording, "empty", "early")[["pairs", "chance"]].to_numpy().sum() == 0
    with pytest.raises(InputError, match="never observed"):
        correlogram(whole, "early", "late")


def test_absurdly_dense_spikes_are_said_not_to_be_checked():
    recording = Recording.from_trains({"a": np.linspace(0, 0.01, 200_000)})
    assert "not looked for" in check_soundness(recording).warnings[-1]


def test_the_drift_warning_counts_every_twofold_row_of_the_table():
    rng = np.random.default_rng(0)
    trains = {
        "lost": poisson(rng, 10, 40),
        "steady": poisson(rng, 10),
        "sparse": [5.0, 6.0, 30.0, 60.0, 90.0],
    }
    result = check_soundness(Recording.from_trains(trains, 0, 100))
    assert (result.units["drift"] >= 2).tolist() == [True, False, True]
    assert "in 2 units, and beyond chance in 1 of them: lost" in result.warnings[-1]
