"""CRCNS pvc-11: MATLAB files with a struct `data`, whose EVENTS are continuous or within trials."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders.convert.segments import extent, make_segment
from data_loaders.convert.timing import in_seconds
from data_loaders.convert.trials import lay_out_trials, pooled_trials
from data_loaders.files.nodes import Node
from data_loaders.formats.found import Found
from data_loaders.formats.matlab import reading
from data_loaders.formats.matlab.variables import glance, variables
from data_loaders.options import ReadOptions
from data_loaders.trees.values import is_cells_of_times, is_numbers, is_vector
from hth_core.support.errors import InputError

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.mat"
FOLDER_NAMES = None
_PUBLISHED = re.compile(r"(?i)(spiketimesmonkey\d+spont|data_monkey\d+_(gratings|(?P<movie>\w+)_movie))\.mat")
_GRATING_SECONDS, _MOVIE_SECONDS = 1.28, 30.0


def find(files: list[Node]) -> Iterator[Found]:
    for file in files:
        # The published names spare unpacking a large archive's files just to list them.
        if _PUBLISHED.fullmatch(file.name) or glance(file).get("data", ((), ""))[1] == "struct":
            yield Found(file.name, [file], partial(_read, file))


def _read(file: Node, options: ReadOptions) -> "Segment":
    data = variables(file, ["data"]).get("data")
    if not isinstance(data, dict) or "EVENTS" not in data:
        return reading.read(file, options)
    if not is_cells_of_times(data["EVENTS"]):
        raise InputError(
            f"data.EVENTS in {file.name} is not a cell array of spike times. Copy the file again."
        )
    events = _units_first(file, data)
    labels = [str(number) for number in range(1, len(events) + 1)]
    notes = ["Read a CRCNS pvc-11 file; units are numbered from 1."]
    trains, trial_of = pooled_trials(labels, events.reshape(len(events), -1))
    trains, trials = in_seconds(trains, options, notes, unit="s"), None
    if events.size > len(events):
        if events.ndim == 3:
            conditions = [
                f"grating {n}" for n in range(1, events.shape[1] + 1) for _ in range(events.shape[2])
            ]
            duration: float | None = _GRATING_SECONDS
            notes.append(
                "Trials are grouped by grating; the file does not hold the order in which they were shown."
            )
        else:
            movie = (match := _PUBLISHED.fullmatch(file.name)) and match["movie"]
            conditions = [f"{movie} movie" if movie else "movie"] * events.shape[1]
            is_movie = movie or 0.9 < extent(trains.values())[1] / _MOVIE_SECONDS < 1.1
            duration = _MOVIE_SECONDS if is_movie else None
        trains, trials = lay_out_trials(
            trains, trial_of, conditions, options.take("trial_duration") or duration, notes, 0.0
        )
    metadata = dict(zip(labels, _facts(data, len(labels)), strict=True))
    return make_segment(trains, notes, trials=trials, trials_only=True, metadata=metadata)


def _units_first(file: Node, data: dict[str, Any]) -> np.ndarray:
    """SNR has one value a unit, which tells EVENTS from its transpose."""
    events, snr = data["EVENTS"], data.get("SNR")
    count = events.size if is_vector(events) else len(events)
    if is_numbers(snr) and snr.size:
        count = snr.size
    for array in (events, events.T):
        if len(array) == count and array.ndim <= 3:
            return array
    raise InputError(
        f"data.EVENTS in {file.name} does not have the {count} units of data.SNR. Copy the file again."
    )


def _facts(data: dict[str, Any], count: int) -> list[dict[str, Any]]:
    columns = {}
    if is_numbers(channels := data.get("CHANNELS")) and channels.shape in ((count, 2), (2, count)):
        pairs = channels if channels.shape == (count, 2) else channels.T
        columns["channel"], columns["unit on channel"] = pairs.T.tolist()
    if is_numbers(snr := data.get("SNR")) and snr.size == count:
        columns["snr"] = snr.ravel().tolist()
    return [{name: column[row] for name, column in columns.items()} for row in range(count)]
