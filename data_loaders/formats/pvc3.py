"""CRCNS pvc-3: a folder with one headerless .spk file a unit, and sweeps in stimulus_data beside it."""

from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from data_loaders import limits
from data_loaders.convert.segments import distinct, make_segment, trial_marks
from data_loaders.convert.timing import in_seconds
from data_loaders.files.nodes import Node
from data_loaders.formats.found import Found
from data_loaders.formats.parameter_files import number_in, settings_in
from data_loaders.options import ReadOptions
from hth_core.spikes.trials import Trials
from hth_core.support.errors import InputError, counted

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.spk"
FOLDER_NAMES = NAMES
_INFO = ("spk_info.txt", "spk_info.inf")
_UNITS = {1.0: "s", 1e-3: "ms", 1e-6: "us", 1e-9: "ns"}
_YEAR = 3.2e7


def find(files: list[Node]) -> Iterator[Found]:
    if units := [file for file in files if file.suffix == ".spk"]:
        info = [file for file in files if file.name.lower() in _INFO]
        yield Found("", units + info, partial(_read, units))


def _read(files: list[Node], options: ReadOptions) -> "Segment":
    notes = [f"Read {counted(len(files), 'CRCNS pvc-3 .spk file')}, one a unit."]
    info = settings_in(files[0].beside(*_INFO))
    if not info:
        notes.append("There is no spk_info file, so pvc-3's 64-bit microseconds are assumed.")
    if (
        len(files) == 1
        and (folder := files[0].parent)
        and sum(f.suffix == ".spk" for f in folder.children()) > 1
    ):
        notes.append("Its folder holds more units. Open the folder to read them all.")
    dtype, tick = _encoding(info, "datatype")
    limits.check_size(units=len(files), spikes=sum(file.size() for file in files) // dtype.itemsize)
    trains = {}
    for label, file in zip(distinct((file.stem for file in files), notes), files, strict=True):
        trains[label] = ticks = _values(file, dtype, 1)
        if len(ticks) and max(-float(ticks.min()), float(ticks.max())) * tick > _YEAR:
            raise InputError(
                f"{file.name} does not hold pvc-3 spike times: they would span years. "
                "Other programs use .spk for waveforms; export their spike times as a table."
            )
    unit = _UNITS.get(tick, "samples")
    seconds = in_seconds(trains, options, notes, unit=unit, rate=1 / tick)
    return make_segment(seconds, notes, trials=_sweeps(files[0].parent, notes))


def _encoding(info: dict[str, str], type_key: str) -> tuple[np.dtype, float]:
    name, tick = info.get(type_key, "int64").lower(), number_in(info.get("units_multiplier", "1e-6"))
    if (
        name not in ("int32", "uint32", "int64", "uint64", "float32", "float64")
        or not tick
        or not 0 < tick <= 1
    ):
        raise InputError("The pvc-3 info file has an unknown datatype or units_multiplier. Copy it again.")
    return np.dtype(name).newbyteorder(">" if "big" in info.get("byteorder", "").lower() else "<"), tick


def _values(file: Node, dtype: np.dtype, per_row: int) -> np.ndarray:
    content = file.read()
    if len(content) % (dtype.itemsize * per_row):
        raise InputError(f"{file.name} is cut short, or is not a pvc-3 file. Copy it again.")
    return np.frombuffer(content, dtype)


def _sweeps(folder: Node | None, notes: list[str]) -> Trials | None:
    if folder is None:
        return None
    try:
        stimuli = folder.beside("stimulus_data") if folder.name.lower().startswith("spike_data") else None
        logs = [file for file in (stimuli or folder).children() if file.suffix == ".din"]
        if len(logs) != 1:
            if logs:
                notes.append(f"Marked no trials, because there are {len(logs)} stimulus (.din) files.")
            return None
        dtype, tick = _encoding(
            settings_in(logs[0].beside("stim_info.txt", "stim_info.inf")), "timestamp_datatype"
        )
        ticks, conditions = _values(logs[0], dtype, 2).reshape(-1, 2).T
    except InputError as error:
        notes.append(f"Marked no trials. {error}")
        return None
    if len(ticks) < 2:
        return None
    # A row is one screen frame. A sweep ends where the condition changes or the frames pause.
    steps = np.diff(ticks)
    frame = np.median(steps)
    firsts = np.flatnonzero(np.r_[True, (np.diff(conditions) != 0) | (steps > 10 * frame)])
    lasts = np.r_[firsts[1:], len(ticks)] - 1
    if np.median(lasts - firsts) * frame * tick < 0.1:
        notes.append(f"Marked no trials, because {logs[0].name} lists movie frames and not sweeps.")
        return None
    stops = np.minimum(ticks[lasts] + frame, np.r_[ticks[firsts[1:]], np.inf])
    notes.append(f"Trials are the sweeps in {logs[0].name}; conditions are its stimulus numbers.")
    return trial_marks(np.c_[ticks[firsts], stops] / (1 / tick), [str(c) for c in conditions[firsts]], notes)
