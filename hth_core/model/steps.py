"""Step functions of time: the shape of a background that follows a stimulus or drifts."""

from dataclasses import dataclass

import numpy as np

from hth_core.spikes import intervals
from hth_core.spikes.trials import Trials
from hth_core.support.arrays import Floats, Ints, frozen
from hth_core.support.errors import InputError, positive

_MOST_PIECES = 20_000_000


@dataclass(frozen=True, eq=False)
class Steps:
    """Time cut at `cuts` into len(cuts) + 1 pieces, each belonging to one of `count` bins."""

    name: str
    cuts: Floats
    bins: Ints
    count: int

    @classmethod
    def across(cls, segments: Floats, count: int) -> "Steps":
        """`count` consecutive steps of equal observed time."""
        cuts = intervals.clock_time(segments, intervals.length(segments) * np.arange(1, count) / count)
        return cls("drift", frozen(cuts), frozen(np.arange(count), np.int32), count)

    @classmethod
    def in_trials(cls, trials: Trials, width: float) -> "Steps":
        """Bins of `width` seconds from each trial's start, by condition. Bin 0 is time between trials."""
        starts, stops = trials.bounds.T
        # The allowance keeps rounding from adding a sliver of a bin at a trial's end.
        pieces = np.maximum(np.ceil((stops - starts) / positive("The trial bin", width) - 1e-6), 1)
        if pieces.sum() > _MOST_PIECES:
            raise InputError(f"Trial bins of {width:g} s are too many for this recording. Use wider bins.")
        pieces = pieces.astype(np.int64)
        _, condition = np.unique(trials.conditions, return_inverse=True)
        sizes = np.zeros(condition.max() + 1, dtype=np.int64)
        np.maximum.at(sizes, condition, pieces)
        trial = np.repeat(np.arange(len(trials)), pieces + 1)
        step = np.arange(len(trial)) - (np.cumsum(pieces + 1) - pieces - 1)[trial]
        over = step == pieces[trial]
        cuts = np.where(over, stops[trial], starts[trial] + step * width)
        bins = np.where(over, 0, 1 + (np.cumsum(sizes) - sizes)[condition[trial]] + step)
        return cls("stimulus", frozen(cuts), frozen(np.r_[0, bins], np.int32), int(sizes.sum()) + 1)

    @classmethod
    def periodic(cls, start: float, stop: float, period: float, width: float) -> "Steps":
        """The bins of `in_trials` for a stimulus that repeats every `period` seconds from time 0."""
        period = positive("The trial length", period)
        if (stop - start) / period > _MOST_PIECES:
            raise InputError(f"Trials of {period:g} s are too many for this recording. Give it in seconds.")
        marks = period * np.arange(np.floor(start / period), np.floor(stop / period) + 2)
        return cls.in_trials(Trials(np.c_[marks[:-1], marks[1:]]), width)

    def at(self, times: Floats) -> Ints:
        """The bin of each time."""
        return self.bins[np.searchsorted(self.cuts, times, side="right")]

    def occupancy(self, stretches: Floats) -> Floats:
        """Seconds that a set of intervals spends in each bin."""
        if not len(stretches):
            return np.zeros(self.count)
        passed = np.r_[0.0, intervals.elapsed(stretches, self.cuts), intervals.length(stretches)]
        return np.bincount(self.bins, np.maximum(np.diff(passed), 0), self.count).astype(np.float64)


@dataclass(frozen=True, eq=False)
class Drive:
    """Extra background: `rates[unit, bin]` in spikes/s, over the bins of `steps`."""

    steps: Steps
    rates: Floats
