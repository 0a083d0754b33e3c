"""Sets of time intervals, as (n, 2) arrays of sorted, non-overlapping [start, stop) rows."""

import numpy as np
from numpy.typing import ArrayLike

from hth_core.support.arrays import Floats, Ints, Mask, frozen
from hth_core.support.errors import InputError

# Intervals written as start + duration overlap their neighbours by rounding alone.
_ROUNDING = 1e-9


def checked(name: str, rows: ArrayLike, *, merge: bool = False) -> Floats:
    """Sorted, validated intervals. With `merge`, those that touch or overlap become one."""
    try:
        given = np.asarray(rows)
        # A row of starts above a row of stops would otherwise be paired wrongly.
        if given.dtype.kind in "cmM" or (given.ndim > 1 and given.shape[-1] > 2):
            raise TypeError
        pairs = np.array(rows, dtype=np.float64).reshape(-1, 2)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be (start, stop) pairs in seconds.") from None
    if not np.isfinite(pairs).all() or (pairs[:, 1] <= pairs[:, 0]).any():
        raise InputError(f"{name} must be finite (start, stop) pairs, each stopping after it starts.")
    pairs = pairs[np.argsort(pairs[:, 0], kind="stable")]
    if merge and len(pairs):
        reach = np.maximum.accumulate(pairs[:, 1])
        opens = np.r_[True, pairs[1:, 0] > reach[:-1] + _ROUNDING]
        return frozen(np.c_[pairs[opens, 0], reach[np.r_[opens[1:], True]]])
    overlaps = np.flatnonzero(pairs[1:, 0] < pairs[:-1, 1] - _ROUNDING)
    if len(overlaps):
        raise InputError(
            f"{name} overlap at {pairs[overlaps[0] + 1, 0]:g} s, so spikes there would count twice. "
            "Give intervals that do not overlap."
        )
    pairs[:-1, 1] = np.minimum(pairs[:-1, 1], pairs[1:, 0])
    return frozen(pairs)


def length(intervals: Floats) -> float:
    return float((intervals[:, 1] - intervals[:, 0]).sum())


def intersection(first: Floats, second: Floats) -> Floats:
    """The time in both sets, keeping the boundaries of each."""
    begin = np.searchsorted(second[:, 1], first[:, 0], side="right")
    counts = np.maximum(np.searchsorted(second[:, 0], first[:, 1], side="left") - begin, 0)
    rows = np.repeat(np.arange(len(first)), counts)
    others = np.arange(counts.sum()) + np.repeat(begin - (np.cumsum(counts) - counts), counts)
    starts = np.maximum(first[rows, 0], second[others, 0])
    return frozen(np.c_[starts, np.minimum(first[rows, 1], second[others, 1])])


def locate(intervals: Floats, times: Floats) -> Ints:
    """For each time, the last interval that starts at or before it; -1 if none does."""
    return np.searchsorted(intervals[:, 0], times, side="right") - 1


def holds(intervals: Floats, times: Floats, closed: Mask | bool = True) -> Mask:
    """Which times lie in an interval. A `closed` interval also holds its stop."""
    if not len(intervals):
        return np.zeros(len(times), dtype=bool)
    limits = np.where(closed, np.nextafter(intervals[:, 1], np.inf), intervals[:, 1])
    rows = locate(intervals, times)
    return (rows >= 0) & (times < limits[rows])


def elapsed(intervals: Floats, times: Floats) -> Floats:
    """How much of the set lies before each time."""
    widths = intervals[:, 1] - intervals[:, 0]
    rows = np.maximum(locate(intervals, times), 0)
    return (np.cumsum(widths) - widths)[rows] + np.clip(times - intervals[rows, 0], 0, widths[rows])


def clock_time(intervals: Floats, amounts: Floats) -> Floats:
    """The inverse of `elapsed`: the time by which each amount of the set has gone by."""
    widths = intervals[:, 1] - intervals[:, 0]
    before = np.cumsum(widths) - widths
    rows = np.maximum(np.searchsorted(before, amounts + _ROUNDING, side="right") - 1, 0)
    return np.clip(intervals[rows, 0] + (amounts - before[rows]), intervals[rows, 0], intervals[rows, 1])
