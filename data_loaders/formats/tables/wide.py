"""A table with a column or a row for each unit."""

import re

import numpy as np
import pyarrow as pa

from data_loaders import limits
from data_loaders.convert import names
from data_loaders.convert.guard import Basis
from data_loaders.convert.segments import distinct
from data_loaders.convert.signs import unpadded
from data_loaders.convert.spikes import Spikes
from data_loaders.convert.strays import without_events
from data_loaders.formats.tables import layouts
from data_loaders.formats.tables.cells import is_summary, numbers, tidy_labels
from data_loaders.formats.tables.columns import columns_of
from data_loaders.formats.tables.text import Table
from data_loaders.options import NONE, ReadOptions
from hth_core.support.errors import InputError, counted, listing

_UNIT_SUFFIX = re.compile(r"\s*[(\[](\w+)[)\]]$")


def column_per_unit(table: Table, options: ReadOptions, notes: list[str]) -> Spikes:
    if not table.header and layouts.has_numbered_columns(table):
        table.take_first_row_as_header()
    limits.check_size(units=table.width)
    columns = columns_of(table) if table.header else []
    remarks = [column for column in columns if column.is_text and not len(column.values)]
    if remarks and len(remarks) < len(columns):
        notes.append(
            f"Ignored {counted(len(remarks), 'column')} of text: {listing(c.name for c in remarks)}."
        )
        columns = [column for column in columns if column not in remarks]
    positions = [column.position for column in columns] or range(table.width)
    headers = [(table.header[j] if j < len(table.header) else "") for j in positions]
    units = {
        names.time_unit_in(match[1]) if (match := _UNIT_SUFFIX.search(name)) else None for name in headers
    }
    if len(units) > 1:
        raise InputError(f"The columns of {table.name} state different time units. Convert them to one.")
    if unit := units.pop():
        headers = [_UNIT_SUFFIX.sub("", name) for name in headers]
    elif len(suffixes := {name.rpartition("_")[2] for name in headers}) == 1:
        unit = names.time_unit_in(suffixes.pop())
    cells = pa.chunked_array(
        [chunk for column in table.columns(positions) for chunk in column.chunks], pa.string()
    )
    times = numbers(cells, options.decimal, table.separator, notes).reshape(len(headers), -1)
    notes.append(f"Each column is a unit, {'named by the first row' if table.header else 'numbered from 1'}.")
    trains = unpadded(dict(zip(distinct(tidy_labels(headers), notes), times, strict=True)), notes)
    return from_lists(trains, unit, options, notes)


def row_per_unit(table: Table, options: ReadOptions, notes: list[str]) -> Spikes:
    skip = int(layouts.has_row_labels(table))
    labels, rows, count = [], [], 0
    for _, row in table.rows():
        labels.append(row[0] if skip else "")
        rows.append(pa.array(row[skip:], pa.string()))
        count += len(rows[-1])
        limits.check_size(units=len(rows), spikes=count)
    if len(rows) > 1 and is_summary(labels[-1]):
        notes.append("Skipped the last row, which is a summary.")
        del labels[-1], rows[-1]
    times = numbers(pa.chunked_array(rows, pa.string()), options.decimal, table.separator, notes)
    trains = np.split(times, np.cumsum([len(row) for row in rows])[:-1])
    notes.append(f"Each row is a unit, {'named by its first cell' if skip else 'numbered from 1'}.")
    unit = names.time_unit_in(table.header[-1]) if table.header else None
    named = unpadded(dict(zip(distinct(tidy_labels(labels), notes), trains, strict=True)), notes)
    return from_lists(named, unit, options, notes)


def from_lists(
    trains: dict[str, np.ndarray],
    unit: str | None,
    options: ReadOptions,
    notes: list[str],
    *,
    asks: bool = False,
) -> Spikes:
    """Named lists of times: units, unless their names say that they are trials or events."""
    is_trials = len(trains) > 1 and all(
        names.is_repeat(name) and not names.mentions_unit(name) for name in trains
    )
    if not is_trials:
        return Spikes(without_events(trains, options, notes, asks=asks), unit, basis=Basis.MATRIX)
    if options.trial_column == NONE or (options.read_anyway and not options.trial_duration):
        return Spikes(trains, unit, basis=Basis.MATRIX)
    notes[:] = [note for note in notes if not note.startswith("Each")]
    notes.append(
        "By their names, they are the trials of one unit. Set trial_column to none if they are units."
    )
    times = [train[~np.isnan(train)] for train in trains.values()]
    trial_of = np.repeat(np.arange(len(times)), list(map(len, times)))
    return Spikes(
        {"1": np.concatenate(times)}, unit, trial_of={"1": trial_of}, conditions=["all"] * len(times)
    )
