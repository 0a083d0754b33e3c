"""The table format: which text files hold spikes, and reading one table or a set of them."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from data_loaders import limits
from data_loaders.convert import names
from data_loaders.convert.segments import distinct, make_segment
from data_loaders.convert.timing import in_seconds, lay_out_trials, unpadded
from data_loaders.files.kinds import NEST_NAME, kind_of
from data_loaders.files.nodes import HEAD_BYTES, Node, clean_errors, natural
from data_loaders.formats.found import Found
from data_loaders.formats.tables import layouts
from data_loaders.formats.tables.cells import BadCell, is_number, is_summary, numbers, tidy_labels
from data_loaders.formats.tables.decoding import ask_if_foreign, utf8
from data_loaders.formats.tables.long import Spikes, read_long
from data_loaders.formats.tables.text import SEPARATORS, Table
from data_loaders.formats.tables.workbooks import Sheet
from data_loaders.options import TIME_UNITS, ReadOptions
from data_loaders.questions import Question
from hth_core.support.errors import InputError, counted, listing

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.(csv|tsv|txt|tab|xlsx|xlsm|times|spikes|gdf)|.+-\d+-\d+\.dat"
FOLDER_NAMES = r".+-\d+-\d+\.(dat|gdf)"
_NOT_TABLES = re.compile(
    r"(?i)(readme|licen[cs]e|(spk|stim)_info).*|.*\.(py|m|r|md|json|xml|html?|ya?ml|log|tex|pas|ipynb|pdf)"
)
_UNIT_SUFFIX = re.compile(r"\s*[(\[](\w+)[)\]]$")


def is_text(file: Node) -> bool:
    return not kind_of(file) and not re.search(rb"[\x00-\x08\x0e-\x19]", _head(file))


def _head(file: Node) -> bytes:
    text = utf8(file.head, None, [], whole=False)
    return text[: text.rfind(b"\n") + 1 or None] if len(file.head) == HEAD_BYTES else text


def _glance(file: Node) -> Table | None:
    """The beginning of a file, if it is empty or a table of mostly numeric rows."""
    try:
        with clean_errors(file.name):
            if _NOT_TABLES.fullmatch(file.name) or not is_text(file):
                return None
            text = _head(file)
            table = Table(file.name, b"".join(text.splitlines(keepends=True)[:250]))
    except InputError:
        return None
    is_prose = table.separator == " " and any(sum(not is_number(c) for c in row) > 2 for row in table.sample)
    is_settings = sum("=" in "".join(row[:2])[1:] for row in table.sample) > 0.9 * len(table.sample)
    is_settings = is_settings and not any(map(names.is_time, table.header))
    numeric = sum(any(map(is_number, row[:20])) for row in table.sample)
    return None if is_prose or is_settings or numeric < len(table.sample) / 2 else table


def find(files: list[Node]) -> Iterator[Found]:
    tables = {file: table for file in files if (table := _glance(file))}
    sets: defaultdict[tuple[str, str], list[Node]] = defaultdict(list)
    for file in files:
        table = tables.get(file)
        if nest := NEST_NAME.fullmatch(file.name):
            sets["nest", nest[1]].append(file)
        elif table and _is_one_train(table):
            sets["units", _family(file)].append(file)
        elif table and table.sample:
            yield Found(file.name, [file], partial(read, [file]))
    for (kind, name), members in sets.items():
        if kind == "units" and not any(tables[file].sample for file in members):
            continue
        if len(members) == 1:
            name = members[0].name
        elif kind == "units":
            name = "" if len(sets) == 1 and len(members) == len(tables) else f"*{name}"
        strays = [file.name for file in files if _family(file) == _family(members[0]) and file not in members]
        yield Found(
            name, members, partial(read, members, strays=strays if kind == "units" and members[1:] else [])
        )


def _family(file: Node) -> str:
    return file.suffix if re.fullmatch(r"\.[a-z]+", file.suffix) else ""


def _is_one_train(table: Table) -> bool:
    if not table.sample:
        return len(table.header) <= 1 and all(map(names.is_time, table.header))
    is_one_row = len(table.sample) == 1 and not table.header and all(map(is_number, table.sample[0]))
    return is_one_row or len(layouts.columns_of(table)) == 1


def read(files: list[Node], options: ReadOptions, strays: list[str] | None = None) -> "Segment":
    notes: list[str] = []
    is_nest = bool(NEST_NAME.fullmatch(files[0].name)) or files[0].suffix == ".gdf"
    limits.check_size(units=len(files))
    limits.check_bytes("The text", sum(file.size() for file in files))
    parts, table = [], None
    for file in files:
        ask_if_foreign(content := file.read(), options.encoding)
        table = Table(file.name, utf8(content, options.encoding, notes), options.decimal)
        if table.sample or len(files) == 1:
            with _explained(table):
                parts.append(_spikes(file, table, is_nest, options, notes))
            shown = table
        else:
            parts.append(Spikes({} if is_nest else {file.stem: np.empty(0)}))
    if not any(part.trains for part in parts):
        raise InputError(
            f"{listing(file.name for file in files)} hold no spikes. Check the simulation's output."
        )
    spikes = parts[0]
    if len(files) > 1:
        spikes = _joined(files, parts, is_nest, options)
        kind = "NEST output files as one recording" if is_nest else "files, one a unit and named after it"
        notes = [
            f"Read {len(files):,} {kind}.",
            *(note for note in dict.fromkeys(notes) if not note.startswith(("Read", "Each"))),
        ]
    if strays:
        notes.append(f"Left out {listing(strays)}, which did not hold one list of spike times.")
    with _explained(shown):
        unit = spikes.time_unit or ("ms" if is_nest else None)
        _ask_if_title_names_unit(shown, unit, options)
        trains = in_seconds(spikes.trains, options, notes, unit=unit)
        trials = None
        if spikes.conditions:
            trains, trials = lay_out_trials(
                trains, spikes.trial_of, spikes.conditions, options.trial_duration, notes
            )
    return make_segment(trains, notes, trials=trials, trials_only=True, metadata=spikes.metadata)


@contextmanager
def _explained(table: Table) -> Iterator[None]:
    """Show the table beside a question, and find the line of a bad cell."""
    try:
        yield
    except Question as question:
        question.preview = table.preview
        raise
    except BadCell as bad:
        line = next((f"Line {number:,}" for number, row in table.rows() if bad.text in row), "A line")
        raise InputError(
            f"{line} of {table.name} has {bad.text[:40]!r} where a spike time should be. "
            "Write each time as one plain number, with the same decimal mark throughout."
        ) from None


def _ask_if_title_names_unit(table: Table, unit: str | None, options: ReadOptions) -> None:
    if not (unit or options.time_unit or options.sample_rate):
        for line in table.title:
            if names.time_unit_in(line) in ("ms", "us", "ns"):
                raise Question(
                    "time_unit", f"The file says {line[:80]!r}. What are the spike times in?", TIME_UNITS
                )


def _spikes(file: Node, table: Table, is_nest: bool, options: ReadOptions, notes: list[str]) -> Spikes:
    if not table.sample:
        raise InputError(
            f"{file.name} has no rows with a spike time. Give a table with a time and a unit column."
        )
    separated = f", separated by {SEPARATORS[table.separator]}" if table.width > 1 else ""
    notes.append("Read a worksheet." if isinstance(file, Sheet) else f"Read a text table{separated}.")
    if table.title:
        notes.append(
            f"Skipped {counted(len(table.title), 'line')} above the table, from {table.title[0][:60]!r}."
        )
    if is_nest:
        _name_nest_columns(table)
    layout = layouts.layout_of(table, options)
    if layout == layouts.LONG:
        spikes = read_long(table, file.stem, options, notes)
    elif layout == layouts.COLUMN_PER_UNIT:
        spikes = _column_per_unit(table, options, notes)
    else:
        spikes = _row_per_unit(table, options, notes)
    if table.skipped:
        notes.append(f"Skipped {counted(table.skipped, 'comment or repeated header line')}.")
    return spikes


def _name_nest_columns(table: Table) -> None:
    if not table.header and table.width == 2:
        table.header = ["sender", "time_ms"]
    elif not table.header or set(table.header) - {"sender", "time_ms", "time_step", "time_offset"}:
        raise InputError(
            f"{table.name} is not the output of a NEST spike recorder. Open that recorder's files."
        )


def _column_per_unit(table: Table, options: ReadOptions, notes: list[str]) -> Spikes:
    if not table.header and layouts.has_numbered_columns(table):
        table.take_first_row_as_header()
    limits.check_size(units=table.width)
    columns = layouts.columns_of(table) if table.header else []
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
    return Spikes(unpadded(dict(zip(distinct(tidy_labels(headers), notes), times, strict=True)), notes), unit)


def _row_per_unit(table: Table, options: ReadOptions, notes: list[str]) -> Spikes:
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
    return Spikes(unpadded(dict(zip(distinct(tidy_labels(labels), notes), trains, strict=True)), notes), unit)


def _joined(files: list[Node], parts: list[Spikes], is_nest: bool, options: ReadOptions) -> Spikes:
    units = {part.time_unit for part in parts if any(map(len, part.trains.values()))}
    if len(units) > 1 and not options.time_unit:
        raise InputError("The files' headers state different time units. Give every file the same header.")
    pieces: defaultdict[str, list[np.ndarray]] = defaultdict(list)
    for file, part in zip(files, parts, strict=True):
        if not is_nest and (len(part.trains) != 1 or file.stem in pieces):
            raise InputError(
                f"{file.name} does not hold one unit of its own, as the other files do. Move it away."
            )
        for label, times in part.trains.items():
            pieces[label if is_nest else file.stem].append(times)
    trains = {label: np.concatenate(pieces[label]) for label in sorted(pieces, key=natural)}
    return Spikes(trains, units.pop() if len(units) == 1 else None)
