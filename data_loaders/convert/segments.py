"""The neo Segment that every reader returns, and its one conversion to a Recording."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from data_loaders import limits
from data_loaders.options import ReadOptions
from hth_core.spikes import intervals
from hth_core.spikes.recording import Recording
from hth_core.spikes.trials import Trials
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, counted, listing

if TYPE_CHECKING:
    from neo import Segment

Trains = dict[str, Floats]
_NOISE = ("noise", "artefact", "artifact")


def make_segment(
    trains: Trains,
    notes: Iterable[str],
    *,
    t_start: float | None = None,
    t_stop: float | None = None,
    trials: Trials | None = None,
    trials_only: bool = False,
    observed: Mapping[str, Floats] | None = None,
    metadata: Mapping[str, Mapping[str, Any]] | None = None,
) -> "Segment":
    """Wrap trains in seconds. Give bounds only where the file states them.

    With `trials_only`, nothing was recorded between the trials.
    """
    import neo
    import quantities

    limits.check_size(units=len(trains), spikes=sum(map(len, trains.values())))
    if not trains:
        raise InputError("The source holds no units. Check that it has sorted spikes.")
    segment = neo.Segment(notes=list(notes), t_first=t_start, t_last=t_stop, trials_only=trials_only)
    if trials is not None:
        segment.annotate(trial_bounds=trials.bounds, trial_conditions=trials.conditions)
    # neo insists on bounds for each train; the segment's own are checked in `to_recording`.
    always = {"t_start": -np.inf * quantities.s, "t_stop": np.inf * quantities.s, "units": quantities.s}
    spike_trains = []
    for label, times in trains.items():
        train = neo.SpikeTrain(np.asarray(times, dtype=np.float64), name=label, **always)
        train.annotate(facts=dict((metadata or {}).get(label, {})), observed=(observed or {}).get(label))
        spike_trains.append(train)
    segment.spiketrains.extend(spike_trains)
    return segment


def to_recording(segment: "Segment", name: str, options: ReadOptions) -> Recording:
    about = segment.annotations
    notes = list(about["notes"])
    units = {train.name: train for train in segment.spiketrains}
    noise = [label for label, unit in units.items() if _is_noise(unit.annotations["facts"])]
    if noise and not options.include_noise:
        if len(noise) == len(units):
            raise InputError(
                "Every unit is marked as noise. Set include_noise (--include-noise) to read them."
            )
        spikes = counted(sum(len(units.pop(label)) for label in noise), "spike")
        notes.append(
            f"Left out {counted(len(noise), 'unit')} marked as noise, with {spikes}: {listing(noise)}."
        )
    trains = {label: unit.magnitude for label, unit in units.items()}
    metadata = {label: dict(unit.annotations["facts"]) for label, unit in units.items()}
    for label in metadata.keys() & noise:
        metadata[label]["quality"] = "noise"
    observed = {
        label: unit.annotations["observed"]
        for label, unit in units.items()
        if unit.annotations["observed"] is not None
    }
    notes += _keep_observed(trains, observed)
    trials = Trials(about["trial_bounds"], about["trial_conditions"]) if "trial_bounds" in about else None
    span: dict[str, Any]
    if trials is not None and about["trials_only"]:
        span = {"segments": trials.bounds}
    else:
        span = _holding_bounds(trains, about["t_first"], about["t_last"], notes)
    return Recording.from_trains(
        trains, **span, trials=trials, observed=observed, metadata=metadata, name=name, notes=notes
    )


def _is_noise(facts: Mapping[str, Any]) -> bool:
    return str(facts.get("quality")).strip().lower() in _NOISE


def _keep_observed(trains: Trains, observed: Mapping[str, Floats]) -> list[str]:
    outside = {}
    for label, when in observed.items():
        kept = intervals.holds(when, trains[label]) | np.isnan(trains[label])
        if not kept.all():
            outside[label], trains[label] = int((~kept).sum()), trains[label][kept]
    if not outside:
        return []
    spikes = counted(sum(outside.values()), "spike")
    return [f"Left out {spikes} outside the time in which the file says {listing(outside)} were observed."]


def extent(trains: Iterable[Floats]) -> tuple[float, float]:
    """The first and last time, ignoring NaN; (inf, -inf) where there is none."""
    ends = [(np.fmin.reduce(times), np.fmax.reduce(times)) for times in trains if len(times)]
    known = [pair for pair in ends if not np.isnan(pair[0])] or [(np.inf, -np.inf)]
    return float(min(first for first, _ in known)), float(max(last for _, last in known))


def _holding_bounds(
    trains: Trains, start: float | None, stop: float | None, notes: list[str]
) -> dict[str, Any]:
    if start is not None or stop is not None:
        first, last = extent(trains.values())
        if start is not None and not start <= first:
            notes.append(f"Ignored the stated start, {start:g} s, because spikes come before it.")
            start = None
        if stop is not None and not stop >= last:
            notes.append(f"Ignored the stated stop, {stop:g} s, because spikes come after it.")
            stop = None
    return {"t_start": start, "t_stop": stop}


def trial_marks(bounds: ArrayLike, conditions: Sequence[str] | None, notes: list[str]) -> Trials | None:
    """Trial marks for a continuous recording. Bad marks cost a note, never the spikes."""
    pairs = np.asarray(bounds, dtype=np.float64).reshape(-1, 2)
    limits.check_size(trials=len(pairs))
    good = np.isfinite(pairs).all(axis=1) & (pairs[:, 1] > pairs[:, 0])
    if not good.all():
        notes.append(f"Ignored {counted(int((~good).sum()), 'trial')} without a valid start and stop.")
    if not good.any():
        return None
    rows = np.flatnonzero(good)[np.argsort(pairs[good, 0], kind="stable")]
    starts, stops = pairs[rows].T
    cut = np.minimum(stops, np.r_[starts[1:], np.inf])
    if (cut - starts < (stops - starts) / 2).any():
        notes.append("Ignored the trial marks, because some trials overlap by more than half their length.")
        return None
    if overlapping := int((stops - cut > 1e-6).sum()):
        notes.append(
            f"Ended {counted(overlapping, 'overlapping trial')} where the next begins, "
            f"up to {(stops - cut).max():.3g} s early."
        )
    trials = Trials(np.c_[starts, cut], None if conditions is None else [conditions[row] for row in rows])
    notes.append(
        f"Marked {counted(len(trials), 'trial')} of {counted(len(set(trials.conditions)), 'condition')}."
    )
    return trials


def grouped(times: np.ndarray, codes: np.ndarray, labels: Sequence[str]) -> dict[str, np.ndarray]:
    """Split times by their index into `labels`, keeping each unit's order."""
    limits.check_size(units=len(labels), spikes=len(times))
    if not len(labels):
        return {}
    from scipy.sparse import csr_array

    # Turning one sparse row into columns is a stable counting sort, many times faster than argsort.
    values = times.astype(times.dtype.newbyteorder("="), copy=False)
    row = (values, codes.astype(np.int32, copy=False), np.array([0, len(times)], np.int32))
    columns = csr_array(row, shape=(1, len(labels))).tocsc()
    return dict(zip(labels, np.split(columns.data, columns.indptr[1:-1]), strict=True))


