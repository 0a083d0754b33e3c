"""Arrays in MATLAB, HDF5, NumPy, JSON and Parquet files and in Python, which one search reads."""

import json
from types import SimpleNamespace

import h5py
import numpy as np
import pandas as pd
import pytest

from data_loaders import Question, list_recordings, load
from hth_core import InputError
from tests.loaders import writers
from tests.loaders.answers import first_choices, readings, unlabelled, within_trials
from tests.loaders.writers import RATE, cells, objects, plain, samples, save_hdf5, save_v5, save_v73, seconds

TICKS = samples(5, units=6, spikes=40)
TRAINS = seconds(TICKS)
LISTS = list(TRAINS.values())
TIMES, IDS = writers.columns(TICKS)
SIZES = np.array([len(times) for times in LISTS])
TREES = {
    "two vectors": {"when": TIMES, "who": IDS},
    "nested vectors in ms": {"run": {"spike_times_ms": TIMES * 1e3, "gid": IDS, "v_peak": np.sin(TIMES)}},
    "a variable a unit": {f"TT{n // 2}_{n % 2}": times for n, times in enumerate(LISTS)} | {"Fs": 3e4},
    "a group a unit": {f"cell{n}": {"ts": times, "depth": 10.0 * n} for n, times in enumerate(LISTS)},
    "counts": {"spiketimes": np.concatenate(LISTS), "howmany": SIZES},
    "ends": {"t": np.concatenate(LISTS), "index": np.cumsum(SIZES)},
    "offsets": {"data": {"events": np.concatenate(LISTS), "indptr": np.r_[0, np.cumsum(SIZES)]}},
    "two rows": {"m": np.array([TIMES, IDS])},
    "a column more": {"m": np.c_[IDS, TIMES, np.cos(TIMES * 77)]},
}


def as_npz(path, tree):
    np.savez(path.with_suffix(".npz"), **paths(tree))
    return path.with_suffix(".npz")


def as_json(path, tree):
    path.with_suffix(".json").write_text(json.dumps(tree, default=np.ndarray.tolist))
    return path.with_suffix(".json")


def as_hdf5(path, tree):
    return save_hdf5(path.with_suffix(".h5"), paths(tree))


def as_dict(path, tree):
    return tree


def paths(tree, above=""):
    found = {}
    for name, value in tree.items():
        found |= paths(value, f"{above}{name}/") if isinstance(value, dict) else {above + name: value}
    return found


@pytest.mark.parametrize("save", [save_v5, save_v73, as_npz, as_json, as_hdf5, as_dict])
@pytest.mark.parametrize("tree", TREES.values(), ids=TREES)
def test_every_container_gives_the_same_spikes(tmp_path, save, tree):
    assert unlabelled(load(save(tmp_path / "a.mat", tree))) == unlabelled(TRAINS)


