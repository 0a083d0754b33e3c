"""The structure of a MATLAB v5 file, checked before SciPy reads it."""

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from data_loaders import limits
from data_loaders.files.nodes import Node

_MATRIX, _COMPRESSED = 14, 15
_ELEMENT_TYPES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, _MATRIX, _COMPRESSED, 16, 17, 18}
_CELL, _STRUCT, _CHAR, _SPARSE = 1, 2, 4, 5
_CONTAINERS = {_CELL, _STRUCT, 3, 16, 17}  # with objects, function handles and opaque classes
_COMPLEX = 0x800


def check_elements(file: Node) -> None:
    """Walk a v5 file's tags first: SciPy's reader trusts them, and a damaged one can crash the process."""
    content = file.read()
    order = "<" if content[126:128] == b"IM" else ">"
    total = 0
    for kind, body in _elements(memoryview(content)[128:], order):
        if kind == _COMPRESSED:
            inflater = zlib.decompressobj()
            size = struct.unpack(order + "II", zlib.decompressobj().decompress(body, 8))[1] + 8
            total += size
            limits.check_bytes(f"The content of {file.name}", total)
            limits.check_packing(file.name, len(content), total)
            ((kind, body),) = _elements(memoryview(inflater.decompress(body, size)), order)
        if kind != _MATRIX:
            raise ValueError("not a variable")
        _check_matrix(body, order)


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    position = 0
    while position < len(data):
        kind, size = struct.unpack_from(order + "II", data, position)
        start, step = position + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if kind >> 16:  # A small element packs its size and data into its tag.
            kind, size, start, step = kind & 0xFFFF, kind >> 16, position + 4, 8
        if kind not in _ELEMENT_TYPES or start + size > min(len(data), position + step):
            raise ValueError("bad tag")
        yield kind, data[start : start + size]
        position += step


def _check_matrix(data: memoryview, order: str) -> None:
    if not (parts := list(_elements(data, order))):
        return
    flags = struct.unpack_from(order + "I", parts[0][1])[0]
    kind, nested = flags & 0xFF, [body for tag, body in parts if tag == _MATRIX]
    if kind not in _CONTAINERS:
        arrays = (3 if kind == _SPARSE else 1) + bool(flags & _COMPLEX)
        is_sound = not nested and len(parts) == 3 + arrays
    else:
        is_sound = True
    if kind in (_CELL, _STRUCT, _CHAR):
        shape = np.frombuffer(parts[1][1], order + "i4").tolist()
        room = len(parts[3][1]) if kind == _CHAR else len(nested)
        is_sound = is_sound and len(shape) > 1 and 0 <= math.prod(shape) <= max(room, 1)
    if not is_sound or any(tag == _COMPRESSED for tag, _ in parts):
        raise ValueError("bad array")
    for body in nested:
        _check_matrix(body, order)
