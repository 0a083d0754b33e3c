"""Write a recording as a plain table."""

import csv
import os
from pathlib import Path
from typing import TextIO

import numpy as np

from data_loaders.convert.timing import doubt_about_seconds
from data_loaders.formats.tables.cells import as_spreadsheet_text, is_summary, tidy_labels
from hth_core.spikes.recording import Recording
from hth_core.support.errors import InputError

_ROWS_AT_ONCE = 100_000


def write_csv(recording: Recording, target: str | os.PathLike[str] | TextIO) -> None:
    """A `time,unit` CSV in time order, from which `load` reads the same labels and spike times.

    Bounds, segments and trials have no place in two columns and are left out. A unit without spikes
    gets one row with a blank time. The header is `time_s` where plain `time` would raise a Question.
    """
    if isinstance(target, str | os.PathLike):
        # Without the mark of utf-8-sig, Excel reads other letters in the local code page.
        encoding = "utf-8" if "".join(recording.labels).isascii() else "utf-8-sig"
        try:
            with Path(target).open("w", encoding=encoding, newline="") as file:
                write_csv(recording, file)
        except OSError as error:
            raise InputError(
                f"Could not write {os.fspath(target)}: {error.strerror}. Choose another path."
            ) from None
        return
    trains = recording.trains
    labels = np.array(_written(list(trains)), dtype=object)
    counts = np.array([len(times) for times in trains.values()])
    times, units = np.concatenate(list(trains.values())), np.repeat(np.arange(len(labels)), counts)
    order = np.argsort(times, kind="stable")
    writer = csv.writer(target, lineterminator="\n")
    writer.writerow(["time_s" if doubt_about_seconds(trains) else "time", "unit"])
    for first in range(0, len(order), _ROWS_AT_ONCE):
        rows = order[first : first + _ROWS_AT_ONCE]
        writer.writerows(zip(times[rows].tolist(), labels[units[rows]], strict=True))
    writer.writerows(("", label) for label in labels[counts == 0])


def _written(labels: list[str]) -> list[str]:
    """Unless marked as text, 'total' would be read as a summary row, and labels all like 1.0 as 1."""
    written = [f"'{text}" if is_summary(text) else text for text in map(as_spreadsheet_text, labels)]
    is_kept = tidy_labels(written) == labels
    return written if is_kept else [f"'{text}" if text[0] in "-0123456789" else text for text in written]
