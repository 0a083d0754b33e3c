"""MATLAB v5 and v7.3: a cell or struct array of spike times, time and unit vectors, or a matrix."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders import limits
from data_loaders.convert import names
from data_loaders.convert.segments import distinct, extent, grouped_by_id, label_of, make_segment
from data_loaders.convert.timing import (
    in_seconds,
    is_whole,
    lay_out_trials,
    looks_like_counts,
    looks_like_ids,
    pooled_trials,
    unpadded,
)
from data_loaders.files.kinds import kind_of
from data_loaders.files.nodes import Node
from data_loaders.formats.found import Found
from data_loaders.formats.matlab import variables as mat_files
from data_loaders.formats.matlab.variables import is_cells_of_times, is_numbers, is_vector
from data_loaders.options import LAYOUTS, ReadOptions
from data_loaders.questions import Question
from hth_core.support.errors import InputError, listing, suggestion

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.mat"
FOLDER_NAMES = None
_RATES = ("fs", "sr", "samplerate", "samplingrate", "samplingfrequency", "samplefreq")
_LONG, _COLUMN_PER_UNIT, _ROW_PER_UNIT = LAYOUTS
_ONE_UNIT = "none"


def find(files: list[Node]) -> Iterator[Found]:
    for file in files:
        if file.suffix == ".mat" or kind_of(file) == "matlab":
            yield Found(file.name, [file], partial(read, file))


def read(file: Node, options: ReadOptions) -> "Segment":
    file.path()  # A file that cannot be opened at all says why.
    if kind_of(file) != "matlab":
        raise InputError(f"{file.name} is not a MATLAB v5 to v7.3 file. Save it again with save(..., '-v7').")
    # Arrays of three or more axes are waveforms or movies.
    wanted = [
        name
        for name, (shape, kind) in mat_files.contents(file).items()
        if kind != "numeric" or len(shape) < 3
    ]
    found = dict(_flattened(mat_files.variables(file, wanted), ""))
    name = _time_variable(file, found, options)
    value, notes = found[name], [f"Read the MATLAB variable {name!r}."]
    unit, rate = names.time_unit_in(_last(name)), _rate(found)
    if is_cells_of_times(value) and not is_vector(value):
        cells = _units_first(name, value, options)
        labels = [str(number) for number in range(1, len(cells) + 1)]
        trains, trial_of = pooled_trials(labels, cells.reshape(len(cells), -1))
        conditions = [
            str(n) if cells.ndim > 2 else "all"
            for n in range(1, cells.shape[1] + 1)
            for _ in range(cells[0, 0].size if cells.ndim > 2 else 1)
        ]
        trains = in_seconds(trains, options, notes, unit=unit, rate=rate)
        trains, trials = lay_out_trials(trains, trial_of, conditions, options.trial_duration, notes)
        return make_segment(trains, notes, trials=trials, trials_only=True)
    metadata: dict[str, dict[str, Any]] = {}
    if is_cells_of_times(value):
        trains, metadata = _cells(name, found, notes)
    elif is_vector(value):
        trains = _vectors(name, found, options, notes)
    else:
        trains = _matrix(name, value, options, notes)
    return make_segment(in_seconds(trains, options, notes, unit=unit, rate=rate), notes, metadata=metadata)


def _last(name: str) -> str:
    return name.rpartition(".")[2]


def _flattened(values: dict[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Every value under its dotted name. A struct array's field becomes a cell array."""
    for key, value in values.items():
        if (
            isinstance(value, np.ndarray)
            and value.size
            and value.dtype == object
            and all(isinstance(row, dict) for row in value.flat)
        ):
            fields = dict.fromkeys(field for row in value.flat for field in row)
            value = {
                field: mat_files.objects([row.get(field) for row in value.flat], value.shape)
                for field in fields
            }
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value is not None:
            yield prefix + key, value


