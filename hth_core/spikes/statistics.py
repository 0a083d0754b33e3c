"""Intervals, correlograms and rates. No interval or lag spans time that was not observed."""

import numpy as np
import pandas as pd

from hth_core.spikes import intervals
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import Floats, Ints
from hth_core.support.errors import InputError, positive, whole
from hth_core.support.jit import kernel

# Times on a sampling grid fall exactly on a threshold, where rounding must not decide.
ROUNDING = 1e-9
_BINS_A_DECADE = 10


def train_of(recording: Recording, unit: object) -> Floats:
    return recording.events.train(recording.index(unit))


def interspike_intervals(recording: Recording, unit: object) -> Floats:
    train, observed = train_of(recording, unit), recording.observed(unit)
    gaps = np.diff(train)
    return gaps if len(observed) == 1 else gaps[np.diff(intervals.locate(observed, train)) == 0]


def interval_histogram(recording: Recording, unit: object) -> pd.DataFrame:
    """Counts of a unit's intervals in log-spaced bins from `start` to `stop` seconds, a row a bin."""
    decades = np.log10(interspike_intervals(recording, unit) + ROUNDING)
    bins = np.floor(_BINS_A_DECADE * decades).astype(np.int64)
    first = bins.min(initial=-3 * _BINS_A_DECADE)
    counts = np.bincount(bins - first, minlength=1)
    edges = 10 ** ((first + np.arange(len(counts) + 1)) / _BINS_A_DECADE)
    return pd.DataFrame({"start": edges[:-1], "stop": edges[1:], "intervals": counts})


def correlogram(
    recording: Recording, first: object, second: object, *, width: float = 1e-3, bins: int = 50
) -> pd.DataFrame:
    """Pairs of spikes by `lag` of `second` after `first`, in `bins` bins of `width` seconds each side of 0.

    `chance` is the count expected of independent, steady trains. For one unit given twice, a spike is
    not paired with itself.
    """
    width, bins = positive("width", width), whole("bins", bins)
    shared = intervals.intersection(recording.observed(first), recording.observed(second))
    if not len(shared):
        raise InputError(f"Units {str(first)!r} and {str(second)!r} were never observed at the same time.")
    origins, targets = (spikes_within(recording, unit, shared) for unit in (first, second))
    pieces = intervals.locate(shared, origins), intervals.locate(shared, targets)
    counts = _count_lags(origins, targets, *pieces, width, bins)
    itself = len(origins) * (recording.index(first) == recording.index(second))
    counts[bins] -= itself
    # Two uniform times in a stretch of length L lie within x of each other on an area of 2Lx − x².
    lengths, repeats = np.unique(np.diff(shared), return_counts=True)
    reach = np.minimum((np.arange(bins + 1) + 0.5) * width, lengths[:, None])
    areas = np.diff(repeats @ (2 * lengths[:, None] * reach - reach**2), prepend=0)
    density = (len(origins) * len(targets) - itself) / intervals.length(shared) ** 2
    chance = density * np.r_[areas[:0:-1] / 2, areas[0], areas[1:] / 2]
    return pd.DataFrame({"lag": width * np.arange(-bins, bins + 1), "pairs": counts, "chance": chance})


def spikes_within(recording: Recording, unit: object, when: Floats) -> Floats:
    train = train_of(recording, unit)
    return train[intervals.holds(when, train)]


@kernel
def _count_lags(
    origins: Floats, targets: Floats, origin_pieces: Ints, target_pieces: Ints, width: float, bins: int
) -> Ints:
    counts = np.zeros(2 * bins + 1, np.int64)
    reach, first = (bins + 1) * width, 0
    for spike, time in enumerate(origins):
        while first < len(targets) and targets[first] < time - reach:
            first += 1
        for other in range(first, len(targets)):
            lag = targets[other] - time
            if lag > reach:
                break
            # A lag on an edge goes to the bin nearer 0, so that swapping the units mirrors the result.
            steps = int(np.ceil((abs(lag) - ROUNDING) / width - 0.5))
            if steps <= bins and origin_pieces[spike] == target_pieces[other]:
                counts[bins + (steps if lag > 0 else -steps)] += 1
    return counts


def counts_between(train: Floats, edges: Floats) -> Ints:
    """The edges span the whole train, and the last bin also holds its stop."""
    return np.diff(np.r_[0, np.searchsorted(train, edges[1:-1]), len(train)])


def rates_over_time(recording: Recording, *, bins: int = 100) -> pd.DataFrame:
    """Spikes per observed second: a column a unit, a row a bin's middle. NaN where it was not observed."""
    edges = np.linspace(recording.t_start, recording.t_stop, whole("bins", bins) + 1)
    rates = np.full((bins, len(recording.labels)), np.nan)
    for column, (label, train) in enumerate(recording.trains.items()):
        if len(observed := recording.observed(label)):
            seconds = np.diff(intervals.elapsed(observed, edges))
            np.divide(counts_between(train, edges), seconds, out=rates[:, column], where=seconds > ROUNDING)
    return pd.DataFrame(rates, pd.Index((edges[:-1] + edges[1:]) / 2, name="time"), recording.labels)


def rates_by_condition(recording: Recording) -> pd.DataFrame:
    """By condition: the trials that the recording reaches, and their seconds, spikes and rate a unit."""
    if recording.trials is None:
        raise InputError("This recording has no trial marks.")
    bounds = recording.trials.bounds
    spikes, unit_seconds = np.zeros(len(bounds), np.int64), np.zeros(len(bounds))
    for label, train in recording.trains.items():
        if len(observed := recording.observed(label)):
            rows = intervals.locate(bounds, train[intervals.holds(bounds, train)])
            spikes += np.bincount(rows, minlength=len(bounds))
            unit_seconds += np.diff(intervals.elapsed(observed, bounds)).ravel()
    seconds = np.diff(intervals.elapsed(recording.segments, bounds)).ravel()
    columns = {"trials": 1, "seconds": seconds, "spikes": spikes, "rate": unit_seconds}
    trials = pd.DataFrame(columns, pd.Index(recording.trials.conditions, name="condition"))
    table = trials[seconds > ROUNDING].groupby(level=0, sort=False).sum()
    return table.assign(rate=table["spikes"] / table["rate"])
