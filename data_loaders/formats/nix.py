"""NIX files written by neo, through neo's own reader."""

import warnings
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from typing import TYPE_CHECKING

from data_loaders.convert import neo_objects
from data_loaders.convert.segments import distinct, label_of
from data_loaders.files.hdf5 import check_self_contained, open_hdf5
from data_loaders.files.kinds import kind_of
from data_loaders.files.nodes import Node, clean_errors
from data_loaders.formats.found import Found
from data_loaders.options import ReadOptions
from hth_core.support.errors import InputError

if TYPE_CHECKING:
    from neo import Segment

NAMES = r".*\.nix"
FOLDER_NAMES = None


def find(files: list[Node]) -> Iterator[Found]:
    for file in filter(_is_nix, files):
        try:
            with clean_errors(file.name):
                parts = _parts(file)
        except InputError as error:
            yield Found.failing(file.name, [file], error)
            continue
        for name, part in parts.items():
            yield Found(file.name if len(parts) == 1 else f"{file.name}/{name}", [file], partial(_read, part))


def _is_nix(file: Node) -> bool:
    if file.suffix == ".nix" or kind_of(file) != "hdf5":
        return file.suffix == ".nix"
    try:
        with clean_errors(file.name), open_hdf5(file) as nix:
            return label_of(nix.attrs.get("format")) == "nix"
    except InputError:
        return False


def _parts(file: Node) -> dict[str, list[neo_objects.Part]]:
    if find_spec("nixio") is None:
        raise InputError(f"{file.name} is a NIX file, which needs one more package: pip install nixio.")
    from neo.io import NixIO

    with open_hdf5(file) as nix:
        check_self_contained(nix, file)
    with warnings.catch_warnings(action="ignore"), NixIO(str(file.path()), "ro") as reader:
        blocks = reader.read_all_blocks()
    blocks = [block for block in blocks if any(len(segment.spiketrains) for segment in block.segments)]
    if not blocks:
        raise InputError(f"{file.name} holds no neo spike trains. Open the file with the sorted spikes.")
    parts = [item for block in blocks for item in neo_objects.parts(block).items()]
    return dict(zip(distinct((name for name, _ in parts), []), (part for _, part in parts), strict=True))


def _read(part: list[neo_objects.Part], options: ReadOptions) -> "Segment":
    return neo_objects.segment_of(part, options, ["Read a NIX file."])
