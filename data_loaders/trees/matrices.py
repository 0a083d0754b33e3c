"""A matrix of numbers: a row a spike, or a padded row or column for each unit."""

import re

import numpy as np

from data_loaders import limits
from data_loaders.convert.guard import SAVE_TIMES, Basis, refuse_values
from data_loaders.convert.signs import (
    falling_share,
    is_evenly_spaced,
    is_whole,
    looks_like_counts,
    looks_like_ids,
    unpadded,
)
from data_loaders.convert.spikes import Spikes
from data_loaders.options import (
    COLUMN_PER_TRIAL,
    COLUMN_PER_UNIT,
    LONG,
    ROW_PER_TRIAL,
    ROW_PER_UNIT,
    ReadOptions,
)
from data_loaders.questions import Question, doubt
from data_loaders.trees.vectors import field_of, read_fields

_MOST_COLUMNS = 200
_WIDE = (COLUMN_PER_UNIT, ROW_PER_UNIT, COLUMN_PER_TRIAL, ROW_PER_TRIAL)


def falling(matrix: np.ndarray) -> float:
    """How often the values fall along the rows."""
    return float(np.mean([falling_share(row[:2000]) for row in matrix[:50]]))


def _columns(matrix: np.ndarray) -> np.ndarray:
    """The vectors along the longer axis, each with a value for every spike if the matrix is long."""
    return matrix.T if matrix.shape[1] == 2 or 2 != matrix.shape[0] >= matrix.shape[1] else matrix


def _is_ids(column: np.ndarray) -> bool:
    """Padding repeats too, but only at the end."""
    changes = np.flatnonzero(column != column[-1])
    return looks_like_ids(column[: changes[-1] + 2] if len(changes) else column)


def looks_long(matrix: np.ndarray) -> bool:
    if len(columns := _columns(matrix)) > _MOST_COLUMNS:
        return False
    is_ids = [_is_ids(column) and np.ptp(column) > 0 for column in columns[:8]]
    return any(is_ids) and not all(map(looks_like_ids, columns[:8]))


def _is_sampled(columns: np.ndarray) -> bool:
    """Whole numbers in the first column may count the spikes."""
    is_axis = is_evenly_spaced(columns[0]) and not is_whole(columns[0])
    return is_axis and all(0.2 < falling_share(column) < 0.8 for column in columns[1:_MOST_COLUMNS])


def read_matrix(name: str, matrix: np.ndarray, options: ReadOptions, notes: list[str]) -> Spikes:
    columns, layout = _columns(matrix), options.layout
    is_long = looks_long(matrix)
    # A row a spike can be mostly small whole numbers too, but then its times are not.
    if looks_like_counts(matrix) and not is_long:
        doubt(options, notes, f"{name!r} looks like binned spike counts.", SAVE_TIMES)
    if not is_long and _is_sampled(columns):
        doubt(options, notes, f"{name!r} is a time axis with signals beside it.", SAVE_TIMES)
    is_pair = len(columns) == 2 and is_whole(columns[0]) != is_whole(columns[1])
    has_columns = options.unit_column or options.time_column not in (None, name)
    if layout == LONG or (layout is None and (is_pair or has_columns or (is_long and len(columns) <= 8))):
        return _long(name, columns, options, notes)
    if layout not in _WIDE:
        if not is_long and min(falling(matrix), falling(matrix.T)) > 0.3 and min(matrix.shape) > 8:
            doubt(options, notes, f"The values of {name!r} go up and down, as a signal's do.", SAVE_TIMES)
        prompt = f"{name!r} is a {matrix.shape[0]:,} × {matrix.shape[1]:,} matrix. How is it laid out?"
        raise Question("layout", prompt, [LONG] * (is_long or len(columns) == 2) + list(_WIDE))
    part, _, whole = options.take("layout").split("-")
    rows = matrix if part == "row" else matrix.T
    limits.check_size(units=len(rows))
    notes.append(f"Each {part} is a {whole}, numbered from 1.")
    trains = {str(number): row.astype(np.float64) for number, row in enumerate(rows, 1)}
    trains = unpadded(trains, notes)
    if whole == "unit":
        return Spikes(trains, basis=Basis.MATRIX)
    refuse_values(list(trains.values()), options)
    return Spikes.of_trials(trains.values())


def _long(name: str, columns: np.ndarray, options: ReadOptions, notes: list[str]) -> Spikes:
    columns = columns[:_MOST_COLUMNS]
    titles = [f"column {number}" for number in range(1, len(columns) + 1)]
    time = _time_column(name, columns, options)
    notes.append(
        f"It has a value of each spike in each of {len(columns)} columns, with times in {titles[time]}."
    )
    fields = [field_of(titles[n], column) for n, column in enumerate(columns) if n != time]
    if len(fields) > 1:
        fields = [field for field in fields if field.variety > 1 or options.unit_column] or fields[:1]
    elif not is_whole(fields[0].cells):
        doubt(options, notes, f"No column of {name!r} numbers the units.", SAVE_TIMES)
    return read_fields(columns[time], titles[time], fields, options, notes)


def _time_column(name: str, columns: np.ndarray, options: ReadOptions) -> int:
    numbers = range(len(columns))
    given = re.search(r"\d+$", options.time_column or "") if options.time_column != name else None
    if given:
        candidates = [[n for n in numbers if n + 1 == int(given[0])]]
    else:
        units = {int(number) - 1 for number in re.findall(r"\d+", options.unit_column or "")}
        rest = [n for n in numbers if n not in units]
        varied = [n for n in rest if not looks_like_ids(columns[n])]
        rising = [n for n in varied if falling_share(columns[n]) < 0.3]
        fractional = [n for n in rest if not is_whole(columns[n])]
        candidates = [rest, fractional if len(columns) == 2 else [], varied, rising]
    for fitting in candidates:
        if len(fitting) == 1:
            return fitting[0]
    choices = [f"{name} column {n + 1}" for n in numbers]
    raise Question("time_column", f"Which column of {name!r} holds the spike times?", choices)
