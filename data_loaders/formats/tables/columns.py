"""A table's columns, and which of them hold the times and the units."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from data_loaders.convert import names
from data_loaders.convert.guard import SAVE_TIMES
from data_loaders.convert.rows import joins
from data_loaders.convert.signs import is_whole, looks_like_ids
from data_loaders.convert.strays import is_pattern
from data_loaders.formats.tables.cells import MISSING, is_number, rough_number
from data_loaders.formats.tables.text import Table
from data_loaders.options import NONE, ReadOptions
from data_loaders.questions import Question, doubt
from hth_core.support.arrays import Floats
from hth_core.support.errors import suggestion

JUDGED_COLUMNS = 40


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
        for j in range(table.width if table.header else min(table.width, JUDGED_COLUMNS))
    ]
    columns = [column for column in columns if column.header or any(column.cells)]
    if table.header and len(columns) > 1 and columns[0].header in ("", "Unnamed: 0", "index"):
        is_index = (
            not columns[0].is_text and is_whole(columns[0].values) and not looks_like_ids(columns[0].values)
        )
        return columns[1:] if is_index and columns[0].position == 0 else columns
    return columns


def telling(columns: list[Column]) -> list[Column]:
    """In a wide table, 't' and 'n' are as likely to be units' names."""
    return [column for column in columns if len(column.header) > 1 or len(columns) <= 3]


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


def time_column(columns: list[Column], options: ReadOptions, notes: list[str]) -> Column:
    if not any(names.is_time(column.header) for column in columns):
        _refuse_a_table_of_units(columns, options, notes)
    if options.time_column and not is_pattern(options.time_column):
        return named("time_column", options.take("time_column"), columns)
    rest = [
        c for c in columns if names.unit_rank(c.header) is None and c.name != options.unit_column
    ] or columns
    numeric = [column for column in rest if not column.is_text]
    by_name = [column for column in telling(columns) if names.is_time(column.header)]
    for candidates in (
        by_name,
        [column for column in by_name if names.time_unit_in(column.header) == "s"],
        [] if by_name else rest,
        [] if by_name else numeric,
        [column for column in numeric if column.is_fractional and len(columns) == 2],
        [column for column in numeric if not looks_like_ids(column.values) and len(columns) == 2],
        [] if by_name else [column for column in numeric if not looks_like_ids(column.values)],
    ):
        if len(candidates) == 1:
            return candidates[0]
    raise Question("time_column", "Which column holds the spike times?", _choices(columns))


def _refuse_a_table_of_units(columns: list[Column], options: ReadOptions, notes: list[str]) -> None:
    units = [column for column in telling(columns) if names.unit_rank(column.header) in (0, 2)]
    best = min(units, key=lambda column: names.unit_rank(column.header) or 0, default=None)
    is_plain = best is not None and (names.unit_rank(best.header) == 0 or not options.unit_column)
    if best and is_plain and len(columns) > 1 and len(set(best.cells)) == len(best.cells) >= 3:
        cause = (
            f"There is one row for each {best.name!r} and no column named as times, as in a table of units."
        )
        doubt(options, notes, cause, SAVE_TIMES)


def unit_columns(columns: list[Column], time: Column, options: ReadOptions) -> list[Column]:
    """The columns that together name a spike's unit; none where the table is of one unit."""
    rest = [column for column in columns if column is not time]
    if (wanted := options.take("unit_column")) is not None:
        if any(column.name == wanted for column in rest):
            return [named("unit_column", wanted, rest)]
        return [] if wanted == NONE else [named("unit_column", part, rest) for part in wanted.split("+")]
    taken = [*(options.trial_column or "").split("+"), options.condition_column]
    rest = [column for column in rest if column.name not in taken or names.unit_rank(column.header) == 0]
    if all(names.is_trial(column.header) or names.is_condition(column.header) for column in rest):
        return []
    ranks = {column.position: rank for column in rest if (rank := names.unit_rank(column.header)) is not None}
    best = [column for column in rest if ranks and ranks.get(column.position) == min(ranks.values())]
    if len(best) == 1:
        return best
    is_unnamed = not rest[0].header.strip("0123456789")
    is_text = rest[0].is_text and (options.read_anyway or not names.is_repeat(rest[0].header))
    if len(rest) == 1 and (is_text or (is_unnamed and not rest[0].is_fractional)):
        return rest
    ids = [
        name for name, c in zip(_choices(rest), rest, strict=True) if c.is_text or looks_like_ids(c.values)
    ]
    raise Question(
        "unit_column",
        f"Which column names each spike's unit? Choose {NONE} if all the spikes are of one unit.",
        [*_choices(rest), *joins(ids), NONE],
    )
