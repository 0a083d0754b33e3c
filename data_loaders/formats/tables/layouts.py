"""Decide what a table's rows and columns mean, or ask."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from data_loaders.convert import names
from data_loaders.convert.timing import is_whole, looks_like_counts, looks_like_ids
from data_loaders.formats.tables.cells import MISSING, is_number, rough_number
from data_loaders.formats.tables.text import Table
from data_loaders.options import DECIMALS, LAYOUTS, ReadOptions
from data_loaders.questions import Question
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, suggestion

LONG, COLUMN_PER_UNIT, ROW_PER_UNIT = LAYOUTS
ONE_UNIT = "none"
_JUDGED_COLUMNS = 40


@dataclass(frozen=True)
class Column:
    """A column's first cells."""

    position: int
    header: str
    cells: list[str]

    @property
    def name(self) -> str:
        return self.header or f"column {self.position + 1}"

    @cached_property
    def values(self) -> Floats:
        return np.array([rough_number(cell) for cell in self.cells if is_number(cell)])

    @cached_property
    def is_text(self) -> bool:
        return len(self.values) < 0.75 * sum(cell.lower() not in MISSING for cell in self.cells)

    @property
    def is_fractional(self) -> bool:
        return not self.is_text and not is_whole(self.values)

    @property
    def is_counter(self) -> bool:
        values = self.values
        return (
            len(values) == len(self.cells) > 1 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())
        )


def columns_of(table: Table) -> list[Column]:
    """Without the blank columns, and the row numbers that pandas and R put first."""
    headers = table.header + [""] * table.width
    columns = [
        Column(j, headers[j], [row[j] if j < len(row) else "" for row in table.sample])
        for j in range(table.width if table.header else min(table.width, _JUDGED_COLUMNS))
    ]
    columns = [column for column in columns if column.header or any(column.cells)]
    if table.header and len(columns) > 1 and columns[0].header in ("", "Unnamed: 0", "index"):
        is_index = (
            not columns[0].is_text and is_whole(columns[0].values) and not looks_like_ids(columns[0].values)
        )
        return columns[1:] if is_index and columns[0].position == 0 else columns
    return columns


def layout_of(table: Table, options: ReadOptions) -> str:
    if options.layout or options.time_column or options.unit_column:
        return options.layout or LONG
    columns = columns_of(table)
    if len(columns) == 1:
        return LONG
    if _is_binned(columns[:_JUDGED_COLUMNS]):
        raise InputError(
            f"{table.name} looks like binned spike counts. The model needs spike times: save those."
        )
    if layout := _by_names(table, columns) or _by_values(table, columns[:_JUDGED_COLUMNS], options):
        return layout
    raise Question(
        "layout",
        f"Does {table.name} have a row per spike (long), a column per unit or a row per unit?",
        LAYOUTS,
    )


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


def _telling(columns: list[Column]) -> list[Column]:
    """In a wide table, 't' and 'n' are as likely to be units' names."""
    return [column for column in columns if len(column.header) > 1 or len(columns) <= 3]


def _by_names(table: Table, columns: list[Column]) -> str | None:
    is_unit = [names.unit_rank(column.header) is not None for column in _telling(columns)]
    if table.header and names.unit_rank(table.header[0]) is not None and _has_one_row_a_label(columns[0]):
        is_numbered = len(table.header) > 2 and all(re.search(r"[0-9]", name) for name in table.header[1:])
        if is_numbered or (table.width > len(table.header) and len(table.header) <= 2):
            return ROW_PER_UNIT
    return LONG if any(is_unit) or any(names.is_time(column.header) for column in _telling(columns)) else None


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
    rows = [np.array([rough_number(cell) for cell in row[:_JUDGED_COLUMNS]]) for row in table.sample[:200]]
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
    is_named = bool(table.header) and (not table.header[0] or names.unit_rank(table.header[0]) is not None)
    firsts = (row[0] for row in table.sample)
    return (
        is_named
        or has_numbered_rows(table)
        or any(not is_number(c) and c.lower() not in MISSING for c in firsts)
    )


def named(option: str, wanted: str, columns: list[Column]) -> Column:
    """The column that the user means, by name, by name in another letter case, or by number from 1."""
    for matches in (
        [column for column in columns if column.name == wanted],
        [column for column in columns if column.name.casefold() == wanted.strip().casefold()],
        [
            column
            for column in columns
            if wanted in (str(column.position + 1), f"column {column.position + 1}")
        ],
    ):
        if len(matches) == 1:
            return matches[0]
    choices = _choices(columns)
    raise Question(option, f"No single column is named {wanted!r}. {suggestion(wanted, choices)}", choices)


def _choices(columns: list[Column]) -> list[str]:
    given = [column.name for column in columns]
    return [c.name if given.count(c.name) == 1 else f"column {c.position + 1}" for c in columns]


def time_column(columns: list[Column], options: ReadOptions) -> Column:
    if options.time_column:
        return named("time_column", options.time_column, columns)
    rest = [
        c for c in columns if names.unit_rank(c.header) is None and c.name != options.unit_column
    ] or columns
    numeric = [column for column in rest if not column.is_text]
    by_name = [column for column in _telling(columns) if names.is_time(column.header)]
    for candidates in (
        by_name,
        [column for column in by_name if names.time_unit_in(column.header) == "s"],
        [] if by_name else rest,
        [] if by_name else numeric,
        [column for column in numeric if column.is_fractional and len(columns) == 2],
        [column for column in numeric if not looks_like_ids(column.values) and len(columns) == 2],
    ):
        if len(candidates) == 1:
            return candidates[0]
    raise Question("time_column", "Which column holds the spike times?", _choices(columns))


def unit_columns(columns: list[Column], time: Column, options: ReadOptions) -> list[Column]:
    """The columns that together name a spike's unit; none where the table is of one unit."""
    rest = [column for column in columns if column is not time]
    if (wanted := options.unit_column) is not None:
        if any(column.name == wanted for column in rest):
            return [named("unit_column", wanted, rest)]
        return [] if wanted == ONE_UNIT else [named("unit_column", part, rest) for part in wanted.split("+")]
    if all(names.is_trial(column.header) or names.is_condition(column.header) for column in rest):
        return []
    ranks = {column.position: rank for column in rest if (rank := names.unit_rank(column.header)) is not None}
    best = [column for column in rest if ranks and ranks.get(column.position) == min(ranks.values())]
    if len(best) == 1:
        return best
    is_unnamed = not rest[0].header.strip("0123456789")
    if len(rest) == 1 and (rest[0].is_text or (is_unnamed and not rest[0].is_fractional)):
        return rest
    raise Question(
        "unit_column",
        f"Which column names each spike's unit? Choose {ONE_UNIT} if all the spikes are of one unit.",
        [*_choices(rest), ONE_UNIT],
    )
