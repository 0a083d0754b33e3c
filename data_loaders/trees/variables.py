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
PART_OF_CELLS = "(:,"  # in the name of one column of each cell's matrix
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
    elif columns := _named_columns(value):
        for name, column in columns.items():
            yield Variable((*path, name), column, True)
    else:
        yield Variable(path, value, is_field)
        for n in _telling_columns(value):
            yield from _variables(
                (*path[:-1], f"{path[-1]}{PART_OF_CELLS}{n + 1})"), _column(value, n), is_field
            )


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
    if not depths or not all(is_numbers(leaf) and is_vector(leaf) for _, leaf in leaves):
        return None
    # A channel with one unit may hold its list bare, where the others hold cells.
    depth = max(depths)
    leaves = [
        (index + (0,) * (depth - len(index)), leaf)
        for index, leaf in leaves
        if len(index) == depth or leaf.size
    ]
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


def _named_columns(cells: np.ndarray) -> dict[str, np.ndarray]:
    """Cells laid out as a table, with each unit's name beside its times."""
    for table in (cells.T, cells) if cells.ndim == 2 and not is_vector(cells) else ():
        texts = [n for n, column in enumerate(table) if all(isinstance(cell, str) for cell in column)]
        if texts and any(map(is_cells_of_times, table)):
            return {"name" if n == texts[0] else f"column {n + 1}": column for n, column in enumerate(table)}
    return {}


def _telling_columns(cells: np.ndarray) -> list[int]:
    """Some labs keep a matrix in each cell, with a row a spike. Gives its column of times, and any of ids."""
    filled = [leaf for _, leaf in _leaves(cells) if not _is_empty(leaf)]
    if not filled or not all(is_numbers(leaf) and leaf.ndim == 2 for leaf in filled):
        return []
    if len(widths := {leaf.shape[1] for leaf in filled}) > 1 or widths == {1}:
        return []
    first = range(min(widths.pop(), 8))
    ids = [n for n in first if looks_like_ids(np.concatenate([leaf[:, n] for leaf in filled]))]
    times = [n for n in first if n not in ids][:1]
    return times + ids if times and not any(falling_share(leaf[:, times[0]]) for leaf in filled) else []


def _column(value: Any, number: int) -> Any:
    if is_objects(value):
        return objects([_column(cell, number) for cell in value.flat], value.shape)
    return value[:, number] if value.size else value
