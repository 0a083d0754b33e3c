"""The International Brain Laboratory's ALF folders: spikes.times.npy, spikes.clusters.npy and clusters.*."""

import re
from collections.abc import Iterator
from functools import partial
from typing import TYPE_CHECKING

from data_loaders.convert.segments import grouped_by_id, make_segment
from data_loaders.convert.timing import in_seconds
from data_loaders.files.nodes import Node, clean_errors
from data_loaders.formats.arrays.containers import npy
from data_loaders.formats.found import Found
from data_loaders.options import ReadOptions
from data_loaders.trees.values import is_numbers, is_vector
from hth_core.support.errors import InputError

if TYPE_CHECKING:
    from neo import Segment

# A name is an optional _namespace_, the object, the attribute, and any further parts such as a UUID.
NAMES = r"(_[a-z0-9]+_)?spikes\.(times|clusters)(\..+)?\.npy"
FOLDER_NAMES = NAMES
_NAME = re.compile(r"(?:_[a-zA-Z0-9]+_)?(?P<object>\w+)\.(?P<attribute>\w+)(?:\..+)?\.(?P<suffix>\w+)")


def find(files: list[Node]) -> Iterator[Found]:
    if parts := [file for file in files if re.fullmatch(NAMES, file.name)]:
        yield Found("", [file for file in files if _NAME.fullmatch(file.name)], partial(_read, parts[0]))


def _attributes(part: Node, name: str) -> dict[str, Node]:
    named = (
        (_NAME.fullmatch(file.name), file) for file in (part.parent.children() if part.parent else [part])
    )
    return {m["attribute"]: file for m, file in named if m and (m["object"], m["suffix"]) == (name, "npy")}


def _read(part: Node, options: ReadOptions) -> "Segment":
    spikes = _attributes(part, "spikes")
    if not {"times", "clusters"} <= spikes.keys():
        raise InputError("An ALF folder needs spikes.times.npy and spikes.clusters.npy. Give them together.")
    times, clusters = npy(spikes["times"]), npy(spikes["clusters"])
    if (
        not all(is_numbers(one) and is_vector(one) for one in (times, clusters))
        or times.size != clusters.size
    ):
        raise InputError(
            "spikes.times and spikes.clusters are not lists of one length. Take both from the same sorting."
        )
    notes = ["Read an ALF folder."]
    trains = in_seconds(grouped_by_id(times.ravel(), clusters.ravel()), options, notes, unit="s")
    metadata: dict[str, dict[str, object]] = {label: {} for label in trains}
    for attribute, file in _attributes(part, "clusters").items():
        with clean_errors(file.name):
            column = npy(file)
        # A cluster's number is its row.
        if is_vector(column) and column.size > clusters.max(initial=0) and clusters.min(initial=0) >= 0:
            for label, facts in metadata.items():
                facts[attribute] = column.ravel()[int(label)].item()
    return make_segment(trains, notes, metadata=metadata)
