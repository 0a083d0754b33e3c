"""How a result prints: a few facts, the top of one table, and its notes."""

import html
import textwrap
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from hth_core.support.errors import counted, listing

_MOST_ROWS, _MOST_NOTES = 10, 5
_LINE, _CELL, _NOTE = 110, 36, 320


@dataclass(frozen=True)
class Summary:
    """What one result shows. Long tables, texts and lists of notes are cut when they are printed."""

    facts: Mapping[str, object]
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()


class Summarised:
    """A result that prints briefly, in a terminal and in a notebook. A subclass writes `_describe`."""

    def __init_subclass__(cls) -> None:
        # A dataclass writes a repr of all its fields, unless the class has one of its own.
        cls.__repr__ = Summarised.__repr__  # type: ignore[method-assign]

    def _describe(self) -> Summary:
        raise NotImplementedError

    def __repr__(self) -> str:
        summary = self._describe()
        facts, (rows, left_out) = _facts(summary), _cells(summary.table)
        width = max((len(name) for name, _ in facts), default=0)
        lines = [type(self).__name__, *(f"  {name:<{width}}  {value}" for name, value in facts)]
        if rows:
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines.append("")
            for label, *cells in rows:
                lines.append("  ".join(["", label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]))
            lines += [f"  {left_out}"] if left_out else []
        if notes := _notes(summary):
            lines += [
                "",
                *(textwrap.fill(n, _LINE, initial_indent="  ", subsequent_indent="    ") for n in notes),
            ]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        summary = self._describe()
        rows, left_out = _cells(summary.table)
        facts = "".join(f"<tr>{_tag('th', name)}{_tag('td', value)}</tr>" for name, value in _facts(summary))
        parts = [_tag("strong", type(self).__name__), f"<table>{facts}</table>"]
        if rows:
            head = "".join(_tag("th", cell) for cell in rows[0])
            body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows[1:])
            parts.append(f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>")
        parts += [_tag("p", text) for text in (left_out, *_notes(summary)) if text]
        # These classes keep a notebook from reading dollar signs in a label as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def convergence(converged: bool) -> str:
    """The fact that every fitted result shows."""
    return "converged" if converged else "NOT converged"


def _tag(name: str, text: str) -> str:
    return f"<{name}>{html.escape(text)}</{name}>"


def _text(value: object, limit: int) -> str:
    if isinstance(value, float | np.floating):
        text = f"{value:,.0f}" if 1e4 <= abs(float(value)) < 1e12 else f"{value:.4g}"
    elif isinstance(value, int | np.integer) and not isinstance(value, bool):
        text = f"{value:,}"
    else:
        text = listing(value) if isinstance(value, tuple | list) else str(value)
    text = text if len(text) <= limit else text[: limit - 1] + "…"
    # A label from a file may hold line breaks, or codes that a terminal would obey.
    return "".join(letter if letter.isprintable() else ascii(letter)[1:-1] for letter in text)


def _facts(summary: Summary) -> list[tuple[str, str]]:
    return [(name, _text(value, _LINE)) for name, value in summary.facts.items()]


def _cells(table: pd.DataFrame | None) -> tuple[list[list[str]], str]:
    """The heading and the rows that fit, and a line that says what did not."""
    if table is None or table.empty:
        return [], ""
    top = table.iloc[:_MOST_ROWS]
    columns = [[_text(value, _CELL) for value in (top.index.name or "", *top.index)]]
    for name, values in top.items():
        column = [_text(value, _CELL) for value in (name, *values)]
        if len(columns) > 1 and sum(2 + max(map(len, each)) for each in (*columns, column)) > _LINE:
            break
        columns.append(column)
    hidden = {"more row": len(table) - len(top), "more column": table.shape[1] + 1 - len(columns)}
    left_out = " and ".join(counted(count, noun) for noun, count in hidden.items() if count)
    return [list(row) for row in zip(*columns, strict=True)], left_out and f"… {left_out}"


def _notes(summary: Summary) -> list[str]:
    shown = [_text(note, _NOTE) for note in summary.notes[:_MOST_NOTES]]
    rest = len(summary.notes) - len(shown)
    return [*shown, f"… {counted(rest, 'more note')}"] if rest else shown
