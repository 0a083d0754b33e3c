"""What the shape of some numbers says about them: ids, counts, a time axis, padding or spike times."""

from collections import Counter

import numpy as np

from hth_core.support.arrays import Floats
from hth_core.support.errors import counted


def is_whole(values: np.ndarray) -> bool:
    """Whether every value other than NaN is a whole number."""
    return not any((part > np.floor(part)).any() for part in (values[:64], values))


def looks_like_ids(values: np.ndarray) -> bool:
    """Whole numbers that mostly repeat, as unit numbers do and spike times do not."""
    return is_whole(values) and len(np.unique(values)) <= len(values) / 2


def looks_like_counts(values: np.ndarray) -> bool:
    """Small whole numbers, many of them 0, as in bins of spike counts."""
    return (
        values.size > 0 and (values == 0).mean() >= 0.25 and is_whole(values.ravel()) and values.max() < 100
    )


def is_evenly_spaced(values: np.ndarray, fewest: int = 20) -> bool:
    """Whether the values step like a clock, even one that is rounded, as in 0.033, 0.067, 0.1, or jitters.

    A pacemaker neuron can be as regular, but its errors add up, and a clock's do not.
    """
    if len(values) < fewest or not np.isfinite(values[:10_000]).all():
        return False
    steps = np.diff(values[:10_000].astype(np.float64))
    usual = float(np.median(steps))
    if usual <= 0:
        return False
    ticks = np.maximum(np.round(steps / usual), 1)  # A camera drops a frame now and then.
    fits = np.abs(steps - ticks * usual) <= 0.1 * usual
    regular = steps[fits & (ticks == 1)]
    if fits.mean() < 0.95 or len(regular) < 0.75 * len(steps):
        return False
    is_rounded = np.minimum(regular - regular.min(), regular.max() - regular).max() < 1e-3 * usual
    # Over nine steps, a pacemaker strays three times as far as over one.
    drift, lag = np.cumsum(regular - regular.mean()), min(9, len(regular) // 2)
    stays = (drift[lag:] - drift[:-lag]).std() < 1.6 * regular.std()
    return bool(is_rounded or regular.std() < 2e-3 * usual or stays)


def falling_share(values: np.ndarray) -> float:
    """Among the steps up or down, those down: 0 for sorted times, and about a half for a signal."""
    falls, rises = int((values[1:] < values[:-1]).sum()), int((values[1:] > values[:-1]).sum())
    return falls / max(falls + rises, 1)


def unpadded(trains: dict[str, Floats], notes: list[str]) -> dict[str, Floats]:
    """Drop the NaN, zeros or other filler that bring a matrix's shorter trains to the longest's length."""
    trimmed = {}
    for label, times in trains.items():
        known = np.flatnonzero(~np.isnan(times))
        trimmed[label] = times[: known[-1] + 1 if len(known) else 0]
    result = {label: _without_zeros(times) for label, times in trimmed.items()}
    fillers = {0.0} if sum(map(len, result.values())) < sum(map(len, trimmed.values())) else set()
    for end in (-1, 0):
        if (filler := _filler(list(result.values()), end)) is not None:
            fillers.add(filler)
            result = {label: _without(times, filler, end) for label, times in result.items()}
    if dropped := sum(map(len, trimmed.values())) - sum(map(len, result.values())):
        values = " or ".join(f"{filler:g}" for filler in sorted(fillers))
        notes.append(f"Took {counted(dropped, 'value')} of {values} at the trains' ends for padding.")
    return _without_repeated_ends(result, notes)


def _without_repeated_ends(trains: dict[str, Floats], notes: list[str]) -> dict[str, Floats]:
    """Some programs pad each train with its own last time."""
    lasts = [float(times[-1]) for times in trains.values() if len(times)]
    if len(lasts) < 2 or len(set(lasts)) < len(lasts):
        return trains
    result = {
        label: times[: len(_without(times, times[-1], -1)) + 1] if len(times) else times
        for label, times in trains.items()
    }
    dropped = sum(map(len, trains.values())) - sum(map(len, result.values()))
    if dropped <= len(lasts) or any((times[1:] <= times[:-1]).any() for times in result.values()):
        return trains
    notes.append(f"Took {dropped:,} repeats of the trains' last times for padding.")
    return result


def _without_zeros(times: Floats) -> Floats:
    kept = np.trim_zeros(times, "b")
    is_padded = kept[-1] > 0 if len(kept) else len(times) > 1
    return kept if is_padded else times


def _without(times: Floats, filler: float, end: int) -> Floats:
    others = np.flatnonzero(times != filler)
    if not len(others):
        return times[:0]
    return times[: others[-1] + 1] if end else times[others[0] :]


def _filler(trains: list[Floats], end: int) -> float | None:
    """A value beyond all the spikes that stands only at this end, where it repeats or breaks the order."""
    filled = [times for times in trains if len(times) > 1]
    inner = -2 if end else 1
    suspects = Counter(
        float(times[end])
        for times in filled
        if times[end] == times[inner] or (end and (times[end] < min(times[inner], 0) or times[end] == np.inf))
    )
    for value, _ in suspects.most_common(1):
        rest = np.concatenate([_without(times, value, end) for times in filled])
        rest = rest[~np.isnan(rest)]
        # A last spike that is written twice lies among the others. A filler is negative, or round and apart.
        is_above = end and value == np.floor(value) and (rest < value).all()
        if len(rest) and (is_above or (value <= 0 and (rest > value).all())):
            return value
    return None
