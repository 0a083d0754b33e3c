"""Acquisition systems' own files, through an allow-list of neo's readers. Only spike times are read."""

import shutil
import struct
import warnings
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders import limits
from data_loaders.convert import neo_objects
from data_loaders.convert.segments import extent
from data_loaders.files.kinds import kind_of
from data_loaders.files.nodes import Node
from data_loaders.formats.found import Found
from data_loaders.options import ReadOptions
from hth_core.support.errors import InputError, counted, listing

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.(nex|plx|nev|smr)"
FOLDER_NAMES = None
# By kind of file: the maker, neo's reader, and that reader's keywords.
_READERS: dict[str, tuple[str, str, dict[str, Any]]] = {
    "nex": ("NeuroExplorer", "NeuroExplorerRawIO", {}),
    "plx": ("Plexon", "PlexonRawIO", {"progress_bar": False}),
    "nev": ("Blackrock", "BlackrockRawIO", {}),
    "smr": ("Spike2", "Spike2RawIO", {"try_signal_grouping": False}),
}
_QUALITY = {0: "unsorted", 255: "noise"}
_FOR_EVER = 1e9
_PLEXON_COUNTS = slice(256, 256 + 4 * 650)


def find(files: list[Node]) -> Iterator[Found]:
    for file in files:
        if kind_of(file) in _READERS or file.suffix[1:] in _READERS:
            yield Found(file.name, [file], partial(_read, file))


def _read(file: Node, options: ReadOptions) -> "Segment":
    import neo.rawio

    path, kind = file.path(), kind_of(file)
    if kind not in _READERS:
        raise InputError(
            f"{file.name} is not a NeuroExplorer, Plexon, Blackrock or Spike2 file, or is damaged. "
            "Export its spike times as a table."
        )
    maker, reader_name, keywords = _READERS[kind]
    path = _alone(file) if kind == "nev" else path
    notes = [f"Read a {maker} file."]
    with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
        reader = getattr(neo.rawio, reader_name)(filename=str(path), **keywords)
        reader.parse_header()
        if not _is_complete(file, reader, kind):
            raise InputError(f"{file.name} is cut short. Copy it again.")
        if not (units := _units(reader, kind, notes)):
            raise InputError(f"{file.name} has no spike channels. Open the file with the sorted spikes.")
        limits.check_size(units=len(units), trials=reader.segment_count(0))
        parts = [_part(reader, kind, segment, units, notes) for segment in range(reader.segment_count(0))]
    if not (parts := [part for part in parts if part[0]]):
        raise InputError(f"{file.name} spans no time. Open the file with the sorted spikes.")
    if kind == "plx":
        _compare_with_header(file, sum(map(len, parts[0][0])), notes)
    return neo_objects.segment_of(parts, options, notes)


def _alone(file: Node) -> Path:
    """The file in a folder of its own, since neo would open the raw voltage that lies beside it."""
    path = file.scratch.new_path(".nev")
    try:
        path.symlink_to(file.path())
    except OSError:
        shutil.copyfile(file.path(), path)
    return path


def _is_complete(file: Node, reader: Any, kind: str) -> bool:
    """neo reads what is left of a file that is cut short, without a word."""
    if kind == "nev":
        header, packet = struct.unpack_from("<II", file.head, 12)
        return (file.size() - header) % packet == 0
    if kind == "smr":
        from neo.rawio.spike2rawio import get_channel_dtype

        return all(
            int(block["pos"]) + int(block["size"]) * get_channel_dtype(info).itemsize <= file.size()
            for channel, info in enumerate(reader._channel_infos)  # noqa: SLF001
            for block in reader._all_data_blocks[channel][-1:]  # noqa: SLF001
        )
    return kind != "nex" or all(
        len(reader.get_spike_timestamps(0, 0, unit)) == reader.spike_count(0, 0, unit)
        for unit in range(reader.spike_channels_count())
    )


def _compare_with_header(file: Node, spikes: int, notes: list[str]) -> None:
    if (stated := int(np.frombuffer(file.head[_PLEXON_COUNTS], "<i4").sum())) > spikes:
        notes.append(
            f"The header counts {stated:,} spikes and the file holds {spikes:,}: it may be cut short."
        )


def _units(reader: Any, kind: str, notes: list[str]) -> dict[int, dict[str, Any]]:
    """The label and facts of each of neo's spike channels that is a unit."""
    channels = reader.header["spike_channels"]
    given = [str(name) for name in channels["name"]]
    if kind == "nex":
        # Waveform variables repeat a neuron's times, and would pass for a perfectly synchronous unit.
        twins = {f"{name}_{suffix}" for name in given for suffix in ("wf", "template")}
        if repeats := [name for name in given if name in twins]:
            notes.append(f"Left out the waveform variables that repeat a unit: {listing(repeats)}.")
        return {index: {"name": name} for index, name in enumerate(given) if name not in twins}
    units = {}
    for index in range(len(channels)):
        channel, number = map(int, reader.internal_unit_ids[index])
        channel += kind == "smr"  # Spike2 shows its channels numbered from 1.
        quality = _QUALITY.get(number, "sorted")
        units[index] = {"name": f"ch{channel}#{number}", "channel": channel, "quality": quality}
    if unsorted := [unit["name"] for unit in units.values() if unit["quality"] == "unsorted"]:
        notes.append(
            f"These hold a channel's unsorted spikes, and are not single units: {listing(unsorted)}."
        )
    return units


def _part(
    reader: Any, kind: str, segment: int, units: dict[int, dict[str, Any]], notes: list[str]
) -> neo_objects.Part:
    import neo

    # Left to itself, neo stops at the last block's time, and blocks need not be in time order.
    is_whole_file = kind in ("plx", "smr") and reader.segment_count(0) == 1
    span = (0.0, _FOR_EVER) if is_whole_file else (None, None)
    trains = []
    for index in units:
        ticks = reader.get_spike_timestamps(0, segment, index, *span)
        trains.append(np.asarray(reader.rescale_spike_timestamp(ticks, "float64")))
        limits.check_size(spikes=sum(map(len, trains)))
    first, last = extent(trains)
    start = min(float(reader.segment_t_start(0, segment)), first)
    stop = max(float(reader.segment_t_stop(0, segment)), last)
    if not start < stop:
        spikes = counted(sum(map(len, trains)), "spike")
        notes.append(f"Left out segment {segment + 1}, which spans no time and has {spikes}.")
        return [], None
    bounds = {"t_start": start, "t_stop": stop, "units": "s"}
    pairs = zip(trains, units.values(), strict=True)
    return [neo.SpikeTrain(times, **bounds, **unit) for times, unit in pairs], None
