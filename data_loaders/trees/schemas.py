"""Trees whose program is known by its names, which fix what the times are in and what a unit is."""

import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders.convert.guard import Basis
from data_loaders.convert.segments import distinct, grouped, grouped_by_id, label_of, make_segment
from data_loaders.convert.signs import is_whole
from data_loaders.convert.spikes import Spikes
from data_loaders.convert.timing import in_seconds
from data_loaders.convert.trials import lay_out
from data_loaders.options import ReadOptions
from data_loaders.trees.values import is_numbers, scalar
from hth_core.spikes import intervals
from hth_core.support.errors import InputError

if TYPE_CHECKING:
    from neo import Segment

Tree = Mapping[str, Any]


def read_known(tree: Tree, options: ReadOptions) -> "Segment | None":
    if options.time_column not in (None, "cluster_class") or options.unit_column:
        return None
    notes: list[str] = []
    if clusters := wave_clus(tree, notes):
        options.take("time_column")
        return clusters.segment(options, notes)
    return _pynapple(tree, options) or npz_sorting(tree, {}, options) or _sonata(tree, options)


def facts_by_unit(labels: Sequence[str], columns: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """From those columns that have one number or text for each unit."""
    fitting = {
        name: column.tolist()
        for name, column in columns.items()
        if isinstance(column, np.ndarray) and column.shape == (len(labels),) and column.dtype != object
    }
    return {label: {name: fitting[name][row] for name in fitting} for row, label in enumerate(labels)}


def _split(times: np.ndarray, ids: np.ndarray, known: np.ndarray) -> dict[str, np.ndarray]:
    """A train for each known unit, even one without spikes."""
    if times.shape != ids.shape:
        raise InputError(
            f"There are {times.size:,} spike times but {ids.size:,} unit ids. Save the file again."
        )
    return {label_of(unit): times[:0] for unit in known.tolist()} | grouped_by_id(times, ids)


def wave_clus(tree: Tree, notes: list[str]) -> Spikes | None:
    """`cluster_class` has each spike's cluster and its time in milliseconds. `spikes` are the waveforms."""
    pairs = tree.get("cluster_class")
    if not is_numbers(pairs) or pairs.ndim != 2 or pairs.shape[1] != 2:
        return None
    trains = grouped_by_id(pairs[:, 1], pairs[:, 0])
    notes.append("Read wave_clus's cluster_class.")
    if "0" in trains:
        notes.append("Cluster 0 holds the spikes that were not sorted, and is not a single unit.")
    metadata = {label: {"quality": "unsorted" if label == "0" else "sorted"} for label in trains}
    return Spikes(trains, "ms", basis=Basis.FORMAT, metadata=metadata)


def _pynapple(tree: Tree, options: ReadOptions) -> "Segment | None":
    kind = scalar(tree.get("type"))
    if not {"start", "end"} <= tree.keys():
        return None
    # A TsGroup can be flattened to a Tsd, whose values are then its keys.
    is_signal = kind == "Tsd" and is_numbers(tree.get("d")) and not is_whole(tree["d"].ravel())
    if is_signal or kind in ("TsdFrame", "TsdTensor", "IntervalSet"):
        raise InputError(f"This is a pynapple {kind}, which holds no spike times. Save the TsGroup.")
    if kind == "Ts":
        return ts_group(
            {"1": tree["t"]}, np.c_[tree["start"], tree["end"]], {}, options, ["Read a pynapple Ts."]
        )
    if kind not in ("TsGroup", None) or not {"t", "index"} <= tree.keys():
        return None
    trains = _split(tree["t"], tree["index"], tree.get("keys", np.empty(0)))
    rest = {name: tree[name] for name in tree.keys() - {"t", "index", "start", "end", "keys", "type", "d"}}
    notes = ["Read a pynapple TsGroup."]
    if "_metadata" in tree:
        notes.append("Its metadata is pickled, and so is not read.")
    return ts_group(trains, np.c_[tree["start"], tree["end"]], dict(sorted(rest.items())), options, notes)


def ts_group(
    trains: dict[str, np.ndarray], support: np.ndarray, columns: Tree, options: ReadOptions, notes: list[str]
) -> "Segment":
    """pynapple's time support is the time that was observed."""
    if options.time_unit not in (None, "s") or options.sample_rate:
        raise InputError("pynapple's times are always in seconds. Leave out time_unit and sample_rate.")
    support = intervals.checked("The time support", support[support[:, 1] > support[:, 0]], merge=True)
    is_paused = len(support) > 1
    if is_paused:
        notes.append(
            f"Its time support has {len(support):,} intervals; the time between them is not observed."
        )
    return make_segment(
        in_seconds(trains, options, notes, unit="s"),
        notes,
        t_start=float(support[0, 0]) if len(support) else None,
        t_stop=float(support[-1, 1]) if len(support) else None,
        recorded=support if is_paused else None,
        metadata=facts_by_unit(list(trains), {name: columns[name] for name in columns if name != "rate"}),
    )


def npz_sorting(tree: Tree, columns: Tree, options: ReadOptions) -> "Segment | None":
    if not {"unit_ids", "sampling_frequency", "spike_indexes_seg0", "spike_labels_seg0"} <= tree.keys():
        return None
    count = sum(bool(re.fullmatch(r"spike_indexes_seg\d+", name)) for name in tree)
    segments = [
        _split(tree[f"spike_indexes_seg{n}"], tree[f"spike_labels_seg{n}"], tree["unit_ids"])
        for n in range(count)
    ]
    return sorting(segments, scalar(tree["sampling_frequency"]), columns, options)


def sorting(
    segments: list[dict[str, np.ndarray]], rate: float, columns: Tree, options: ReadOptions
) -> "Segment":
    """A SpikeInterface sorting, from each of its segments' trains of sample numbers."""
    notes, labels = ["Read a SpikeInterface sorting."], list(segments[0])
    samples = {label: np.concatenate([segment[label] for segment in segments]) for label in labels}
    trains, trials = in_seconds(samples, options, notes, unit="samples", rate=rate), None
    if len(segments) > 1:
        numbers = np.arange(len(segments))
        trial_of = {label: np.repeat(numbers, [len(part[label]) for part in segments]) for label in labels}
        lengths = np.full(len(segments), 1e-3)
        for label, times in trains.items():
            np.maximum.at(lengths, trial_of[label], times)
        notes.append("Each of its segments is a trial, which ends at its last spike.")
        trains, trials = lay_out(
            trains, trial_of, [f"segment {n}" for n in numbers], 0 * lengths, lengths, notes
        )
    return make_segment(
        trains, notes, trials=trials, trials_only=True, metadata=facts_by_unit(labels, columns)
    )


def by_index(times: np.ndarray, indices: np.ndarray, ids: Sequence[Any]) -> dict[str, np.ndarray]:
    if len(indices) and not 0 <= indices.min() <= indices.max() < len(ids):
        raise InputError("Some spikes belong to a unit that the sorting does not list. Save it again.")
    return grouped(times, indices, distinct(map(label_of, ids), []))


def _sonata(tree: Tree, options: ReadOptions) -> "Segment | None":
    """A group under /spikes for each population, all on one clock. Older files have just one."""
    if not isinstance(top := tree.get("spikes"), dict):
        return None
    groups = {"": top} if "timestamps" in top else top
    populations = {
        name: (group, ids)
        for name, group in groups.items()
        for ids in ("node_ids", "gids")
        if isinstance(group, dict) and is_numbers(group.get("timestamps")) and is_numbers(group.get(ids))
    }
    if not populations:
        return None
    notes, trains, metadata = ["Read a SONATA spike file."], {}, {}
    for name, (group, ids) in populations.items():
        stated = str(group.get("timestamps@units", "ms")).lower()
        own = _split(group["timestamps"], group[ids], np.empty(0))
        for node, times in in_seconds(
            own, options, notes, unit="s" if stated.startswith("s") else "ms"
        ).items():
            label = f"{name}.{node}" if len(populations) > 1 else node
            trains[label], metadata[label] = times, {"population": name} if name else {}
    return make_segment(trains, dict.fromkeys(notes), metadata=metadata)
