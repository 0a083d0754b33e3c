"""A table with a row per spike."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from data_loaders.convert import names
from data_loaders.convert.segments import distinct, grouped
from data_loaders.formats.tables import layouts
from data_loaders.formats.tables.cells import coded, is_number, is_summary, numbers, rough_number
from data_loaders.formats.tables.layouts import Column
from data_loaders.formats.tables.text import Table
from data_loaders.options import ReadOptions
from data_loaders.questions import Question
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, counted, listing

Coded = tuple[np.ndarray, list[str]]


@dataclass
class Spikes:
    """What a table holds, in the table's own time unit."""

    trains: dict[str, Floats]
    time_unit: str | None = None
    metadata: dict[str, dict[str, Any]] = field(default_factory=dict)
    # Where times restart in each trial: each spike's trial, and each trial's condition.
    trial_of: dict[str, np.ndarray] = field(default_factory=dict)
    conditions: list[str] = field(default_factory=list)


def read_long(table: Table, only_label: str, options: ReadOptions, notes: list[str]) -> Spikes:
    columns = layouts.columns_of(table)
    time = layouts.time_column(columns, options)
    units = layouts.unit_columns(columns, time, options)
    if table.header and table.width > len(table.header):
        raise table.uneven(*next((n, row) for n, row in table.rows() if len(row) > len(table.header)))
    others = [column for column in columns if column is not time and column not in units]
    used = [time, *units, *others]
    cells = dict(zip((c.position for c in used), table.columns([c.position for c in used]), strict=True))
    if _ends_in_summary(cells):
        notes.append("Skipped the last row, which is a summary.")
        cells = {position: column[:-1] for position, column in cells.items()}
    # Arrow converts a column on one core and frees the GIL, so times and units go side by side.
    with ThreadPoolExecutor(1) as beside:
        parts = beside.map(coded, [cells[column.position] for column in units])
        times = numbers(cells[time.position], options.decimal, table.separator, notes)
        codes, labels = _combined(list(parts)) if units else (np.zeros(len(times), np.int32), [only_label])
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
    source = f"units from {listing(repr(column.name) for column in units)}" if units else "all of one unit"
    notes.append(f"Each row is a spike: times from {time.name!r}, {source}.")
    spikes = Spikes(grouped(times, codes, distinct(labels, notes)), names.time_unit_in(time.header))
    taken = _add_trials(spikes, times, codes, others, cells, options, notes)
    facts = [column for column in others if column not in taken and column.header]
    taken += [c for c in facts if _add_fact(spikes, codes, c, cells[c.position], units, options)]
    if ignored := [column.name for column in others if column not in taken]:
        notes.append(f"Ignored {counted(len(ignored), 'column')}: {listing(ignored)}.")
    return spikes


def _ends_in_summary(cells: dict[int, pa.ChunkedArray]) -> bool:
    return any(
        len(column) > 2
        and is_summary(last := column[-1].as_py())
        and column.index(last).as_py() == len(column) - 1
        for column in cells.values()
    )


def _combined(parts: list[Coded]) -> Coded:
    codes, labels = parts[0]
    for more, suffixes in parts[1:]:
        pairs, codes = np.unique(codes.astype(np.int64) * len(suffixes) + more, return_inverse=True)
        halves = ((labels[pair // len(suffixes)], suffixes[pair % len(suffixes)]) for pair in pairs)
        labels = [".".join(half) if any(half) else "" for half in halves]
    return codes, labels


def _one_for_each(keys: np.ndarray, count: int, values: np.ndarray) -> np.ndarray | None:
    """The value that goes with each key, or None if some key has several."""
    chosen = np.zeros(count, values.dtype)
    chosen[keys] = values
    return chosen if (chosen[keys] == values).all() else None


def _add_fact(
    spikes: Spikes,
    codes: np.ndarray,
    column: Column,
    cells: pa.ChunkedArray,
    units: list[Column],
    options: ReadOptions,
) -> bool:
    """A column with one value a unit is metadata."""
    is_site = names.is_site(column.header)
    if not is_site and len(cells[:100_000].unique()) > 4 * len(spikes.trains):
        return False
    values, texts = coded(cells)
    chosen = _one_for_each(codes, len(spikes.trains), values)
    if chosen is None:
        if is_site and units and options.unit_column is None:
            raise Question(
                "unit_column",
                f"The same {units[0].name!r} occurs with several values of {column.name!r}. "
                "If units are numbered afresh for each, both columns together name a unit. Which is it?",
                [f"{column.name}+{units[0].name}", units[0].name, column.name],
            )
        return False
    is_numeric = all(is_number(text) or not text for text in texts)
    key = "quality" if names.is_quality(column.header) else column.header
    for label, index in zip(spikes.trains, chosen, strict=True):
        spikes.metadata.setdefault(label, {})[key] = (
            rough_number(texts[index]) if is_numeric else texts[index]
        )
    return True


def _add_trials(
    spikes: Spikes,
    times: Floats,
    codes: np.ndarray,
    others: list[Column],
    cells: dict[int, pa.ChunkedArray],
    options: ReadOptions,
    notes: list[str],
) -> list[Column]:
    """Set trials where times restart in each: pooling them would fake synchrony. Gives the columns used."""
    trial = [column for column in others if names.is_trial(column.header)][:1]
    condition = [column for column in others if names.is_condition(column.header)][:1]
    if trial and options.condition_column:
        condition = [layouts.named("condition_column", options.condition_column, others)]
    if not trial:
        return []
    parts = [coded(cells[column.position]) for column in trial + condition]
    trials, labels = _combined(parts)
    firsts, lasts = np.full(len(labels), np.inf), np.full(len(labels), -np.inf)
    np.fmin.at(firsts, trials, times)
    np.fmax.at(lasts, trials, times)
    # Spikes between trials often carry a blank or -1, which spans the whole recording.
    real = np.flatnonzero(
        [not label.lower().startswith(("-1", "na", ".")) and bool(label) for label in labels]
    )
    order = real[np.argsort(firsts[real])]
    if options.trial_duration is None and not (firsts[order][1:] < lasts[order][:-1]).any():
        notes.append("Times run on from trial to trial, so the recording is read as continuous.")
        return []
    spikes.trial_of = grouped(trials, codes, list(spikes.trains))
    spikes.conditions = ["all"] * len(labels)
    if condition:
        for index, first in zip(*np.unique(trials, return_index=True), strict=True):
            spikes.conditions[index] = parts[1][1][parts[1][0][first]]
    notes.append(
        f"Trials are from {listing(repr(c.name) for c in trial + condition)}. One without any row is unknown."
    )
    return trial + condition
