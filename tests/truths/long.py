"""Long recordings of five units, with or without a hyperedge on u0 + u1. A seed also draws the network."""

import heapq
import math
from functools import partial
from itertools import combinations

import numpy as np

from hth_core import Events, Recording, Trials
from hth_core.model import circuits
from hth_core.model.neurons import BETA, DELTA, STEP, Drawn

FAMILIES = {
    "Exponential link": circuits.exponential_link,
    "Hidden input to the pair": circuits.hidden_input,
    "Hidden input to all": partial(circuits.hidden_input, sharing=circuits.UNITS),
    "Brief shared states": circuits.brief_states,
    "Delayed synapses": circuits.delayed_synapses,
    "Bursts that add": circuits.bursting,
    "Bursts that multiply": circuits.rebounding,
    "Refractory, with inhibition": circuits.refractory,
}

IRRELEVANT = "events", "trials", "busy units", "many units"


def two_conditions(family, seed, seconds, weights):
    """Trials of 10 s alternate between two conditions. The second doubles every resting rate."""
    second = (np.arange(round(seconds / STEP)) * STEP // 10 % 2).astype(int)
    drawn = FAMILIES[family](seed).draw(seconds, np.array(weights, float)[second], gain=1.0 + second)
    marks = np.arange(0, seconds + 1, 10.0)
    trials = Trials(np.c_[marks[:-1], marks[1:]], np.arange(len(marks) - 1) % 2)
    return Recording.from_trains(drawn.recording.trains, 0, seconds, trials=trials)


def with_irrelevant(kind, recording, seed):
    """Something more for the model to allow for, which has no bearing on the spikes."""
    rng, seconds = np.random.default_rng([seed, 12]), recording.duration
    if kind == "events":
        return recording.with_covariates(cue=Events(np.arange(0.3, seconds, 2.0)))
    if kind == "trials":
        marks = np.arange(0, seconds + 1, 10.0)
        trials = Trials(np.c_[marks[:-1], marks[1:]])
        return Recording.from_trains(recording.trains, 0, seconds, trials=trials)
    count, rate = {"busy units": (7, 60), "many units": (60, 8)}[kind]
    more = {f"x{n}": np.sort(rng.uniform(0, seconds, rng.poisson(rate * seconds))) for n in range(count)}
    return Recording.from_trains(recording.trains | more, 0, seconds)


def rotated(real, seed, seconds, weight=0.0):
    """Five real trains of 2 spikes/s or more, each turned about the span by its own random offset."""
    rng, seconds = np.random.default_rng([seed, 5]), min(seconds, real.duration)
    start = real.t_start + rng.uniform(0, real.duration - seconds)
    inside = [train[(train >= start) & (train < start + seconds)] - start for train in real.trains.values()]
    busy = [train for train in inside if len(train) >= 2 * seconds]
    chosen = rng.choice(len(busy), circuits.UNITS, replace=False)
    trains = [np.sort((busy[unit] + rng.uniform(0, seconds)) % seconds) for unit in chosen]
    excess = 0.0
    if weight:
        trains[:2], excess = _planted(trains[:2], weight, seconds, rng)
    return Drawn(Recording.from_trains({f"u{n}": t for n, t in enumerate(trains)}, 0, seconds), excess)


def shuffled(real, seed, labels=None):
    """Five real trains, with each condition's trials dealt so that no two units keep one in common."""
    rng, (starts, stops) = np.random.default_rng([seed, 5]), real.trials.bounds.T
    conditions, trains = np.array(real.trials.conditions), {}
    orders = [rng.permutation(np.flatnonzero(conditions == name)) for name in np.unique(conditions)]
    for number, label in enumerate(labels or rng.choice(real.labels, circuits.UNITS, replace=False)):
        train, moved = real.trains[label], []
        for alike in orders:
            for source, place in zip(np.roll(alike, number), alike, strict=True):
                lags = train[(train >= starts[source]) & (train < stops[source])] - starts[source]
                moved.append(starts[place] + lags[lags < stops[place] - starts[place]])
        trains[f"u{number}"] = np.sort(np.concatenate(moved))
    return Recording.from_trains(trains, segments=real.trials.bounds, trials=real.trials)


def _planted(pair, weight, seconds, rng):
    """Extra spikes follow each completion, even one that they make, but never within 2 ms of a spike."""
    waiting = sorted((time, unit, None) for unit, train in enumerate(pair) for time in train.tolist())
    trains, completion, extra, expected = ([-math.inf], [-math.inf]), -math.inf, 0, 0.0
    while waiting:
        time, unit, cause = heapq.heappop(waiting)
        if cause is None:
            expected += math.exp(-BETA * (time - completion))
        elif cause != completion or time >= seconds or time - trains[unit][-1] < 0.002:
            continue
        extra += cause is not None
        trains[unit].append(time)
        if time - trains[1 - unit][-1] <= DELTA:
            completion = time
            for target in (0, 1):
                for lag in rng.exponential(1 / BETA, rng.poisson(weight / BETA)):
                    heapq.heappush(waiting, (time + lag, target, time))
    return [np.array(train[1:]) for train in trains], extra / expected


def _completions(recording, pair=("u0", "u1")):
    first, second = (recording.trains[unit] for unit in pair)
    ends = [
        a[np.searchsorted(b, a, "right") > np.searchsorted(b, a - DELTA)]
        for a, b in ((first, second), (second, first))
    ]
    return np.unique(np.concatenate(ends))


def _with_reader(recording, train, reader="u2"):
    trains = recording.trains | {reader: np.sort(train[train <= recording.t_stop])}
    return Recording.from_trains(trains, recording.t_start, recording.t_stop)


def each_rotated(real, seed):
    """Every unit, turned about the span by its own random offset."""
    rng, start, seconds = np.random.default_rng([seed, 5]), real.t_start, real.duration
    trains = {
        label: np.sort((train + rng.uniform(0, seconds)) % seconds) for label, train in real.trains.items()
    }
    return Recording.from_trains(
        {label: start + train for label, train in trains.items()}, start, start + seconds
    )


def commonest_pairs(recording, count):
    return sorted(combinations(recording.labels, 2), key=lambda pair: -len(_completions(recording, pair)))[
        :count
    ]


def with_reader(recording, pair, reader, weight, rng):
    """The pair's most recent completion adds `weight` spikes/s to another unit."""
    ends = _completions(recording, pair)
    causes = np.repeat(np.arange(len(ends)), rng.poisson(weight / BETA, len(ends)))
    added = ends[causes] + rng.exponential(1 / BETA, len(causes))
    added = added[added < np.r_[ends[1:], np.inf][causes]]
    return _with_reader(recording, np.r_[recording.trains[reader], added], reader)


def suppressed(recording, seed, loss=0.6, seconds=0.02):
    """u2 loses a share of its spikes for a while after each completion of u0 + u1."""
    train, ends = recording.trains["u2"], np.r_[-np.inf, _completions(recording)]
    is_exposed = train - ends[np.searchsorted(ends, train) - 1] <= seconds
    is_lost = np.random.default_rng([seed, 10]).random(len(train)) < loss
    return _with_reader(recording, train[~(is_exposed & is_lost)])


LAGS = {
    "2 to 5 ms": lambda rng, count: rng.uniform(0.002, 0.005, count),
    "At 40 ms": lambda rng, count: rng.normal(0.04, 0.005, count),
    "Fading over 150 ms": lambda rng, count: rng.exponential(0.15, count),
}


def answering(recording, seed, lags, spikes):
    """u2 fires a further spike after a share of the completions, at one of the `LAGS`."""
    rng, ends = np.random.default_rng([seed, 10]), _completions(recording)
    ends = ends[rng.random(len(ends)) < spikes]
    return _with_reader(recording, np.r_[recording.trains["u2"], ends + LAGS[lags](rng, len(ends))])
