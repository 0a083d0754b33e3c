"""The entry points: a path or neo object in, a Recording out."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from data_loaders.catalogue import recordings
from data_loaders.convert import neo_objects
from data_loaders.convert.segments import to_recording
from data_loaders.files.nodes import Node, OnDisk, Scratch, clean_errors
from data_loaders.options import ReadOptions
from data_loaders.questions import Question
from hth_core.spikes.recording import Recording
from hth_core.support.errors import InputError, suggestion


def load(
    source: Any,
    *,
    recording: str | None = None,
    time_unit: str | None = None,
    sample_rate: float | None = None,
    include_noise: bool = False,
    layout: str | None = None,
    time_column: str | None = None,
    unit_column: str | None = None,
    condition_column: str | None = None,
    trial_duration: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Recording:
    """Read a file, folder or archive, or a neo Block, Segment or list of SpikeTrains.

    What was understood, assumed or left out is in the result's `notes`. An ambiguous source raises a
    `Question` that names the keyword to set; any other bad input raises `InputError`.

    recording: one of `list_recordings(source)`, or a part of its name that no other shares.
    time_unit: "s", "ms", "us", "ns", "min" or "samples". `sample_rate` is in Hz.
    include_noise: keep noise and artefact clusters, which then have the quality "noise".
    layout: "long" (a row per spike), "column-per-unit" or "row-per-unit".
    time_column, unit_column, condition_column: a column's name or number (from 1), or a MATLAB variable.
    trial_duration: seconds in a trial, where times restart in each trial.
    decimal: "point" or "comma". `encoding` is a Python codec name.
    """
    options = ReadOptions(
        recording=recording,
        time_unit=time_unit,
        sample_rate=sample_rate,
        include_noise=include_noise,
        layout=layout,
        time_column=time_column,
        unit_column=unit_column,
        condition_column=condition_column,
        trial_duration=trial_duration,
        decimal=decimal,
        encoding=encoding,
    )
    if isinstance(source, str | os.PathLike):
        with Scratch() as scratch:
            return read(_on_disk(source, scratch), options)
    parts = neo_objects.parts(source)
    name = _chosen(parts, options.recording)
    return to_recording(neo_objects.segment_of(parts[name], options), name, options)


def list_recordings(source: Any) -> list[str]:
    """The names of the recordings in a source, each a valid `recording=` for `load`."""
    if not isinstance(source, str | os.PathLike):
        return list(neo_objects.parts(source))
    with Scratch() as scratch:
        return list(recordings(_on_disk(source, scratch)))


def read(source: Node, options: ReadOptions) -> Recording:
    found = recordings(source)
    name = _chosen(found, options.recording)
    with clean_errors(name):
        segment = found[name].read(options)
    return to_recording(segment, name, options)


def _on_disk(source: str | os.PathLike[str], scratch: Scratch) -> Node:
    path = os.path.expanduser(source)  # noqa: PTH111 (Path.expanduser raises on an unknown user)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises on a name that is too long)
        raise InputError(f"There is no file or folder at {os.fspath(source)!r}. Check the path.")
    return OnDisk(Path(os.path.abspath(path)), scratch, None)  # noqa: PTH100 (a link keeps its own name)


def _chosen(names: Collection[str], wanted: str | None) -> str:
    if wanted in names:
        return str(wanted)
    matches = [name for name in names if (wanted or "").casefold() in name.casefold()]
    endings = [name for name in matches if name.endswith((f"/{wanted}", f" {wanted}"))]
    if len(endings) == 1 or len(matches) == 1:
        return (endings or matches)[0]
    if wanted is None:
        raise Question("recording", f"The source holds {len(names):,} recordings. Which one?", names)
    if matches:
        raise Question("recording", f"{len(matches):,} recordings match {wanted!r}. Which one?", matches)
    raise Question("recording", f"No recording is named {wanted!r}. {suggestion(wanted, names)}", names)
