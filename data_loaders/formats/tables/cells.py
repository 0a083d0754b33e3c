"""Text cells as exact numbers, and as unit labels."""

import re
import unicodedata

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from data_loaders.files.nodes import natural
from data_loaders.options import DECIMALS
from data_loaders.questions import Question
from hth_core.support.arrays import Floats

MISSING = ("", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "<na>", "-", "--", "–", "—", ".", "\\n")
_PLAIN = r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?(?i:inf|infinity)"
_GAP = "['’ \u00a0\u202f\u2009]"
_NUMBER = re.compile(
    rf"[-+−]?(?=[.,]?[0-9])([0-9]{{1,3}}(([.,]|{_GAP})[0-9]{{3}})+|[0-9]*)([.,][0-9]*)?([eE][-+]?[0-9]+)?"
)
# A spreadsheet may start a cell after any of these separators, whichever the file itself uses.
_CELL_START = r"(?:^|(?<=[;\t\r\n]))"
_SUMMARY = r"(?i:totals?|sum|mean|average|count)[ :]*"
_MARKED_AS_TEXT = rf"(?:[0-9\s]|{_SUMMARY}$)"
_GUARDED = rf"""(?:['"\s]*[=+\-@＝＋－＠]|'+{_MARKED_AS_TEXT})"""
_TO_GUARD = re.compile(rf"{_CELL_START}(?={_GUARDED})|^(?=\s)")
_GUARD = re.compile(rf"{_CELL_START}'(?={_GUARDED})|^'(?={_MARKED_AS_TEXT})")


class BadCell(Exception):
    """A cell that should be a number. The table that knows its line turns this into an InputError."""

    def __init__(self, text: str) -> None:
        self.text = text


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_summary(cell: str) -> bool:
    return bool(re.fullmatch(_SUMMARY, cell.strip()))


def rough_number(cell: str) -> float:
    """Good enough to judge a table's layout by; NaN for anything but a number."""
    if not is_number(cell):
        return np.nan
    digits = re.sub(r"[.,](?=.*[.,])|" + _GAP, "", cell)
    return float(digits.replace(",", ".").replace("−", "-"))


def numbers(cells: pa.ChunkedArray, decimal: str | None, separator: str, notes: list[str]) -> Floats:
    """The float nearest to each cell, and NaN for a missing one."""
    if decimal != "comma":
        try:
            return pc.cast(cells, pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            pass
    written = pc.utf8_trim_whitespace(cells)
    missing = pc.is_in(pc.utf8_lower(written), pa.array(MISSING))
    text = pc.if_else(missing, None, written)
    if decimal != "comma":
        try:
            return pc.cast(text, pa.float64()).to_numpy()
        except pa.ArrowInvalid:
            pass
    text = pc.replace_substring(text, "−", "-")
    is_comma = (decimal or _decimal_mark(text, separator)) == "comma"
    mark, thousands = (",", r"\.") if is_comma else (r"\.", ",")
    grouping = f"({thousands}|{_GAP})"
    is_grouped = _matches(text, rf"[-+]?[1-9][0-9]{{0,2}}({grouping}[0-9]{{3}})+({mark}[0-9]*)?")
    if pc.any(is_grouped).as_py():
        text = pc.if_else(is_grouped, pc.replace_substring_regex(text, grouping, ""), text)
    valid = _matches(text, _PLAIN.replace(r"\.", mark))
    if (bad := pc.index(valid, False).as_py()) >= 0:
        raise BadCell(written[bad].as_py())
    if is_comma:
        notes.append("The decimal mark is a comma.")
    return pc.cast(pc.replace_substring(text, ",", "."), pa.float64()).to_numpy()


def _matches(text: pa.ChunkedArray, pattern: str) -> pa.ChunkedArray:
    return pc.match_substring_regex(text, f"^({pattern})$")


def _decimal_mark(text: pa.ChunkedArray, separator: str) -> str:
    with_comma = text.filter(_matches(text, r"[^a-zA-Z]*[0-9],[0-9].*"))
    if not len(with_comma):
        return "point"
    if not pc.all(_matches(with_comma, r"[-+]?[1-9][0-9]{0,2}(,[0-9]{3})+(\.[0-9]*)?")).as_py():
        return "comma"
    if pc.any(_matches(text, r".*\..*|.*,.*,.*")).as_py():
        return "point"
    if separator == ";":
        return "comma"
    raise Question(
        "decimal",
        f"The comma in {with_comma[0].as_py()} could mark decimals or thousands. Which is the decimal mark?",
        DECIMALS,
    )


def coded(cells: pa.ChunkedArray) -> tuple[np.ndarray, list[str]]:
    """Each cell's index into the distinct labels, which are in natural order."""
    encoded = pc.dictionary_encode(cells).combine_chunks()
    written = tidy_labels(encoded.dictionary.to_pylist())
    labels = sorted(set(written), key=natural)
    position = {label: index for index, label in enumerate(labels)}
    codes = pa.array([position[label] for label in written], pa.int32())
    return codes.take(encoded.indices).to_numpy(), labels


def tidy_labels(cells: list[str]) -> list[str]:
    """Trimmed text. '007' stays, but numbers all written as floats, such as 7.0e+00, lose their decimals."""
    labels = [unicodedata.normalize("NFC", cell.strip().replace("\u00a0", " ")) for cell in cells]
    given = [label for label in labels if label]
    if all(re.fullmatch(r"-?[0-9]+[.,][0-9]+([eE][-+]?[0-9]{1,2})?", label) for label in given):
        values = {label: float(label.replace(",", ".")) for label in given}
        if all(value.is_integer() for value in values.values()) and len(set(values.values())) == len(values):
            return [str(int(values[label])) if label else "" for label in labels]
    return [_GUARD.sub("", label) for label in labels]


def as_spreadsheet_text(label: str) -> str:
    """Keep a spreadsheet from running a label as a formula. `tidy_labels` undoes this."""
    return label if re.fullmatch(r"[-+][0-9]+(\.[0-9]+)?", label) else _TO_GUARD.sub("'", label)
