"""A multi-well plate's spike list. Its wells are separate cultures, so each is a recording."""

import re

import numpy as np
import pyarrow as pa

from data_loaders.convert import names
from data_loaders.files.nodes import natural
from data_loaders.formats.tables.cells import coded
from data_loaders.formats.tables.columns import Column, columns_of
from data_loaders.formats.tables.text import Table

# Axion's electrodes are named by their well, then their column and row in it.
_ELECTRODE = re.compile(r"([A-H]\d{1,2})_[1-8]{2}")


def well_column(columns: list[Column]) -> Column | None:
    if not any(names.is_time(column.header) for column in columns):
        return None
    for column in columns:
        if re.fullmatch(r"(?i)well[ _]?(id|label|name)?", column.header):
            return column
    for column in columns:
        cells = list(filter(None, column.cells))
        if names.is_site(column.header) and cells and all(map(_ELECTRODE.fullmatch, cells)):
            return column
    return None


def _well(label: str) -> str:
    return electrode[1] if (electrode := _ELECTRODE.fullmatch(label)) else label


def wells_of(table: Table) -> list[str]:
    if (column := well_column(columns_of(table))) is None:
        return []
    return sorted(set(map(_well, coded(table.columns([column.position])[0])[1])) - {""}, key=natural)


def in_well(
    well: str, columns: list[Column], cells: dict[int, pa.ChunkedArray]
) -> dict[int, pa.ChunkedArray]:
    if (column := well_column(columns)) is None:
        return cells
    codes, labels = coded(cells[column.position])
    kept = np.array([_well(label) == well for label in labels])[codes]
    return {position: values.filter(kept) for position, values in cells.items()}
