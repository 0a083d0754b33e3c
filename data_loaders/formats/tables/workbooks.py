"""An .xlsx workbook as a folder with one text table a sheet."""

import csv
import io
import warnings
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from data_loaders import limits
from data_loaders.files.archives import checked_zip
from data_loaders.files.nodes import HEAD_BYTES, Node


class Sheet(Node):
    is_folder = False

    def __init__(self, sheet: Any, book: Node) -> None:
        super().__init__(sheet.title, book, book.scratch)
        sheet.reset_dimensions()  # Some programs state them wrongly, which would drop rows.
        self._sheet = sheet

    @property
    def stem(self) -> str:
        return self.name.removesuffix(".xlsx")

    @property
    def suffix(self) -> str:
        return ".tsv"

    def _lines(self) -> Iterator[bytes]:
        for row in self._sheet.iter_rows(values_only=True):
            line = io.StringIO()
            csv.writer(line, delimiter="\t", lineterminator="\n").writerow([*row, None])
            yield line.getvalue().encode()

    @cached_property
    def head(self) -> bytes:
        start = bytearray()
        for line in self._lines():
            if len(start) >= HEAD_BYTES:
                break
            start += line
        return bytes(start[:HEAD_BYTES])

    @cached_property
    def _text(self) -> Path:
        path = self.scratch.new_path("sheet.tsv")
        with path.open("wb") as file:
            for line in self._lines():
                file.write(line)
                limits.check_bytes(self.name, file.tell())
        return path

    def path(self) -> Path:
        return self._text


def sheets(file: Node) -> Node:
    import openpyxl

    checked_zip(file)
    stream = file.scratch.enter_context(file.path().open("rb"))
    with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
        book = openpyxl.load_workbook(stream, read_only=True, data_only=True, keep_links=False)
    folder = Node(file.name, None, file.scratch)
    found = [Sheet(sheet, folder) for sheet in book.worksheets]
    folder.entries = {sheet.name: sheet for sheet in found if sheet.head.strip()}
    if len(folder.entries) != 1:
        return folder
    (only,) = folder.entries.values()
    only.name = file.name
    return only
