"""A tree as a flat list of variables, each with the path of names that leads to it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from data_loaders import limits
from data_loaders.convert import names
from data_loaders.convert.signs import falling_share, looks_like_ids
from data_loaders.trees.values import is_cells_of_times, is_numbers, is_objects, is_vector, objects

# Fills the places that ragged nested cells leave open.
ABSENT = np.empty(0)
FIRST_COLUMN = "(:,1)"
Leaves = list[tuple[tuple[int, ...], Any]]


@dataclass(frozen=True, eq=False)
class Variable:
    path: tuple[str, ...]
    value: Any
    is_field: bool = False  # of an array of structs, so that it has a value for each of them

    @property
    def name(self) -> str:
        return ".".join(self.path)

    @property
    def leaf(self) -> str:
        return self.path[-1]

    @property
    def scope(self) -> tuple[str, ...]:
        return self.path[:-1]

    @cached_property
    def is_cells(self) -> bool:
        return is_cells_of_times(self.value)

    @property
    def is_list(self) -> bool:
        """Whether it is one vector of numbers."""
        return is_numbers(self.value) and self.value.ndim > 0 and is_vector(self.value)

    @property
    def is_matrix(self) -> bool:
        return is_numbers(self.value) and self.value.ndim == 2 and not is_vector(self.value)

    @cached_property
    def is_ids(self) -> bool:
        return self.is_list and self.value.size > 1 and looks_like_ids(self.value.ravel())

    @property
    def is_time(self) -> bool:
        return names.is_time(self.leaf)


def flattened(tree: Mapping[str, Any], scope: tuple[str, ...] = ()) -> Iterator[Variable]:
    for key, value in tree.items():
        yield from _variables((*scope, key), value, False)


def _variables(path: tuple[str, ...], value: Any, is_field: bool) -> Iterator[Variable]:
    if isinstance(value, dict):
        yield from flattened(value, path)
    elif not is_objects(value):
        if value is not None:
            yield Variable(path, value)
    elif fields := _fields(value):
        for field in fields:
            yield from _variables((*path, field), _field_of(value, field), True)
    elif (cells := _unnested(value)) is not None:
        yield from _levels(path, cells, is_field)
    else:
        yield Variable(path, value, is_field)
        if (firsts := _first_columns(value)) is not None:
            yield from _variables((*path[:-1], path[-1] + FIRST_COLUMN), firsts, is_field)


def _leaves(cells: np.ndarray, above: tuple[int, ...] = ()) -> Leaves:
    found: Leaves = []
    for index, cell in np.ndenumerate(cells.ravel() if is_vector(cells) else cells):
        found += _leaves(cell, above + index) if is_objects(cell) else [(above + index, cell)]
    return found


def _is_empty(value: Any) -> bool:
    return isinstance(value, np.ndarray) and not value.size


def _fields(cells: np.ndarray) -> list[str]:
    """The fields of an array of structs, however deep in cells they lie, and with gaps."""
    if not any(isinstance(cell, dict) or is_objects(cell) for cell in cells.flat):
        return []
    filled = [leaf for _, leaf in _leaves(cells) if not _is_empty(leaf)]
    is_structs = all(isinstance(leaf, dict) for leaf in filled)
    return list(dict.fromkeys(field for leaf in filled for field in leaf)) if is_structs else []


def _field_of(value: Any, field: str) -> Any:
    if is_objects(value):
        return objects([_field_of(cell, field) for cell in value.flat], value.shape)
    return value.get(field, ABSENT) if isinstance(value, dict) else ABSENT


def _unnested(cells: np.ndarray) -> np.ndarray | None:
    """Cells of cells of lists as one array, with an axis for each level that has more than one entry."""
    if not any(map(is_objects, cells.flat)):
        return None
    leaves = _leaves(cells)
    depths = {len(index) for index, leaf in leaves if not _is_empty(leaf)}
    if len(depths) != 1 or not all(is_numbers(leaf) and is_vector(leaf) for _, leaf in leaves):
        return None
    leaves = [(index, leaf) for index, leaf in leaves if len(index) in depths]
    indices = np.array([index for index, _ in leaves])
    indices = indices[:, np.ptp(indices, axis=0) > 0] if len(leaves) > 1 else np.zeros((1, 1), int)
    shape = tuple((indices.max(axis=0) + 1).tolist())
    limits.check_size(spikes=int(np.prod(shape, dtype=float)))
    result = np.empty(shape, dtype=object)
    result.fill(ABSENT)
    for index, (_, leaf) in zip(indices.tolist(), leaves, strict=True):
        result[tuple(index)] = leaf
    return result


def _levels(path: tuple[str, ...], cells: np.ndarray, is_field: bool) -> Iterator[Variable]:
    """Past two levels, the outer ones may be days or epochs, so each entry is offered as well."""
    yield Variable(path, cells, is_field)
    for number, part in enumerate(cells if cells.ndim > 2 else (), 1):
        if any(cell.size for cell in part.flat):
            yield from _levels((f"{path[0]}{{{number}}}", *path[1:]), part, is_field)


def _first_columns(cells: np.ndarray) -> Any:
    """Some labs keep a matrix for each unit: its times, then its position or waveform at each."""
    filled = [leaf for _, leaf in _leaves(cells) if not _is_empty(leaf)]
    if not filled or not all(is_numbers(leaf) and leaf.ndim == 2 for leaf in filled):
        return None
    widths = {leaf.shape[1] for leaf in filled}
    if len(widths) > 1 or widths == {1} or any(falling_share(leaf[:, 0]) for leaf in filled):
        return None

    def first(value: Any) -> Any:
        if is_objects(value):
            return objects([first(cell) for cell in value.flat], value.shape)
        return value[:, 0] if value.size else value

    return first(cells)
