"""From a file's times to seconds, and from times within trials to one time axis."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from data_loaders import limits
from data_loaders.convert.segments import Trains, extent
from data_loaders.options import TIME_UNITS, ReadOptions
from data_loaders.questions import Question
from hth_core.spikes.trials import Trials
from hth_core.support.errors import counted

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9, "min": 1 / 60}
_WORDS = {
    "s": "seconds",
    "ms": "milliseconds",
    "us": "microseconds",
    "ns": "nanoseconds",
    "min": "minutes",
    "samples": "samples",
}
_HOUR, _DAY = 3600, 86_400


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


def unpadded(trains: Trains, notes: list[str]) -> Trains:
    """Drop the NaN or zeros that fill a matrix's shorter trains to the length of the longest."""
    result, zeros = {}, 0
    for label, times in trains.items():
        known = np.flatnonzero(~np.isnan(times))
        times = times[: known[-1] + 1 if len(known) else 0]
        kept = np.trim_zeros(times, "b")
        is_padded = kept[-1] > 0 if len(kept) else len(times) > 1
        result[label] = kept if is_padded else times
        zeros += len(times) - len(result[label])
    if zeros:
        notes.append(
            f"Took {counted(zeros, 'zero')} after the units' last spikes for padding, not for spikes."
        )
    return result


def doubt_about_seconds(trains: Mapping[str, np.ndarray]) -> str | None:
    """Why these times are unlikely to be seconds, if they are."""
    first, last = extent(trains.values())
    if not math.isfinite(span := last - first):
        return None
    if all(map(is_whole, trains.values())):
        return f"The times are all whole numbers, up to {last:,.0f}"
    if span > _DAY:
        return f"Read as seconds, the recording would last {span / _DAY:,.1f} days"
    counts = [len(times) for times in trains.values()]
    if span > _HOUR and sum(counts) >= 100 and max(counts) / span < 0.1:
        return f"Read as seconds, no unit would reach 0.1 spikes/s in {span / _HOUR:,.1f} hours"
    return None


def in_seconds(
    trains: Mapping[str, np.ndarray],
    options: ReadOptions,
    notes: list[str],
    *,
    unit: str | None = None,
    rate: float | None = None,
) -> Trains:
    """Convert with the user's time unit, else the `unit` and sample `rate` that the file states."""
    stated, unit = unit, options.time_unit or unit or ("samples" if options.sample_rate else None)
    if stated == "samples" and unit != stated and all(map(is_whole, trains.values())):
        notes.append(f"Ignored the time unit given, {unit}, because this file counts samples.")
        unit = stated
    if unit is None:
        if doubt := doubt_about_seconds(trains):
            raise Question(
                "time_unit", f"{doubt}, and the file states no unit. What are they in?", TIME_UNITS
            )
        notes.append("The file states no time unit, so seconds are assumed.")
        per_second = 1.0
    elif unit == "samples":
        if (per_second := options.sample_rate or rate or 0.0) <= 0 or not math.isfinite(per_second):
            raise Question(
                "sample_rate",
                "The times are sample numbers, and no sample rate was found. What is it, in Hz?",
            )
        instead = f", as given, in place of the file's {rate:,.10g} Hz" if rate and rate != per_second else ""
        notes.append(f"Times are samples at {per_second:,.10g} Hz{instead}.")
    else:
        per_second = _PER_SECOND[unit]
        instead = f", as given, in place of the file's {_WORDS[stated]}" if stated and stated != unit else ""
        notes.append(f"Times are in {_WORDS[unit]}{instead}.")
        if options.sample_rate:
            notes.append("Ignored the sample rate given, because the times are not sample numbers.")
    if per_second == 1:
        return {label: np.asarray(times, dtype=np.float64) for label, times in trains.items()}
    # Dividing gives the float nearest to the true time; multiplying by 1e-6 need not.
    return {label: np.divide(times, per_second, dtype=np.float64) for label, times in trains.items()}


def end_to_end(durations: np.ndarray, notes: list[str]) -> np.ndarray:
    """Start times for trials that each had their own clock."""
    longest = float(durations.max())
    gap = min(longest / 10, 1.0)
    length = f"{'' if durations.min() == longest else 'up to '}{longest:g} s"
    notes.append(
        f"Laid {counted(len(durations), 'trial')} of {length} end to end, {gap:g} s apart. "
        "The gaps are not observed time."
    )
    return np.r_[0.0, np.cumsum(durations[:-1] + gap)]


def lay_out_trials(
    trains: Trains,
    trial_of: Mapping[str, np.ndarray],
    conditions: Sequence[str],
    duration: float | None,
    notes: list[str],
    start: float | None = None,
) -> tuple[Trains, Trials]:
    """Put trials end to end. `trial_of` gives each spike's index into `conditions`.

    A trial begins at `start` on its own clock: by default 0, or the earliest spike if that is before 0.
    """
    limits.check_size(trials=len(conditions))
    first, last = extent(trains.values())
    if duration is None:
        raise Question(
            "trial_duration",
            f"The times restart in each of {len(conditions):,} trials, and run from {first:g} to {last:g} s. "
            "How many seconds does a trial last?",
        )
    if start is None:
        start = min(first, 0.0)
        if start < 0:
            notes.append(f"Each trial is taken to begin at the earliest time in any, {start:g} s.")
    onsets = end_to_end(np.full(len(conditions), duration), notes)
    placed, outside = {}, 0
    for label, times in trains.items():
        within = times - start
        kept = ~((within < 0) | (within > duration))
        outside += int((~kept).sum())
        placed[label] = onsets[trial_of[label][kept]] + within[kept]
    if outside:
        notes.append(
            f"Left out {counted(outside, 'spike')} outside {start:g} to {start + duration:g} s of a trial."
        )
    return placed, Trials(np.c_[onsets, onsets + duration], conditions)


def pooled_trials(labels: Sequence[str], cells: np.ndarray) -> tuple[Trains, dict[str, np.ndarray]]:
    """From a units × trials array of trains: each unit's times, and the trial of each."""
    limits.check_size(units=len(labels), spikes=sum(cell.size for cell in cells.flat))
    trains, trial_of = {}, {}
    for label, row in zip(labels, cells, strict=True):
        trains[label] = np.concatenate([cell.ravel() for cell in row], dtype=np.float64)
        trial_of[label] = np.repeat(np.arange(len(row)), [cell.size for cell in row])
    return trains, trial_of