@pytest.mark.parametrize("order", [[0, 1, 2], [2, 1, 0]])
def test_channel_unit_and_time_in_a_matrix_or_a_bare_table(folder, order):
    matrix = np.c_[(IDS + 1) // 2, IDS % 2, TIMES][:, order]
    for path in (save_v5(folder / "a.mat", {"m": matrix}), writers.table(folder / "a.txt", matrix, " ")):
        assert unlabelled(TRAINS) in map(unlabelled, readings(path))


def test_nested_cells_with_gaps(folder):
    tetrodes = [
        objects([{"times": t} for t in LISTS[:2]]),
        np.empty(0),
        objects([{"times": t} for t in LISTS[2:]]),
    ]
    path = save_v5(folder / "a.mat", {"S": objects([np.empty(0), objects(tetrodes)])})
    recording, _ = first_choices(path)
    assert recording.labels == ("1.1", "1.2", "3.1", "3.2", "3.3", "3.4")
    assert unlabelled(recording) == unlabelled(TRAINS)


def test_nested_units_and_trials(folder):
    path = save_v5(folder / "a.mat", {"S": objects([cells(LISTS[:3]), cells(LISTS[3:])])})
    recording, _ = first_choices(path, trial_duration=20)
    assert within_trials(recording, "2") == [times.tolist() for times in LISTS[3:]]


@pytest.mark.parametrize("suffix", [".mat", ".npy"])
def test_a_file_for_each_unit(folder, suffix):
    for label, times in TRAINS.items():
        path = folder / f"SPK{label}{suffix}"
        save_v5(path, {"TS": times, "gain": 2.0}) if suffix == ".mat" else np.save(path, times)
    assert plain(first_choices(folder)[0]) == {f"SPK{label}": times for label, times in plain(TRAINS).items()}


def test_wave_clus_alone_and_by_channel(folder):
    for channel in (1, 2):
        own = (IDS > 3) == channel - 1
        waveforms = np.random.default_rng(0).normal(size=(own.sum(), 64))
        save_v5(
            folder / f"times_CSC{channel}.mat",
            {"cluster_class": np.c_[IDS[own] % 3, TIMES[own] * 1e3], "spikes": waveforms},
        )
    assert load(folder / "times_CSC1.mat").units["quality"].tolist() == ["unsorted", "sorted", "sorted"]
    assert unlabelled(load(folder, recording="times_*.mat")) == unlabelled(TRAINS)


def test_names_in_a_character_matrix_of_version_73(folder):
    path = save_v73(folder / "a.mat", {"spikes": cells(LISTS[:2])})
    with h5py.File(path, "a") as file:
        file["label"] = np.uint16([list(b"left "), list(b"right")]).T
        file["label"].attrs["MATLAB_class"] = np.bytes_("char")
    assert load(path).labels == ("left", "right")


def test_version_73_never_looks_up_a_cells_name(folder, monkeypatch):
    """That searches the whole file, which made reading quadratic in the number of cells."""
    path = writers.matlab_v73(folder, samples())
    monkeypatch.setattr(h5py.Dataset, "name", property(lambda self: pytest.fail("looked up")))
    assert load(path).spikes == 93


def test_sonata_populations_and_a_unit_in_an_attribute(folder):
    arrays = {}
    for name, own in (("exc", IDS < 4), ("inh", IDS >= 4)):
        arrays |= {f"spikes/{name}/timestamps": TIMES[own] * 1e3, f"spikes/{name}/node_ids": IDS[own] % 3}
    recording = load(save_hdf5(folder / "a.h5", arrays))
    assert unlabelled(recording) == unlabelled(TRAINS)
    assert recording.units.loc["inh.0", "population"] == "inh"
    path = save_hdf5(folder / "b.h5", {"t": TIMES * 1e6, "cell": IDS}, {"t": {"units": "microseconds"}})
    assert unlabelled(load(path)) == unlabelled(TRAINS)


def test_sessions_are_not_joined_as_units():
    with pytest.raises(Question, match="day1"):
        load({"day1": {"t": TIMES, "unit": IDS}, "day2": {"t": TIMES[:99], "unit": IDS[:99]}})


def test_pynapples_time_support_is_the_observed_time(folder):
    kept = (TIMES < 8) | (TIMES > 12)
    saved = {"t": TIMES[kept], "index": IDS[kept], "keys": np.arange(1, 8), "start": [0, 12], "end": [8, 25]}
    np.savez(folder / "a.npz", type=["TsGroup"], _metadata=np.array({}), **saved)
    recording = load(folder / "a.npz")
    assert (recording.duration, recording.spikes, len(recording.trains["7"])) == (21, kept.sum(), 0)

    class Group(dict):
        time_support = SimpleNamespace(start=saved["start"], end=saved["end"])

    group = Group({n: SimpleNamespace(t=saved["t"][saved["index"] == n]) for n in saved["keys"]})
    assert load(group).digest == recording.digest


def test_a_sortings_segments_have_their_own_clocks(folder):
    segments = samples(1), samples(2)
    writers.spikeinterface(folder, *segments)
    (folder / "properties").mkdir()
    np.save(folder / "properties/quality.npy", ["good", "mua", "good"])
    np.save(folder / "properties/depth.npy", [1, 2, 3])
    recording = load(folder)
    assert list_recordings(folder) == ["session"]
    assert within_trials(recording, "2") == [plain(seconds(trains))["2"] for trains in segments]
    assert recording.units["quality"].tolist() == ["good", "mua", "good"]
    sorting = SimpleNamespace(
        get_unit_ids=lambda: list(segments[0]),
        get_num_segments=lambda: 2,
        get_sampling_frequency=lambda: RATE,
        get_unit_spike_train=lambda unit, segment_index: segments[segment_index][unit],
    )
    assert load(sorting).digest == recording.digest


def test_alf_describes_a_cluster_in_its_row(folder):
    np.save(writers.alf(folder, samples()) / "clusters.depths.npy", [0.0, 10, 20, 30])
    assert load(folder / "spikes.times.npy").units["depths"].tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    "frame",
    [
        pd.DataFrame({"neuron": IDS.astype(str), "time": pd.to_timedelta(np.round(TIMES * 1e9), "ns")}),
        pd.DataFrame({"t": TIMES}, index=pd.Index(IDS, name="unit")),
        pd.DataFrame({label: pd.Series(times) for label, times in TRAINS.items()}),
        pd.DataFrame({"unit_id": list(TRAINS), "spike_times": LISTS, "snr": SIZES / 9}),
    ],
    ids=["long", "indexed", "wide", "lists"],
)
def test_a_dataframe_and_its_parquet_file(tmp_path, frame):
    frame.to_parquet(tmp_path / "a.parquet")
    assert plain(load(frame)) == plain(load(tmp_path / "a.parquet")) == plain(TRAINS)


@pytest.mark.parametrize("orient", ["records", "columns", "split", "table", "values"])
def test_a_table_in_json(tmp_path, orient):
    pd.DataFrame({"unit": IDS, "time": TIMES}).to_json(tmp_path / "a.json", orient=orient)
    assert plain(load(tmp_path / "a.json")) == plain(TRAINS)


@pytest.mark.parametrize(
    "trains", [{"a": [0.5]}, {7: [0.5, 0.25], 9: []}, dict(zip("rstuvw", LISTS, strict=True))]
)
def test_a_dict_keeps_its_keys(trains):
    assert plain(load(trains)) == {str(key): sorted(times) for key, times in trains.items()}


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return open, (str(tmp_path / "ran"), "w")

    np.save(tmp_path / "a.npy", np.array([Trap()]))
    np.savez(tmp_path / "a.npz", spikes=np.array([Trap()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(InputError, match="pickled"):
            load(tmp_path / name)
    assert not (tmp_path / "ran").exists()


def test_arrays_beside_a_plain_recording_raise_no_question(folder):
    writers.long_csv(folder, samples())
    writers.npz(folder, TICKS)
    (folder / "settings.json").write_text('{"gain": 2}')
    assert list_recordings(folder) == ["long.csv", "trains.npz"]
    assert load(folder).spikes == 93
    assert "Did not read trains.npz" in " ".join(load(folder).notes)
    assert plain(load(folder, recording="npz")) == plain(TRAINS)
