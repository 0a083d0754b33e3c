"""MATLAB v5 and v7.3 files as trees, alone or with a file for each unit or channel."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

from data_loaders.convert import names
from data_loaders.convert.spikes import Spikes
from data_loaders.convert.strays import series_of, without_events
from data_loaders.files.kinds import kind_of
from data_loaders.files.nodes import Node, clean_errors
from data_loaders.formats.found import Found
from data_loaders.formats.matlab.variables import contents, glance, variables
from data_loaders.options import ReadOptions
from data_loaders.trees.reading import joined, read_tree, spikes_in
from data_loaders.trees.schemas import wave_clus
from data_loaders.trees.variables import flattened
from hth_core.support.errors import InputError

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.mat"
FOLDER_NAMES = None
_KIND = "MATLAB variable"
_SMALL_FILE = 2**20


def find(files: list[Node]) -> Iterator[Found]:
    own = [file for file in files if file.suffix == ".mat" or kind_of(file) == "matlab"]
    yield from (Found(file.name, [file], partial(read, file)) for file in own)
    sets: defaultdict[tuple[str, ...], list[Node]] = defaultdict(list)
    for file in own if len(own) > 1 else ():
        if name := _set_of(file):
            # Files of different days or animals share no clock.
            parts = re.findall(r"[^\W\d_]+[ _-]?\d*", file.stem)
            sets[name, *filter(names.is_session, parts)].append(file)
    for (name, *session), members in sets.items():
        if len(members) > 1:
            yield Found(" ".join([*session, name]), members, partial(_read_together, members))


def _set_of(file: Node) -> str | None:
    """The name of the recording that this file could be one unit or channel of."""
    held = glance(file)
    if "cluster_class" in held:
        return "times_*.mat"
    if series_of(file.stem) and names.mentions_unit(file.stem):
        return "*.mat"
    kinds = [kind for _, kind in held.values()]
    shapes = {name: shape for name, (shape, kind) in held.items() if kind == "numeric"}
    if kinds == ["struct"] and file.size() <= _SMALL_FILE:
        with suppress(InputError), clean_errors(file.name):
            inside = list(flattened(_tree(file)))
            kinds = ["cell" for variable in inside if variable.is_cells]
            shapes = {variable.leaf: variable.value.shape for variable in inside if variable.is_list}
    lists = {name: max(shape) for name, shape in shapes.items() if math.prod(shape) == max(shape) != 1}
    # A list as long as the times may name their units, and the file is then a whole recording.
    times = [size for name, size in lists.items() if names.is_time(name) or len(lists) == 1]
    is_one_train = len(times) == 1 and list(lists.values()).count(times[0]) == 1
    return "*.mat" if is_one_train and not {"cell", "struct"}.intersection(kinds) else None


def _tree(file: Node) -> dict[str, Any]:
    file.path()  # A file that cannot be opened at all says why.
    if kind_of(file) != "matlab":
        raise InputError(f"{file.name} is not a MATLAB v5 to v7.3 file. Save it again with save(..., '-v7').")
    # Arrays of three or more axes are waveforms or movies.
    return variables(
        file, [name for name, (shape, kind) in contents(file).items() if kind != "numeric" or len(shape) < 3]
    )


def read(file: Node, options: ReadOptions) -> "Segment":
    return read_tree(file.name, _KIND, _tree(file), options)


def _read_together(files: list[Node], options: ReadOptions) -> "Segment":
    parts, notes = {}, [f"Read {len(files):,} MATLAB files as one recording, with units named after them."]
    for file in files:
        with clean_errors(file.name):
            parts[file.stem] = _part(file, options)
    stated = {(part.time_unit, part.rate) for part in parts.values() if any(map(len, part.trains.values()))}
    if len(stated) > 1:
        raise InputError("The files state different time units or sample rates. Open them one at a time.")
    whole = joined(parts, notes)
    whole.trains = without_events(whole.trains, ReadOptions(read_anyway=options.read_anyway), notes)
    whole.time_unit, whole.rate = stated.pop() if stated else (None, None)
    return whole.segment(options, notes)


def _part(file: Node, options: ReadOptions) -> Spikes:
    tree = _tree(file)
    arrays = [value for value in tree.values() if not isinstance(value, str)]
    if len(arrays) == 1 and getattr(arrays[0], "size", 2) <= 1 and arrays[0].dtype != object:
        return Spikes({"": arrays[0].ravel()})  # A unit with one spike or none.
    return wave_clus(tree, []) or spikes_in(file.name, _KIND, tree, options, [])
