"""Text that is arrays in disguise: a list of times in each cell, or ids and times in a row each."""

import io
import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from data_loaders.convert import names
from data_loaders.convert.signs import falling_share, looks_like_ids
from data_loaders.formats.tables.cells import is_number, numbers, rough_number, tidy_labels
from data_loaders.formats.tables.text import Table
from data_loaders.options import LONG, ReadOptions
from data_loaders.trees.values import objects
from hth_core.support.errors import InputError

_NUMBER = r"(?:np\.float\d+\()?[-+]?\d[\d.e+-]*\)?"
# After a header: numbers in brackets, or at least four in one quoted or separated cell.
_IN_BRACKETS = rf'"?(array\()?\[\s*{_NUMBER}[\s,\]]'
_IN_QUOTES = rf'"{_NUMBER}(,? {_NUMBER}){{3}}|"\d+\.\d+([,;]\d+\.\d+){{3}}'
_LIST = re.compile(rf"(?m)(^|[,;\t])({_IN_BRACKETS}|{_IN_QUOTES})".encode())
_BARE_LIST = re.compile(rb"(?m)[,\t]\d+\.\d+([ ;]\d+\.\d+){3}")
_WRAPPING = re.compile(r"np\.float\d+|array|dtype=\w+|[][(),;]")


def has_lists(head: bytes) -> bool:
    header, _, body = head.partition(b"\n")
    is_header = re.fullmatch(rb"[^\[]*[A-Za-z][^\[]*", header) and re.search(rb"[,;\t]", header)
    return bool(is_header and (_LIST.search(body) or _BARE_LIST.search(body)))


def with_lists(name: str, text: bytes) -> dict[str, Any]:
    """As pandas writes a column of lists or arrays."""
    header = text.partition(b"\n")[0].decode()
    separator = max(",;\t", key=header.count)
    parsing = pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=True)
    count = header.count(separator) + 1
    table = pyarrow.csv.read_csv(
        io.BytesIO(text),
        pyarrow.csv.ReadOptions(autogenerate_column_names=True, block_size=min(len(text) + 1, 2**30)),
        parsing,
        pyarrow.csv.ConvertOptions(column_types={f"f{n}": pa.string() for n in range(count)}),
    )
    tree = {}
    for title, *cells in (column.to_pylist() for column in table.columns):
        if any(re.search(r"\d\s*,?\s*\.\.\.", cell) for cell in cells):
            raise InputError(
                f"The lists in {name} are shortened with '...', so most of their spikes were never saved. "
                "Save the table as Parquet, or with a row for each spike."
            )
        parts = [_WRAPPING.sub(" ", cell).split() for cell in cells]
        if max(map(len, parts)) > 1 and all(is_number(p) or p == "nan" for part in parts for p in part[:3]):
            tree[title] = objects([np.array(part, dtype=np.float64) for part in parts], (len(parts),))
        elif title:
            is_values = names.unit_rank(title) is None and all(map(is_number, cells))
            tree[title] = np.array(list(map(rough_number, cells)) if is_values else tidy_labels(cells))
    return tree


def _names_above_times(table: Table, options: ReadOptions) -> dict[str, Any] | None:
    """A row of units' names that repeat looks like a header."""
    labels = table.header
    if (
        len(table.sample) != 1
        or len(row := table.sample[0]) != len(labels)
        or len(set(labels)) > len(row) / 2
    ):
        return None
    skip = int(not is_number(row[0]))
    times = numbers(pa.chunked_array([row[skip:]], pa.string()), options.take("decimal"), table.separator, [])
    name = row[0] if skip and names.is_time(row[0]) else "times"
    return {name: times, "unit": np.array(tidy_labels(labels[skip:]))}


def in_rows(table: Table, options: ReadOptions, notes: list[str]) -> dict[str, Any] | None:
    """Two or three long rows of one length, of which one numbers the units."""
    if options.layout in (None, LONG) and (tree := _names_above_times(table, options)):
        return tree
    if options.layout not in (None, LONG) or table.header or not 2 <= len(table.sample) <= 4:
        return None
    rows = [row for _, row in table.rows()]
    skip = int(not any(is_number(row[0]) for row in rows))
    if len(set(map(len, rows))) > 1 or len(rows[0]) < 8 or not all(is_number(row[skip]) for row in rows):
        return None
    values = [
        numbers(pa.chunked_array([row[skip:]], pa.string()), options.take("decimal"), table.separator, [])
        for row in rows
    ]
    # Zeros that pad a short train repeat too, but come after times that are all different.
    is_ids = [looks_like_ids(np.trim_zeros(row, "b")) and row.any() for row in values]
    if not any(is_ids) or all(is_ids) or all(falling_share(row) > 0.3 for row in values):
        return None
    return (
        {row[0]: array for row, array in zip(rows, values, strict=True)}
        if skip
        else {"rows": np.array(values)}
    )
