"""Turn raw spike trains into sorted, distinct float64 seconds, and say what that took."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, counted, listing


def clean_trains(trains: Mapping[Any, ArrayLike]) -> tuple[dict[str, Floats], list[str]]:
    """The cleaned trains by label, and one note for each kind of repair."""
    if not isinstance(trains, Mapping) or not trains:
        raise InputError("A recording needs at least one unit. Give a mapping from label to spike times.")
    cleaned: dict[str, Floats] = {}
    missing: dict[str, int] = {}
    repeated: dict[str, int] = {}
    unsorted = []
    for key, values in trains.items():
        label = str(key)
        if not label.strip() or label in cleaned:
            raise InputError(f"The unit label {label!r} is blank or used twice. Give each unit its own.")
        times = _seconds(label, values)
        if not np.isfinite(times).all():
            if np.isinf(times).any():
                raise InputError(f"Unit {label!r} has an infinite spike time. Remove it from the source.")
            missing[label] = int(np.isnan(times).sum())
            times = times[~np.isnan(times)]
        if (times[1:] <= times[:-1]).any():
            if (times[1:] < times[:-1]).any():
                unsorted.append(label)
            distinct = np.unique(times)
            if len(distinct) < len(times):
                repeated[label] = len(times) - len(distinct)
            times = distinct
        cleaned[label] = times

    notes = []
    if missing:
        notes.append(f"Dropped {counted(sum(missing.values()), 'missing (NaN) time')} in {listing(missing)}.")
    if unsorted:
        notes.append(f"Sorted the spike times of {counted(len(unsorted), 'unit')}: {listing(unsorted)}.")
    if repeated:
        notes.append(f"Merged {counted(sum(repeated.values()), 'duplicate time')} in {listing(repeated)}.")
    if empty := [label for label, times in cleaned.items() if not len(times)]:
        notes.append(f"Kept {counted(len(empty), 'empty unit')}, with no spikes: {listing(empty)}.")
    return cleaned, notes


def _seconds(label: str, values: Any) -> Floats:
    try:
        # A neo SpikeTrain or other quantity carries its own time unit.
        if hasattr(values, "rescale"):
            values = np.asarray(values.magnitude, dtype=np.float64) * float(values.units.rescale("s"))
        if np.asarray(values).dtype.kind in "cmM":
            raise TypeError
        times = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"The spike times of unit {label!r} are not plain numbers. Give seconds.") from None
    if sum(size > 1 for size in times.shape) > 1:
        raise InputError(f"Unit {label!r} has a {times.shape} table of times. Give one flat list a unit.")
    return times.ravel()


def inferred_start(times: Floats) -> float:
    """0 if the first spike is near 0, else the first spike: a late start is not a long silence."""
    first, last = float(times.min()), float(times.max())
    if first < 0:
        return first
    if first <= max(1.0, min(0.05 * last, 10.0)) or first == last:
        return 0.0
    longest_silence = float(np.diff(np.sort(times)).max())
    return 0.0 if first <= 2 * longest_silence else first