def _time_variable(file: Node, found: dict[str, Any], options: ReadOptions) -> str:
    cells = [name for name, value in found.items() if is_cells_of_times(value)]
    arrays = [
        name for name, value in found.items() if is_numbers(value) and value.size > 1 and value.ndim == 2
    ]
    if (wanted := options.time_column) is not None:
        if wanted in cells + arrays:
            return wanted
        raise Question(
            "time_column",
            f"No variable {wanted!r} holds times. {suggestion(wanted, cells + arrays)}",
            cells + arrays,
        )
    long_cells = [name for name in cells if any(cell.size > 1 for cell in found[name].flat)]
    not_ids = [
        name
        for name in arrays
        if names.unit_rank(_last(name)) is None
        and not (is_vector(found[name]) and looks_like_ids(found[name].ravel()))
    ]
    if not cells and not arrays:
        raise InputError(
            f"{file.name} holds no spike times{f', only {listing(found)}' if found else ''}. "
            "Save a cell array with a vector of times for each unit, or a time and a unit vector."
        )
    named_cells = [name for name in cells if names.is_time(_last(name))]
    named_arrays = [name for name in arrays if names.is_time(_last(name))]
    # CellExplorer keeps each train twice: `ts` in samples and `times` in seconds.
    in_both = [
        name
        for name in named_cells
        if _last(name) == "times" and {_last(n) for n in named_cells} == {"ts", "times"}
    ]
    for candidates in (in_both, named_cells or long_cells + named_arrays or not_ids or cells + arrays):
        if len(candidates) == 1:
            return candidates[0]
    raise Question(
        "time_column",
        f"Which variable of {file.name} holds the spike times?",
        [*(long_cells or cells), *arrays],
    )


def _rate(found: dict[str, Any]) -> float | None:
    rates = {
        float(value.item())
        for name, value in found.items()
        if _last(name).lower().replace("_", "") in _RATES and is_numbers(value) and value.size == 1
    }
    return rates.pop() if len(rates) == 1 else None


def _units_first(name: str, cells: np.ndarray, options: ReadOptions) -> np.ndarray:
    if options.layout not in (_ROW_PER_UNIT, _COLUMN_PER_UNIT):
        raise Question(
            "layout",
            f"{name!r} is a {' × '.join(map(str, cells.shape))} cell array, so it is taken to hold trials. "
            "Is each row a unit, or each column?",
            (_ROW_PER_UNIT, _COLUMN_PER_UNIT),
        )
    return cells if options.layout == _ROW_PER_UNIT else cells.swapaxes(0, 1)


def _scalar(cell: Any) -> Any:
    return cell if isinstance(cell, str) else cell.item() if is_numbers(cell) and cell.size == 1 else None


def _cells(
    name: str, found: dict[str, Any], notes: list[str]
) -> tuple[dict[str, np.ndarray], dict[str, dict[str, Any]]]:
    """Labels and metadata are whatever stands beside the cells with one value for each."""
    cells, scope = found[name].ravel(), name.rpartition(".")[0]
    facts = {}
    for other, value in found.items():
        if (
            other != name
            and other.rpartition(".")[0] == scope
            and is_vector(value)
            and value.size == len(cells)
        ):
            column = (
                [_scalar(cell) for cell in value.flat] if value.dtype == object else value.ravel().tolist()
            )
            if any(item is not None for item in column):
                facts["quality" if names.is_quality(_last(other)) else _last(other)] = column
    naming = [
        key
        for key, column in facts.items()
        if names.unit_rank(key) in (0, 2) and len(set(column) - {None}) == len(cells)
    ]
    naming.sort(key=lambda key: not isinstance(facts[key][0], str))
    labels = distinct(map(label_of, facts.pop(naming[0])) if naming else [""] * len(cells), notes)
    notes.append(f"Each element is a unit, {f'named by {naming[0]!r}' if naming else 'numbered from 1'}.")
    metadata = {
        label: {key: column[row] for key, column in facts.items()} for row, label in enumerate(labels)
    }
    return {label: cell.ravel() for label, cell in zip(labels, cells, strict=True)}, metadata


