"""CRCNS ret-1: MATLAB files in which `spikes` is a cells × records array of seconds."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders.convert.segments import make_segment
from data_loaders.convert.timing import in_seconds
from data_loaders.files.nodes import Node
from data_loaders.formats.found import Found
from data_loaders.formats.matlab.variables import glance, variables
from data_loaders.options import ReadOptions
from data_loaders.trees.values import is_cells_of_times
from hth_core.support.errors import InputError

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.mat"
FOLDER_NAMES = None


def find(files: list[Node]) -> Iterator[Found]:
    for file in files:
        contents = glance(file)
        shape, kind = contents.get("spikes", ((), ""))
        if kind == "cell" and len(shape) == 2 and "datainfo" in contents and shape[1] <= 1000:
            for record in range(shape[1]):
                yield Found(f"{file.name}/record {record + 1}", [file], partial(_read, file, record))


def _read(file: Node, record: int, options: ReadOptions) -> "Segment":
    found = variables(file, ("spikes", "stimulus"))
    cells = found["spikes"][:, record]
    if not is_cells_of_times(cells):
        raise InputError(
            f"'spikes' in {file.name} does not hold a list of times for each cell. Copy it again."
        )
    records = found["spikes"].shape[1]
    notes = [f"Read record {record + 1} of {records} in a CRCNS ret-1 file; cells are numbered from 1."]
    notes += _stimulus(found.get("stimulus"), record)
    trains = {str(number): cell.ravel() for number, cell in enumerate(cells, 1)}
    return make_segment(in_seconds(trains, options, notes, unit="s"), notes)


def _stimulus(stimuli: Any, record: int) -> list[str]:
    try:
        stimulus = np.ravel(stimuli)[record]
        onset, frame, frames = (float(stimulus[key].item()) for key in ("onset", "frame", "Nframes"))
        return [f"The stimulus, {stimulus['type']}, ran from {onset:g} to {onset + frame * frames:g} s."]
    except (LookupError, TypeError, ValueError, AttributeError):
        return []
