"""Events aligned to the starts of trials, and their rate by condition (a PSTH)."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from hth_core.spikes import intervals
from hth_core.spikes.statistics import ROUNDING
from hth_core.spikes.trials import Trials, in_natural_order
from hth_core.support.arrays import Floats, Ints
from hth_core.support.errors import InputError

_LEAD = 0.25  # of the median trial
_LEAST_OBSERVED = 0.2  # of a bin's time, over all the trials of its group


@dataclass(frozen=True, eq=False)
class Aligned:
    """A row for each trial that was observed, grouped by condition and then in order of time.

    `conditions` are in natural order, and `counts` gives the rows of each. `spans` holds each row's first
    and last lag. Each event has one of the `rows` and one of the `lags`, in seconds after its trial's start.
    """

    conditions: tuple[str, ...]
    counts: Ints
    starts: Floats
    spans: Floats
    rows: Ints
    lags: Floats
    observed: Floats

    @property
    def reach(self) -> tuple[float, float]:
        return float(self.spans[:, 0].min()), float(self.spans[:, 1].max())

    def binned(self, width: float, groups: Ints) -> tuple[Floats, Floats]:
        """Bin edges, one of which is 0, and events per observed second by group and bin.

        `groups` numbers each row's group from 0. A rate is NaN where little of a bin was observed.
        """
        first, last = self.reach
        edges = width * np.arange(
            np.floor((first + ROUNDING) / width), np.ceil((last - ROUNDING) / width) + 1
        )
        events, seconds = np.zeros((2, groups.max() + 1, len(edges) - 1))
        bins = np.clip(np.searchsorted(edges, self.lags + ROUNDING, side="right") - 1, 0, len(edges) - 2)
        np.add.at(events, (groups[self.rows], bins), 1)
        before = intervals.elapsed(self.observed, self.starts + self.spans[:, 0])
        for position, edge in enumerate(edges[1:]):
            after = intervals.elapsed(self.observed, self.starts + np.clip(edge, *self.spans.T))
            seconds[:, position], before = np.bincount(groups, after - before), after
        # Where only the longest trials reach, one event would make a huge rate.
        is_enough = seconds > _LEAST_OBSERVED * width * np.bincount(groups)[:, None]
        return edges, np.divide(events, seconds, out=np.full_like(events, np.nan), where=is_enough)

    def rates(self, width: float) -> pd.DataFrame:
        """The PSTH: a column for each condition, and a row for the middle of each bin."""
        edges, rates = self.binned(width, np.repeat(np.arange(len(self.counts)), self.counts))
        return pd.DataFrame(rates.T, pd.Index((edges[:-1] + edges[1:]) / 2, name="lag"), self.conditions)


def align(times: Floats, observed: Floats, trials: Trials) -> Aligned:
    """`times` are sorted, and lie in the `observed` (start, stop) pairs.

    A row begins a little before its trial, but never within the trial before or across unobserved time.
    """
    starts, stops = trials.bounds.T
    is_seen = np.zeros(len(trials), dtype=bool)
    if len(observed):
        is_seen = np.diff(intervals.elapsed(observed, trials.bounds)).ravel() > ROUNDING
    if not is_seen.any():
        raise InputError("No trial falls in the time that was observed. Choose another span or unit.")
    piece = observed[np.maximum(intervals.locate(observed, starts), 0)]
    earliest = np.maximum(np.r_[-np.inf, stops[:-1]], np.where(starts <= piece[:, 1], piece[:, 0], starts))
    firsts = np.clip(earliest, starts - _LEAD * np.median((stops - starts)[is_seen]), starts)

    names = in_natural_order(name for name, seen in zip(trials.conditions, is_seen, strict=True) if seen)
    ranks = pd.Index(names).get_indexer(list(trials.conditions))
    order = np.flatnonzero(is_seen)[np.argsort(ranks[is_seen], kind="stable")]
    row_of = np.zeros(len(trials), dtype=np.int64)
    row_of[order] = np.arange(len(order))
    windows = np.c_[firsts, stops]
    # An event on the last instant of the observed time belongs to the trial that ends there.
    closed = np.isin(stops, np.setdiff1d(observed[:, 1], observed[:, 0]))
    times = times[intervals.holds(windows, times, closed)]
    trial = intervals.locate(windows, times)
    times, trial = times[is_seen[trial]], trial[is_seen[trial]]
    return Aligned(
        tuple(names),
        np.bincount(ranks[order]),
        starts[order],
        (windows - starts[:, None])[order],
        row_of[trial],
        times - starts[trial],
        observed,
    )
