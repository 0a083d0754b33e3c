"""NWB's intervals: when units were observed, which times are invalid, and the trials."""

from collections.abc import Callable
from typing import Any

import numpy as np

from data_loaders import limits
from data_loaders.convert import names
from data_loaders.convert.segments import Trains, extent, label_of, trial_marks
from data_loaders.files.hdf5 import values
from data_loaders.formats.nwb.columns import column_values, members_at, plain_columns, ragged
from data_loaders.options import ReadOptions
from data_loaders.questions import Question
from hth_core.spikes import intervals
from hth_core.spikes.trials import Trials
from hth_core.support.arrays import Floats
from hth_core.support.errors import counted, listing

Scale = Callable[[Floats], Floats]  # from the intervals' own unit to seconds


def observed_time(
    nwb: Any, table: dict[str, Any], trains: Trains, scale: Scale, notes: list[str]
) -> dict[str, Floats]:
    observed = {}
    spikes = extent(trains.values())
    if "obs_intervals" in table:
        for label, rows in zip(trains, ragged(table, "obs_intervals"), strict=True):
            rows = scale(rows.astype(np.float64).reshape(-1, 2))
            is_throughout = len(rows) == 1 and rows[0, 0] <= 0 and rows[0, 1] == np.inf
            if not is_throughout and len(pairs := _valid(_finite(rows, *spikes))):
                observed[label] = pairs
        notes.append(
            f"The file states when {counted(len(observed), 'unit')} of {len(trains):,} were observed."
        )
    invalid = members_at(nwb, "intervals/invalid_times")
    if "start_time" in invalid and len(gaps := _valid(_finite(scale(_bounds(invalid)), *spikes, margin=1.0))):
        first, last = extent([gaps.ravel(), *trains.values(), *(when.ravel() for when in observed.values())])
        valid = _valid(np.r_[min(first, 0.0), gaps.ravel(), last])
        observed = {label: intervals.intersection(observed.get(label, valid), valid) for label in trains}
        notes.append(
            f"The {intervals.length(gaps):,.6g} s that the file marks as invalid count as not observed."
        )
    return observed


def _finite(pairs: Floats, first: float, last: float, margin: float = 0.0) -> Floats:
    """An interval from or to infinity reaches as far as the recording does."""
    return np.nan_to_num(pairs, nan=np.nan, posinf=last + margin, neginf=min(first, 0.0) - margin)


def _valid(rows: np.ndarray) -> Floats:
    pairs = rows.astype(np.float64).reshape(-1, 2)
    good = np.isfinite(pairs).all(axis=1) & (pairs[:, 1] > pairs[:, 0])
    return intervals.checked("NWB intervals", pairs[good], merge=True)


def _bounds(table: dict[str, Any]) -> Floats:
    return np.c_[values(table["start_time"]), values(table["stop_time"])].astype(np.float64)


def trials_in(nwb: Any, options: ReadOptions, scale: Scale, notes: list[str]) -> Trials | None:
    tables = {name: members_at(nwb, f"intervals/{name}") for name in members_at(nwb, "intervals")}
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
        columns = [column for column in plain_columns(table) if not column.endswith(("_time", "_times"))]
        columns += [column for column in table if column == "tags" and "tags_index" in table]
        choices |= {name: (name, None)} | {prefix + column: (name, column) for column in columns}
    wanted = options.take("condition_column")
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
    if column and f"{column}_index" in tables[used[0]]:
        conditions = [
            ", ".join(map(label_of, tags)) or "untagged" for tags in ragged(tables[used[0]], column)
        ]
    elif column:
        conditions = [label_of(value) for value in column_values(tables[used[0]][column])]
    by = f"the column {column!r}" if column else "the table's name"
    notes.append(f"Trials are from {listing(used)}, and a trial's condition is {by}.")
    if others := [key for key in choices if key != wanted and (choices[key][1] or len(tables) > 1)]:
        notes.append(f"To group trials another way, set condition_column to one of: {listing(others, 12)}.")
    return trial_marks(scale(np.concatenate([_bounds(tables[name]) for name in used])), conditions, notes)
