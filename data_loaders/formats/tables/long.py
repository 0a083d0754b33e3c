"""A table with a row per spike."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa

from data_loaders.convert import names
from data_loaders.convert.guard import Basis
from data_loaders.convert.rows import Field, combined, read_rows
from data_loaders.convert.spikes import Spikes
from data_loaders.formats.tables.cells import coded, is_number, is_summary, numbers, rough_number
from data_loaders.formats.tables.columns import columns_of, named, time_column, unit_columns
from data_loaders.formats.tables.plates import in_well
from data_loaders.formats.tables.text import Table
from data_loaders.options import ReadOptions
from data_loaders.trees.vectors import refuse_other_quantities
from hth_core.support.errors import InputError, listing


def read_long(
    table: Table, only_label: str, options: ReadOptions, notes: list[str], well: str | None = None
) -> Spikes:
    columns = columns_of(table)
    time = time_column(columns, options, notes)
    units = unit_columns(columns, time, options)
    if table.header and table.width > len(table.header):
        raise table.uneven(*next((n, row) for n, row in table.rows() if len(row) > len(table.header)))
    others = [column for column in columns if column is not time and column not in units]
    used = [time, *units, *others]
    cells = dict(zip((c.position for c in used), table.columns([c.position for c in used]), strict=True))
    if _ends_in_summary(cells):
        notes.append("Skipped the last row, which is a summary.")
        cells = {position: column[:-1] for position, column in cells.items()}
    if well is not None:
        cells = in_well(well, columns, cells)
    # Arrow converts a column on one core and frees the GIL, so times and units go side by side.
    with ThreadPoolExecutor(1) as beside:
        parts = beside.map(coded, [cells[column.position] for column in units])
        times = numbers(cells[time.position], options.decimal, table.separator, notes)
        codes, labels = combined(list(parts)) if units else (np.zeros(len(times), np.int32), [only_label])
    if "" in labels:
        blank = codes == 0
        if not np.isnan(times[blank]).all():
            lines = (
                n
                for n, row in table.rows()
                if not any(row[c.position :][:1] not in ([], [""]) for c in units)
            )
            raise InputError(
                f"Line {next(lines):,} of {table.name} has a time but no unit. Name it, or remove the line."
            )
        times, codes, labels = times[~blank], codes[~blank] - 1, labels[1:]
        cells = {position: column.filter(~blank) for position, column in cells.items()}
    refuse_other_quantities(time.header or time.name, times, [c.header for c in units], options, notes)
    source = f"units from {listing(repr(column.name) for column in units)}" if units else "all of one unit"
    notes.append(f"Each row is a spike: times from {time.name!r}, {source}.")
    fields = {c.position: Field(c.name, cells[c.position], coded, _number, c.header) for c in others}
    condition = None
    if options.condition_column and others:
        condition = fields[named("condition_column", options.condition_column, others).position]
    unit_names = [column.name for column in units]
    spikes = read_rows(times, (codes, labels), unit_names, list(fields.values()), options, notes, condition)
    spikes.basis = Basis.NAME if names.is_time(time.header) else Basis.LISTS
    spikes.take_unit_from(time.header)
    return spikes


def _number(text: str) -> float:
    if not is_number(text):
        raise ValueError(text)
    return rough_number(text)


def _ends_in_summary(cells: dict[int, pa.ChunkedArray]) -> bool:
    return any(
        len(column) > 2
        and is_summary(last := column[-1].as_py())
        and column.index(last).as_py() == len(column) - 1
        for column in cells.values()
    )