def _vectors(
    name: str, found: dict[str, Any], options: ReadOptions, notes: list[str]
) -> dict[str, np.ndarray]:
    times = found[name].ravel()
    partners = [
        other
        for other, value in found.items()
        if other != name and is_vector(value) and value.size == len(times)
    ]
    partners = [other for other in partners if found[other].dtype == object or is_whole(found[other].ravel())]
    named = [other for other in partners if names.unit_rank(_last(other)) == 0]
    chosen = options.unit_column
    likely = named or [other for other in partners if not names.is_trial(_last(other))]
    if chosen is None and len(likely) <= 1:
        chosen = (likely or [_ONE_UNIT])[0]
    if chosen not in (*partners, _ONE_UNIT):
        raise Question("unit_column", "Which variable names each spike's unit?", [*partners, _ONE_UNIT])
    if trials := [other for other in partners if names.is_trial(_last(other))]:
        _refuse_restarting_times(times, trials[0], found[trials[0]].ravel())
        notes.append("Times run on from trial to trial, so the recording is read as continuous.")
    if chosen not in partners:
        notes.append("All the spikes are of one unit.")
        return {_last(name): times}
    notes.append(f"Units are from {chosen!r}.")
    return _split(times, found[chosen].ravel())


def _split(times: np.ndarray, ids: np.ndarray) -> dict[str, np.ndarray]:
    if ids.dtype == object:
        ids = np.array([label_of(_scalar(cell)) for cell in ids])
    return grouped_by_id(times, ids)


def _refuse_restarting_times(times: np.ndarray, name: str, trials: np.ndarray) -> None:
    """Pooling trials that each have their own clock would fake synchrony."""
    spans = sorted(
        extent([part]) for label, part in _split(times, trials).items() if label not in ("0", "-1")
    )
    if any(later[0] < earlier[1] for earlier, later in pairwise(spans)):
        raise InputError(
            f"The times restart in each trial of {name!r}. Save a units × trials cell array, "
            "or a CSV with time, unit and trial columns."
        )


def _matrix(name: str, matrix: np.ndarray, options: ReadOptions, notes: list[str]) -> dict[str, np.ndarray]:
    if looks_like_counts(matrix):
        raise InputError(f"{name!r} looks like binned spike counts. The model needs spike times: save those.")
    if 2 in matrix.shape and options.layout in (None, _LONG):
        pair = matrix.T if matrix.shape[1] == 2 else matrix
        is_ids = [
            is_whole(column) and (looks_like_ids(column) or not is_whole(other))
            for column, other in (pair, pair[::-1])
        ]
        choices = ("column 1", "column 2")
        if options.unit_column in choices or sum(is_ids) == 1:
            ids = choices.index(options.unit_column) if options.unit_column in choices else is_ids.index(True)
            axis = "column" if matrix.shape[1] == 2 else "row"
            notes.append(f"Units are from its {axis} {ids + 1}, and times from the other.")
            return grouped_by_id(pair[1 - ids], pair[ids])
        if options.layout == _LONG:
            raise Question("unit_column", f"Which column of {name!r} names each spike's unit?", choices)
    if options.layout not in (_ROW_PER_UNIT, _COLUMN_PER_UNIT):
        prompt = f"{name!r} is a {matrix.shape[0]:,} × {matrix.shape[1]:,} matrix. How is it laid out?"
        raise Question("layout", prompt, LAYOUTS if 2 in matrix.shape else LAYOUTS[1:])
    rows = matrix if options.layout == _ROW_PER_UNIT else matrix.T
    limits.check_size(units=len(rows))
    notes.append(f"Each {options.layout.partition('-')[0]} is a unit, numbered from 1.")
    return unpadded({str(number): row.astype(np.float64) for number, row in enumerate(rows, 1)}, notes)
