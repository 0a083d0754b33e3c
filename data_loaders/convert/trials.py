"""From times within trials to one time axis."""

from collections.abc import Mapping, Sequence

import numpy as np

from data_loaders import limits
from data_loaders.convert.guard import stretches
from data_loaders.convert.segments import Trains, extent
from data_loaders.options import ReadOptions
from data_loaders.questions import Question
from hth_core.spikes.trials import Trials
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, counted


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
    """Put trials of one length end to end. `trial_of` gives each spike's index into `conditions`.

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
    starts, durations = np.full(len(conditions), start), np.full(len(conditions), duration)
    return lay_out(trains, trial_of, conditions, starts, durations, notes)


def lay_out(
    trains: Trains,
    trial_of: Mapping[str, np.ndarray],
    conditions: Sequence[str],
    starts: Floats,
    durations: Floats,
    notes: list[str],
) -> tuple[Trains, Trials]:
    """Put trials end to end, each with its own start and length."""
    onsets = end_to_end(durations, notes)
    placed, outside = {}, 0
    for label, times in trains.items():
        # In order of trial, a time that falls back can only do so within its trial, where the guard looks.
        order = np.argsort(trial_of[label], kind="stable")
        trials = trial_of[label][order]
        within = times[order] - starts[trials]
        kept = ~((within < 0) | (within > durations[trials]))
        outside += int((~kept).sum())
        placed[label] = onsets[trials[kept]] + within[kept]
    if outside:
        span = f"{starts.min():g} to {(starts + durations).max():g} s"
        notes.append(f"Left out {counted(outside, 'spike')} outside {span} of a trial.")
    return placed, Trials(np.c_[onsets, onsets + durations], conditions)


def split_at_restarts(trains: Trains, options: ReadOptions, notes: list[str]) -> tuple[Trains, Trials]:
    """Start a trial wherever a unit's time falls back. Without a duration, each ends at its last spike."""
    options.take("trial_column")
    trains = {label: times[~np.isnan(times)] for label, times in trains.items()}
    trial_of = {label: stretches(times) for label, times in trains.items()}
    counts = {int(trials[-1]) + 1 for trials in trial_of.values() if len(trials)}
    if len(counts) != 1 or counts == {1}:
        raise InputError(
            "The units' times do not all fall back equally often, so the trials cannot be told from that. "
            "Save the file with a trial column."
        )
    conditions = ["all"] * counts.pop()
    if duration := options.take("trial_duration"):
        return lay_out_trials(trains, trial_of, conditions, duration, notes)
    start = min(extent(trains.values())[0], 0.0)
    stops = np.full(len(conditions), start + 1e-3)
    for label, times in trains.items():
        np.maximum.at(stops, trial_of[label], times)
    notes.append("A trial begins wherever the clock restarts, and ends at its last spike.")
    return lay_out(trains, trial_of, conditions, np.full(len(stops), start), stops - start, notes)


def pooled_trials(labels: Sequence[str], cells: np.ndarray) -> tuple[Trains, dict[str, np.ndarray]]:
    """From a units × trials array of trains: each unit's times, and the trial of each."""
    limits.check_size(units=len(labels), spikes=sum(cell.size for cell in cells.flat))
    trains, trial_of = {}, {}
    for label, row in zip(labels, cells, strict=True):
        trains[label] = np.concatenate([cell.ravel() for cell in row], dtype=np.float64)
        trial_of[label] = np.repeat(np.arange(len(row)), [cell.size for cell in row])
    return trains, trial_of
