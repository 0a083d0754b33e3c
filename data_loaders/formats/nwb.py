"""NWB 2: units tables, with their observation intervals and the file's trial tables."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders import limits
from data_loaders.convert import names
from data_loaders.convert.segments import distinct, extent, label_of, make_segment, trial_marks
from data_loaders.convert.timing import in_seconds
from data_loaders.files.hdf5 import is_group, members, open_hdf5, values
from data_loaders.files.kinds import kind_of
from data_loaders.files.nodes import Node, clean_errors
from data_loaders.formats.found import Found
from data_loaders.options import ReadOptions
from data_loaders.questions import Question
from hth_core.spikes import intervals
from hth_core.spikes.trials import Trials
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, counted, listing

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.nwb"
FOLDER_NAMES = None
_ELECTRODES = "general/extracellular_ephys/electrodes"


def find(files: list[Node]) -> Iterator[Found]:
    for file in files:
        is_nwb, tables = file.suffix == ".nwb", []
        if is_nwb or kind_of(file) == "hdf5":
            try:
                with clean_errors(file.name), open_hdf5(file) as nwb:
                    is_nwb = is_nwb or "nwb_version" in nwb.attrs or "nwb_version" in nwb
                    tables = list(_units_tables(nwb))
            except InputError:
                pass  # Reading it will say what is wrong.
        if is_nwb and len(tables) > 1:
            yield from (
                Found(f"{file.name}/{table}", [file], partial(_read, file, table)) for table in tables
            )
        elif is_nwb:
            yield Found(file.name, [file], partial(_read, file, None))


def _inside(group: Any, path: str) -> dict[str, Any]:
    """The members of the group at a path, or none."""
    found = members(group)
    for name in path.split("/"):
        found = members(found[name]) if is_group(found.get(name)) else {}
    return found


def _units_tables(nwb: Any) -> dict[str, dict[str, Any]]:
    modules = [f"processing/{name}" for name in _inside(nwb, "processing")]
    paths = ["units", *(f"{module}/{name}" for module in modules for name in _inside(nwb, module))]
    tables = {path: _inside(nwb, path) for path in paths}
    return {path: table for path, table in tables.items() if "spike_times" in table}


def _read(file: Node, path: str | None, options: ReadOptions) -> "Segment":
    with open_hdf5(file) as nwb:
        if "nwb_version" not in nwb.attrs and "nwb_version" in nwb:
            raise InputError(
                f"{file.name} is NWB 1, which is not read. Convert it to NWB 2, or export a CSV."
            )
        if not (tables := _units_tables(nwb)):
            raise InputError(
                f"{file.name} has no units table with spike times. Open the file with the sorted units."
            )
        path = path or next(iter(tables))
        table, notes = tables[path], [f"Read the NWB 2 units table {path!r}."]
        limits.check_size(units=len(table["id"]), spikes=len(table["spike_times"]))
        labels = distinct(map(label_of, values(table["id"])), notes)
        trains = dict(zip(labels, _ragged(table, "spike_times"), strict=True))
        trains = in_seconds(trains, options, notes, unit="s")
        observed = _observed(nwb, table, trains, notes)
        start, stop = extent(when.ravel() for when in observed.values())
        is_bounded = "obs_intervals" in table and len(observed) == len(labels) and start < stop
        return make_segment(
            trains,
            notes,
            t_start=start if is_bounded else None,
            t_stop=stop if is_bounded else None,
            trials=_trials(nwb, options, notes),
            observed=observed,
            metadata=dict(zip(labels, _facts(nwb, table), strict=True)),
        )


def _ragged(table: dict[str, Any], name: str) -> list[np.ndarray]:
    flat, ends = values(table[name]), values(table[f"{name}_index"]).astype(np.int64)
    if len(ends) != len(table["id"]) or (np.diff(ends, prepend=0) < 0).any() or ends[-1:].sum() != len(flat):
        raise InputError(f"The NWB index of {name} does not match its data. Write the file again.")
    return np.split(flat, ends[:-1]) if len(ends) else []


def _observed(
    nwb: Any, table: dict[str, Any], trains: dict[str, Floats], notes: list[str]
) -> dict[str, Floats]:
    observed = {}
    if "obs_intervals" in table:
        for label, rows in zip(trains, _ragged(table, "obs_intervals"), strict=True):
            if len(pairs := _valid(rows)):
                observed[label] = pairs
        notes.append(
            f"The file states when {counted(len(observed), 'unit')} of {len(trains):,} were observed."
        )
    invalid = _inside(nwb, "intervals/invalid_times")
    if "start_time" in invalid and len(gaps := _valid(_bounds(invalid))):
        first, last = extent([gaps.ravel(), *trains.values(), *(when.ravel() for when in observed.values())])
        valid = _valid(np.r_[min(first, 0.0), gaps.ravel(), last])
        observed = {label: intervals.intersection(observed.get(label, valid), valid) for label in trains}
        notes.append(
            f"The {intervals.length(gaps):,.6g} s that the file marks as invalid count as not observed."
        )
    return observed


def _valid(rows: np.ndarray) -> Floats:
    pairs = rows.astype(np.float64).reshape(-1, 2)
    good = np.isfinite(pairs).all(axis=1) & (pairs[:, 1] > pairs[:, 0])
    return intervals.checked("NWB intervals", pairs[good], merge=True)


def _bounds(table: dict[str, Any]) -> Floats:
    return np.c_[values(table["start_time"]), values(table["stop_time"])].astype(np.float64)


def _plain_columns(table: dict[str, Any]) -> list[str]:
    """The columns with one number or text a row."""
    import h5py

    return [
        name
        for name, column in table.items()
        if not is_group(column)
        and column.shape == table["id"].shape
        and (column.dtype.kind in "biuf" or h5py.check_string_dtype(column.dtype))
        and name != "id"
        and f"{name}_index" not in table
        and not (name.endswith("_index") and name.removesuffix("_index") in table)
    ]


def _column(dataset: Any) -> list[Any]:
    return [label_of(value) if isinstance(value, bytes) else value for value in values(dataset).tolist()]


def _facts(nwb: Any, table: dict[str, Any]) -> list[dict[str, Any]]:
    own = [name for name in _plain_columns(table) if name != "electrodes"]
    columns = {name: _column(table[name]) for name in own}
    if "quality" not in columns and (others := list(filter(names.is_quality, own))):
        columns["quality"] = columns.pop(others[0])
    electrodes = _inside(nwb, _ELECTRODES)
    if "electrodes" in table and "id" in electrodes:
        rows = (
            _ragged(table, "electrodes")
            if "electrodes_index" in table
            else values(table["electrodes"])[:, None]
        )
        for key, name in (("electrode", "id"), ("location", "location")):
            if name in electrodes and key not in columns and len(rows) == len(table["id"]):
                known = dict(enumerate(_column(electrodes[name])))
                columns[key] = [known.get(int(row[0])) if len(row) else None for row in rows]
    return [{name: column[row] for name, column in columns.items()} for row in range(len(table["id"]))]


def _trials(nwb: Any, options: ReadOptions, notes: list[str]) -> Trials | None:
    tables = {name: _inside(nwb, f"intervals/{name}") for name in _inside(nwb, "intervals")}
    tables = {
        name: table
        for name, table in tables.items()
        if name != "invalid_times" and {"id", "start_time", "stop_time"} <= table.keys() and len(table["id"])
    }
    if not tables:
        return None
    choices: dict[str, tuple[str, str | None]] = {}
    for name, table in tables.items():
        limits.check_size(trials=len(table["id"]))
        prefix = "" if name == "trials" or len(tables) == 1 else f"{name}/"
        columns = [column for column in _plain_columns(table) if not column.endswith(("_time", "_times"))]
        choices |= {name: (name, None)} | {prefix + column: (name, column) for column in columns}
    wanted = options.condition_column
    if wanted is not None and wanted not in choices:
        raise Question(
            "condition_column", f"No trial table has {wanted!r}. Which names the conditions?", choices
        )
    used = ["trials"] if "trials" in tables else [name for name in tables if name != "epochs"] or ["epochs"]
    if wanted is None and len(used) == 1:
        likely = (
            key
            for key, (name, column) in choices.items()
            if name == used[0] and names.is_condition(column or "")
        )
        wanted = next(likely, None)
    chosen, column = choices[wanted] if wanted else (None, None)
    used = [chosen] if chosen else used
    conditions = [name for name in used for _ in range(len(tables[name]["id"]))]
    if column:
        conditions = [label_of(value) for value in _column(tables[used[0]][column])]
    by = f"the column {column!r}" if column else "the table's name"
    notes.append(f"Trials are from {listing(used)}, and a trial's condition is {by}.")
    if others := [key for key in choices if key != wanted and (choices[key][1] or len(tables) > 1)]:
        notes.append(f"To group trials another way, set condition_column to one of: {listing(others, 12)}.")
    return trial_marks(np.concatenate([_bounds(tables[name]) for name in used]), conditions, notes)