def grouped_by_id(times: np.ndarray, ids: np.ndarray) -> dict[str, np.ndarray]:
    """Split times by a unit number for each, in rising order of number."""
    import pandas as pd

    codes, numbers = pd.factorize(ids.astype(ids.dtype.newbyteorder("="), copy=False), sort=True)
    if (codes < 0).any():
        raise InputError("Some spikes have no unit number (NaN). Give each a unit, or remove them.")
    limits.check_size(units=len(numbers))
    return grouped(times, codes, [label_of(number) for number in numbers])


def label_of(value: Any) -> str:
    """A value from a binary file as text, with 3.0 as '3'."""
    if isinstance(value, bytes):
        return value.decode(errors="replace").strip()
    if isinstance(value, float | np.floating) and float(value).is_integer():
        return str(int(value))
    return str(value).strip()


def distinct(labels: Iterable[str], notes: list[str]) -> list[str]:
    """Labels made unique, so that two units with one name stay two units. A blank takes its position."""
    result: dict[str, None] = {}
    renamed = []
    for position, given in enumerate(labels, 1):
        label = given or str(position)
        while label in result:
            label = f"{label}#{position}"
        if given and label != given:
            renamed.append(label)
        result[label] = None
    if renamed:
        notes.append(f"Numbered the units whose name was already taken: {listing(renamed)}.")
    return list(result)
