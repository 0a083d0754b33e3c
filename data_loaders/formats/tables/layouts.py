"""Decide what a table's rows and columns mean, or ask."""

import re

import numpy as np

from data_loaders.convert import names
from data_loaders.convert.guard import SAVE_TIMES
from data_loaders.convert.signs import falling_share, looks_like_counts, looks_like_ids
from data_loaders.convert.strays import is_pattern
from data_loaders.formats.tables.cells import MISSING, is_number, rough_number
from data_loaders.formats.tables.columns import JUDGED_COLUMNS, Column, columns_of, telling
from data_loaders.formats.tables.text import Table
from data_loaders.options import (
    COLUMN_PER_TRIAL,
    COLUMN_PER_UNIT,
    DECIMALS,
    LONG,
    ROW_PER_TRIAL,
    ROW_PER_UNIT,
    ReadOptions,
)
from data_loaders.questions import Question, doubt
from hth_core.support.arrays import Floats

_LAYOUTS = (LONG, COLUMN_PER_UNIT, ROW_PER_UNIT, COLUMN_PER_TRIAL, ROW_PER_TRIAL)


def layout_of(table: Table, options: ReadOptions, notes: list[str]) -> str:
    if options.layout in _LAYOUTS:
        return options.take("layout")
    if is_pattern(options.time_column):
        columns = columns_of(table)
        is_wide = len(columns) > 1 and table.header and _by_names(table, columns) != ROW_PER_UNIT
        return COLUMN_PER_UNIT if is_wide else _by_content(table, options, notes)
    return LONG if options.time_column or options.unit_column else _by_content(table, options, notes)


def _by_content(table: Table, options: ReadOptions, notes: list[str]) -> str:
    columns = columns_of(table)
    if len(columns) == 1:
        return LONG
    if _is_binned(columns[:JUDGED_COLUMNS]) or _has_rows_of_counts(table):
        doubt(options, notes, f"{table.name} looks like binned spike counts.", SAVE_TIMES)
    if _has_rising_rows(table, columns[:JUDGED_COLUMNS]) or has_a_row_a_trial(table):
        return ROW_PER_UNIT
    if layout := _by_names(table, columns) or _by_values(table, columns[:JUDGED_COLUMNS], options):
        return layout
    raise Question(
        "layout",
        f"Does {table.name} have a row per spike (long), or a column or a row for each unit or trial?",
        _LAYOUTS,
    )


def _has_rising_rows(table: Table, columns: list[Column]) -> bool:
    """Long rows that each rise are trains, even where their first times are small and repeat like ids."""
    if table.header or table.width < 8 or all(_rises(column.values[1:]) for column in columns):
        return False
    rows = (np.array([rough_number(cell) for cell in row[1:JUDGED_COLUMNS]]) for row in table.sample[:200])
    return all(map(_rises, rows)) and not any(column.is_text for column in columns)


def _has_rows_of_counts(table: Table) -> bool:
    """Long rows of small whole numbers that go up and down, even without many zeros."""
    if table.width < JUDGED_COLUMNS or len(table.sample) <= 4:
        return False
    rows = (np.array(list(map(rough_number, row[1:500]))) for row in table.sample[:20])
    return all(looks_like_ids(row) and row.max(initial=0) < 1000 and falling_share(row) > 0.3 for row in rows)


def _is_binned(columns: list[Column]) -> bool:
    """Counts alone, counts beside evenly spaced times, or a column that is named as counts."""
    counts = [
        c for c in columns if not c.is_text and looks_like_counts(c.values) and not names.is_id(c.header)
    ]
    if len(counts) == len(columns) or any(names.is_count(column.header) for column in counts):
        return True
    steps = np.diff(columns[0].values)
    is_clock = len(steps) >= 20 and steps.min() > 0.99 * steps.max() > 0
    return is_clock and len(counts) > max(1, 0.75 * (len(columns) - 1))


def _by_names(table: Table, columns: list[Column]) -> str | None:
    is_unit = [names.unit_rank(column.header) is not None for column in telling(columns)]
    if table.header and names.unit_rank(table.header[0]) is not None and _has_one_row_a_label(columns[0]):
        is_numbered = len(table.header) > 2 and all(re.search(r"[0-9]", name) for name in table.header[1:])
        if is_numbered or (table.width > len(table.header) and len(table.header) <= 2):
            return ROW_PER_UNIT
    return LONG if any(is_unit) or any(names.is_time(column.header) for column in telling(columns)) else None


