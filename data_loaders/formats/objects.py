"""Python objects other than neo's. They are known by what they can do, so their libraries are not needed."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders.convert.segments import distinct, label_of
from data_loaders.formats.arrays.containers import from_frame
from data_loaders.options import ReadOptions
from data_loaders.trees import schemas
from data_loaders.trees.reading import read_tree
from data_loaders.trees.values import plain

if TYPE_CHECKING:
    from neo import Segment


def name_of(source: Any) -> str | None:
    """What kind of object this is, if it is one that `read` takes."""
    if hasattr(source, "columns") and hasattr(source, "reset_index"):
        return "DataFrame"
    if hasattr(getattr(source, "sorting", source), "get_unit_spike_train"):
        return "sorting"
    if hasattr(source, "time_support") and hasattr(source, "keys"):
        return "TsGroup"
    return "dict" if isinstance(source, Mapping) else None


def read(source: Any, options: ReadOptions) -> "Segment":
    name = name_of(source)
    if name == "sorting":
        return _sorting(getattr(source, "sorting", source), options)  # An analyzer holds its sorting.
    if name == "TsGroup":
        return _ts_group(source, options)
    if name == "DataFrame":
        return read_tree("the DataFrame", "column", from_frame(source), options)
    # A pynapple Ts would otherwise give its values, not its times.
    items = {key: value.t if hasattr(value, "time_support") else value for key, value in source.items()}
    keys = distinct(map(label_of, items), [])
    return read_tree("the dict", "entry", plain(dict(zip(keys, items.values(), strict=True))), options)


def _sorting(sorting: Any, options: ReadOptions) -> "Segment":
    ids = list(sorting.get_unit_ids())
    segments = [
        {label_of(unit): np.asarray(sorting.get_unit_spike_train(unit, segment_index=number)) for unit in ids}
        for number in range(sorting.get_num_segments())
    ]
    keys = sorting.get_property_keys() if hasattr(sorting, "get_property_keys") else ()
    columns = {key: plain(sorting.get_property(key)) for key in keys}
    return schemas.sorting(segments, float(sorting.get_sampling_frequency()), columns, options)


def _ts_group(group: Any, options: ReadOptions) -> "Segment":
    trains = {label_of(key): np.asarray(group[key].t, dtype=np.float64) for key in group.keys()}  # noqa: SIM118
    support = np.c_[np.asarray(group.time_support.start), np.asarray(group.time_support.end)].astype(
        np.float64
    )
    columns = {name: plain(group.get_info(name)) for name in getattr(group, "metadata_columns", ())}
    return schemas.ts_group(trains, support, columns, options, ["Read a pynapple TsGroup."])
