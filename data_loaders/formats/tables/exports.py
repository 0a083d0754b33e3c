"""What exports do to a table: a footer, columns aligned with spaces, a block for each channel."""

import re
from collections.abc import Callable, Sequence
from itertools import groupby, pairwise

from data_loaders.convert import names
from data_loaders.formats.tables.cells import is_number, rough_number

_FOOTER_BYTES, _MOST_HEADING_LINES = 2**16, 12
_SUMMARY = re.compile(rb"(?i)\n[,;\t ]*\n((summary|statistics|totals)\b.*\n)")
Spans = list[tuple[int, int]]


def footer_start(text: bytes, first_rows: list[list[str]], split: Callable[[str], list[str]]) -> int | None:
    """Where text begins that follows the last data row and has nothing like a data row in it."""
    if len(first_rows) < 5 or len({len(row) for row in first_rows}) > 1 or len(first_rows[0]) > 40:
        return None
    width = len(first_rows[0])
    kinds = {
        column: is_number(first_rows[0][column])
        for column in range(width)
        if all(row[column] for row in first_rows) and len({is_number(row[column]) for row in first_rows}) == 1
    }

    def could_be_data(row: list[str], line: str) -> bool:
        is_empty_unit = len(row) == 1 and kinds.get(0) is False and line.strip() != row[0]
        fits = len(row) == width and all(is_number(row[column]) == kind for column, kind in kinds.items())
        return fits or is_empty_unit or all(is_number(cell) or not cell for cell in row)

    offset = max(len(text) - _FOOTER_BYTES, 0)
    if summary := _SUMMARY.search(text, offset):
        rest = text[summary.end() :].decode(errors="replace").splitlines()
        # Its rows may have the data's shape, but then they stand under a header of their own.
        if (
            rest
            and (row := split(rest[0]))
            and not any(is_number(cell) or names.is_time(cell) for cell in row)
        ):
            return summary.start(1)
    lines = text[offset:].splitlines(keepends=True)[bool(offset) :]
    position, start, is_lone_text = len(text), None, True
    for above, content in reversed(list(pairwise(lines))):
        position -= len(content)
        line = content.decode(errors="replace")
        if not (row := split(line)):
            continue
        if could_be_data(row, line):
            break
        # Without a blank line before it, only a line that is one text is not a damaged data row.
        is_lone_text = is_lone_text and len(row) == 1 < width
        is_apart = not split(above.decode(errors="replace"))
        if row[0] and not is_number(row[0]) and (is_apart or is_lone_text):
            start = position
    return start if any(kinds.values()) else None


def column_spans(lines: Sequence[str]) -> Spans:
    """Where each column lies, from the first data lines of a table that is aligned with spaces."""
    rows = [[cell.span() for cell in re.finditer(r"\S+", line)] for line in lines[:200]]
    if not rows or "  " not in lines[0].strip() or any(len(row) > len(rows[0]) for row in rows):
        return []
    full = zip(*(row for row in rows if len(row) == len(rows[0])), strict=True)
    spans = [(min(start for start, _ in cells), max(stop for _, stop in cells)) for cells in full]
    return spans if all(left[1] < right[0] for left, right in pairwise(spans)) else []


def placed(line: str, spans: Spans) -> list[str] | None:
    """A short line's cells, each under its column, if there is no doubt which that is."""
    row = [""] * len(spans)
    for cell in re.finditer(r"\S+", line):
        under = [n for n, (start, stop) in enumerate(spans) if cell.start() < stop and start < cell.end()]
        if len(under) != 1 or row[under[0]]:
            return None
        row[under[0]] = cell[0]
    return row


def blocks_as_rows(text: bytes, split: Callable[[str], list[str]]) -> bytes | None:
    """A heading and its times, again and again, as one table with a row a spike. None for any other text."""
    lines = (line for line in text.decode().split("\n") if re.search(r"\w", line))
    runs = [
        (is_data, list(run))
        for is_data, run in groupby(lines, lambda line: all(is_number(c) or not c for c in split(line)))
    ]
    blocks = [(heading, rows) for (_, heading), (is_data, rows) in pairwise(runs) if is_data]
    if len(blocks) < 2 or runs[0][0]:
        return None
    depth = min(len(heading) for heading, _ in blocks)
    headings = [[split(line.lstrip("#% ")) or [""] for line in heading[-depth:]] for heading, _ in blocks]
    times = [[split(line) for line in rows] for _, rows in blocks]
    running = [[cell for row in rows for cell in row if cell] for rows in times]
    if all(rough_number(a) <= rough_number(b) for cells in running for a, b in pairwise(cells)):
        times = [[[cell] for cell in cells] for cells in running]  # The times may run along the lines.
    if any(len(heading) > _MOST_HEADING_LINES for heading, _ in blocks[1:]):
        return None
    if (labels := _labels(headings)) is None or len({len(row) for rows in times for row in rows}) > 1:
        return None
    columns = _columns(headings, len(times[0][0]))
    time = next((n for n, name in enumerate(columns) if names.is_time(name)), 0)
    falls = [rough_number(b[0][time]) < rough_number(a[-1][time]) for a, b in pairwise(times)]
    if not any(falls) and not all(map(names.mentions_unit, labels)):
        return None
    is_trials = all(names.is_repeat(label) and not names.mentions_unit(label) for label in labels)
    units = [n for n, name in enumerate(columns) if names.unit_rank(name) is not None and n != time][:1]
    is_sorted = bool(units) and any(len({row[units[0]] for row in rows}) > 1 for rows in times)
    unit = next(
        filter(None, map(names.time_unit_in, [columns[time], *(" ".join(r) for r in headings[0])])), None
    )
    table = [f"time{f' ({unit})' if unit else ''}\tunit" + "\ttrial" * is_trials]
    for label, rows in zip(labels, times, strict=True):
        for row in rows:
            own = row[units[0]] if is_sorted else ""
            cells = [own or "1", label] if is_trials else [f"{label}.{own}" if own else label]
            table.append("\t".join([row[time], *cells]))
    return "\n".join([*table, ""]).encode()


def _labels(headings: list[list[list[str]]]) -> list[str] | None:
    """What differs from heading to heading, if it tells all the blocks apart."""
    for line in zip(*headings, strict=True):
        if len(set(map(len, line))) == 1:
            differing = [cells for cells in zip(*line, strict=True) if len(set(cells)) > 1]
            is_one_phrase = len(differing) != 1 or all(map(is_number, differing[0]))
            labels = [" ".join(cells) for cells in line] if is_one_phrase else list(differing[0])
        else:
            labels = [" ".join(cells) for cells in line]
        # A line with a time of its own in it is a row of data.
        is_data = any(re.fullmatch(r"(\S+ )?-?\d+[.,]\d+( \S+)?", label) for label in labels)
        if len(set(labels)) == len(labels) and not any(map(names.is_time, labels)) and not is_data:
            return [label.replace('"', "").replace("\t", " ").strip(": ") for label in labels]
    return None


def _columns(headings: list[list[list[str]]], width: int) -> list[str]:
    """The columns' names, with any row of units below them."""
    lines = [line for line in headings[0] if 0 < len(line) <= width]
    first = next(
        (n for n, line in enumerate(lines) if len(line) == width and any(map(names.is_time, line))), None
    )
    if first is None:
        return [""] * width
    return [" ".join(line[n] for line in lines[first:] if n < len(line)) for n in range(width)]