def has_a_row_a_trial(table: Table) -> bool:
    """Under a first heading such as 'trial', each row has a new number and then times that rise."""
    # A header with fewer cells than the rows has been taken for a title.
    header = table.header or [cell for line in table.title[-1:] for cell in table.split(line)]
    is_named = header and names.is_trial(header[0]) and (table.header or not any(map(is_number, header)))
    if not (is_named and table.width > 3):
        return False
    rows = table.sample[:200]
    is_rising = all(_rises(np.array(list(map(rough_number, row[1:JUDGED_COLUMNS])))) for row in rows)
    return is_rising and len({row[0] for row in rows}) == len(rows) and len(set(map(len, rows))) > 1


def _has_one_row_a_label(column: Column) -> bool:
    return len(set(column.cells)) == len(column.cells)


def _rises(values: Floats) -> bool:
    return bool((np.diff(np.trim_zeros(values[~np.isnan(values)], "b")) >= 0).all())


def _is_series(columns: list[Column]) -> bool:
    return len({re.sub(r"[0-9]+", "", column.header) for column in columns}) == 1


def _by_values(table: Table, columns: list[Column], options: ReadOptions) -> str | None:
    texts = [column for column in columns if column.is_text]
    if len(columns) == 2 and not table.header and not options.decimal and table.separator == ",":
        _ask_if_decimal_commas(table, columns)
    # In a table of few rows, one bad cell makes its whole column look like text.
    is_labelled = texts[:1] == columns[:1] and (len(texts) == 1 or len(texts) < len(columns) / 4)
    if len(columns) > 2 and is_labelled and _has_one_row_a_label(columns[0]):
        return ROW_PER_UNIT
    if table.header and len(timed := [column for column in columns if column.is_fractional]) > 1 and texts:
        return COLUMN_PER_UNIT if _is_series(timed) and len(timed) + len(texts) == len(columns) else None
    if texts or any(
        looks_like_ids(column.values[column.values != 0]) and len(column.values) > 1
        for column in columns
        if column.values.any()
    ):
        return LONG
    is_full = all(len(column.values) == len(table.sample) for column in columns)
    if len(columns) == 2 and is_full and sum(column.is_fractional for column in columns) == 1:
        return LONG
    down = all(_rises(column.values) for column in columns)
    if table.header and not all(column.header.isdigit() for column in columns):
        return COLUMN_PER_UNIT if down or not is_full else None
    rows = [np.array([rough_number(cell) for cell in row[:JUDGED_COLUMNS]]) for row in table.sample[:200]]
    down = down or (has_numbered_columns(table) and all(_rises(column.values[1:]) for column in columns))
    across = all(_rises(row[int(has_row_labels(table)) :]) for row in rows)
    if len(rows) == 1:
        return ROW_PER_UNIT if across else None
    return None if down == across else COLUMN_PER_UNIT if down else ROW_PER_UNIT


def _ask_if_decimal_commas(table: Table, columns: list[Column]) -> None:
    joined = [",".join(row) for row in table.sample]
    if all(re.fullmatch(r"-?[0-9]+(,[0-9]+)?", cell) for cell in joined):
        after = columns[1]
        is_fraction = any(re.match("0[0-9]", cell) for cell in after.cells) or not looks_like_ids(
            after.values
        )
        if is_fraction and _rises(np.array([rough_number(cell) for cell in joined])):
            raise Question(
                "decimal",
                f"{joined[0]} could be one time or two columns. Which is the decimal mark?",
                DECIMALS,
            )


def _are_unit_numbers(first: list[str], rest: list[str]) -> bool:
    """Whole numbers written bare, ahead of times that are not; or a count from 0 or 1."""
    if len(set(first)) < len(first) or not all(re.fullmatch("[0-9]+", cell) for cell in first):
        return False
    is_count = len(first) > 1 and Column(0, "", first).is_counter
    return is_count or (len(first) > 1 and Column(0, "", rest).is_fractional)


def has_numbered_columns(table: Table) -> bool:
    return _are_unit_numbers(table.sample[0], [cell for row in table.sample[1:5] for cell in row])


def has_numbered_rows(table: Table) -> bool:
    rows = table.sample[:200]
    return _are_unit_numbers([row[0] for row in rows], [cell for row in rows for cell in row[1:5]])


def has_row_labels(table: Table) -> bool:
    is_named = bool(table.header) and (
        not table.header[0] or names.unit_rank(table.header[0]) is not None or names.is_trial(table.header[0])
    )
    firsts = (row[0] for row in table.sample)
    return (
        is_named
        or has_numbered_rows(table)
        or any(not is_number(c) and c.lower() not in MISSING for c in firsts)
    )
