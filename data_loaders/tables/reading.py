"""Tables of spike times."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import pandas as pd

from data_loaders.files import Node
from data_loaders.found import Found
from data_loaders.options import ReadOptions
from data_loaders.segments import grouped_by_id, make_segment
from data_loaders.timing import in_seconds

NAMES = r".*\.csv"
FOLDER_NAMES = "(?!)"


def is_text(file: Node) -> bool:
    return b"\0" not in file.head


def find(files: list[Node]) -> Iterator[Found]:
    return (Found(file.name, [file], partial(read, [file])) for file in files if file.suffix == ".csv")


def read(files: list[Node], options: ReadOptions) -> Any:
    table = pd.read_csv(files[0].path(), float_precision="round_trip")
    notes = ["Read a time,unit table."]
    trains = grouped_by_id(table["time"].to_numpy(), table["unit"].to_numpy())
    return make_segment(in_seconds(trains, options, notes), notes)
