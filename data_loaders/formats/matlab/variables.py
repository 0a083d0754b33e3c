"""MATLAB v5 and v7.3 variables as the same plain values.

A struct is a dict, a cell or struct array an object array, text a str. Arrays keep MATLAB's own axes.
"""

import warnings
from collections.abc import Collection
from typing import Any

import numpy as np

from data_loaders import limits
from data_loaders.files.hdf5 import is_group, members, open_hdf5, values
from data_loaders.files.kinds import kind_of
from data_loaders.files.nodes import Node, clean_errors
from data_loaders.formats.matlab.tags import check_elements
from data_loaders.trees.values import objects
from hth_core.support.errors import InputError

_NUMERIC = ("double", "single", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def _is_hdf5(file: Node) -> bool:
    return file.head[512:516] == b"\x89HDF"


def contents(file: Node) -> dict[str, tuple[tuple[int, ...], str]]:
    """Each variable's shape and kind ('cell', 'struct', 'numeric' or another class), without its data."""
    if _is_hdf5(file):
        with open_hdf5(file) as mat:
            listed = [
                (name, () if is_group(item) else item.shape[::-1], _class(item))
                for name, item in members(mat).items()
                if not name.startswith("#")
            ]
    else:
        from scipy.io import whosmat

        listed = whosmat(file.path(), appendmat=False)
    return {name: (shape, "numeric" if kind in _NUMERIC else kind) for name, shape, kind in listed}


def glance(file: Node) -> dict[str, tuple[tuple[int, ...], str]]:
    """`contents`, or nothing for a file that is damaged or is not MATLAB's."""
    try:
        with clean_errors(file.name):
            return contents(file) if kind_of(file) == "matlab" else {}
    except InputError:
        return {}


def variables(file: Node, wanted: Collection[str]) -> dict[str, Any]:
    if _is_hdf5(file):
        with open_hdf5(file) as mat:
            reader = _Hdf5Reader(mat, file.name)
            return {name: reader.value(item) for name, item in members(mat).items() if name in wanted}
    from scipy.io import loadmat

    check_elements(file)
    with warnings.catch_warnings(action="error", category=UserWarning):
        loaded = loadmat(file.path(), appendmat=False, variable_names=list(wanted))
    return {name: _plain(value) for name, value in loaded.items() if name in wanted}


def _plain(value: Any) -> Any:
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype.names:
        rows = [{name: _plain(row[name]) for name in value.dtype.names} for row in value.flat]
        return rows[0] if len(rows) == 1 else objects(rows, value.shape)
    if value.dtype.kind == "O":
        return objects([_plain(item) for item in value.flat], value.shape)
    if value.dtype.kind == "U":
        return (
            "".join(value.flat)
            if value.size <= 1
            else objects([str(row) for row in value.flat], (value.size, 1))
        )
    return value if value.dtype.kind in "iuf" else None


def _class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", b"")
    return (
        "sparse" if "MATLAB_sparse" in item.attrs else kind.decode() if isinstance(kind, bytes) else str(kind)
    )


class _Hdf5Reader:
    def __init__(self, mat: Any, name: str) -> None:
        self._mat = mat
        self._name = name
        self._bytes = 0

    def value(self, item: Any) -> Any:
        # Attributes are slow to read, and floats are never text or the shape of an empty array.
        is_floats = not is_group(item) and item.dtype.kind == "f"
        kind = "double" if is_floats else _class(item)
        if is_group(item):
            return self._struct(members(item)) if kind == "struct" else None
        if not is_floats and item.attrs.get("MATLAB_empty"):
            return "" if kind == "char" else np.empty((0, 0))
        # References can lead to one array many times over, so the total is what is limited.
        self._bytes += max(item.nbytes, 1024)
        limits.check_bytes(f"The content of {self._name}", self._bytes)
        array = values(item).T  # HDF5 holds MATLAB's axes in reverse.
        if array.dtype.kind == "O":
            return objects([self.value(self._mat[reference]) for reference in array.flat], array.shape)
        if kind == "char":
            rows = [
                row.astype("<u2").tobytes().decode("utf-16-le", "replace") for row in np.atleast_2d(array)
            ]
            return "".join(rows) if 1 in array.shape else objects(rows, (len(rows), 1))
        return array if kind in _NUMERIC and array.dtype.kind in "iuf" else None

    def _struct(self, fields: dict[str, Any]) -> Any:
        read = {name: self.value(item) for name, item in fields.items()}
        # The fields of a struct array are references without a class of their own.
        if not fields or any(
            is_group(item) or _class(item) or item.dtype.kind != "O" for item in fields.values()
        ):
            return read
        rows = zip(*(column.flat for column in read.values()), strict=True)
        return objects([dict(zip(read, row, strict=True)) for row in rows], next(iter(read.values())).shape)
