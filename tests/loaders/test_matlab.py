"""MATLAB files, with CRCNS ret-1 and pvc-11 written to their documented layouts."""

import numpy as np
import pytest

from data_loaders import Question, list_recordings, load
from hth_core import InputError
from tests.loaders import writers
from tests.loaders.answers import within_trials
from tests.loaders.writers import cells, plain, save_v5, save_v73

both_versions = pytest.mark.parametrize("save", [save_v5, save_v73])
A, B = [0.5, 1.5, 2.5], [0.75, 1.25]
TIMES, IDS = np.array([0.5, 0.75, 1.25, 1.5, 2.5]), np.array([1.0, 2, 2, 1, 1])


@both_versions
@pytest.mark.parametrize(
    "variables",
    [
        {"anything": cells([A, B])},
        {"session": {"spike_times_ms": cells([np.multiply(A, 1e3), np.multiply(B, 1e3)]), "rat": "r1"}},
        {"spikes": {"times": cells([A, B]), "ts": cells([[5, 15, 25], [7, 12]]), "UID": [1, 2]}},
        {"st": TIMES, "clu": IDS, "amplitude": TIMES * 3.3},
        {"spike_samples": TIMES * 1000, "unit": IDS, "fs": 1000.0},
        {"t": TIMES, "unit": IDS, "trial": [1, 1, 1, 2, 2]},
        {"data": np.c_[IDS, TIMES]},
    ],
)
def test_layouts(tmp_path, save, variables):
    assert plain(load(save(tmp_path / "a.mat", variables))) == {"1": A, "2": B}


def test_a_struct_array_gives_labels_and_metadata(tmp_path):
    fields = [(name, object) for name in ("name", "times", "channel")]
    units = np.array([("left", A, 4), ("right", B, 9)], fields)
    recording = load(save_v5(tmp_path / "a.mat", {"units": units}))
    assert plain(recording) == {"left": A, "right": B}
    assert recording.units["channel"].tolist() == [4, 9]


@both_versions
@pytest.mark.parametrize(
    ("variables", "answer"),
    [
        ({"before": cells([B, A]), "after": cells([A, B])}, {"time_column": "after"}),
        ({"m": np.array([[*A, np.nan], [*B, 0, 0], [9.5, 0, 0, 0]])[:2]}, {"layout": "row-per-unit"}),
    ],
)
def test_ambiguity_is_asked_about(tmp_path, save, variables, answer):
    path = save(tmp_path / "a.mat", variables)
    with pytest.raises(Question) as asked:
        load(path)
    assert [asked.value.option] == list(answer)
    assert plain(load(path, **answer)) == {"1": A, "2": B}


@both_versions
@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"spikes": np.eye(5)}, "binned"),
        ({"rat": "r1"}, "no spike times"),
        ({"t": TIMES, "unit": IDS, "trial": [1, 2, 1, 2, 1]}, "restart"),
    ],
)
def test_what_is_not_one_clock_of_spike_times_is_refused(tmp_path, save, variables, cause):
    with pytest.raises(InputError, match=cause):
        load(save(tmp_path / "a.mat", variables))


@both_versions
def test_units_by_trials(tmp_path, save):
    path = save(tmp_path / "a.mat", {"spikes": cells([A, B, [], B, A, [0.1]], (2, 3))})
    recording = load(path, layout="row-per-unit", trial_duration=3)
    assert within_trials(recording, "1") == [A, B, []]
    assert within_trials(recording, "2") == [B, A, [0.1]]


@pytest.mark.parametrize("shape", [(3, 2), (1, 2), (3, 1)])
def test_ret1_keeps_its_axes(tmp_path, shape):
    trains = [[n + 0.5, n + 0.25] for n in range(shape[0] * shape[1])]
    fields = [(name, object) for name in ("type", "onset", "frame", "Nframes")]
    stimulus = np.array([[("binarywhitenoise", 2.0, 0.5, 10)] * shape[1]], fields)
    variables = {"spikes": cells(trains, shape), "datainfo": {"Ncell": shape[0]}, "stimulus": stimulus}
    file = save_v5(tmp_path / "20080516_R1.mat", variables)
    archive = writers.zipped(tmp_path / "crcns_ret-1.zip", {"Data/20080516_R1.mat": file.read_bytes()})
    assert list_recordings(archive) == [f"Data/20080516_R1.mat/record {n + 1}" for n in range(shape[1])]
    for record in range(shape[1]):
        recording = load(archive, recording=f"record {record + 1}")
        assert list(plain(recording).values()) == [sorted(train) for train in trains[record :: shape[1]]]
        assert "The stimulus, binarywhitenoise, ran from 2 to 7 s." in recording.notes


def pvc11(events, units):
    channels = np.c_[np.arange(units) + 10, np.ones(units)]
    return {"data": {"EVENTS": events, "CHANNELS": channels, "SNR": np.arange(units)[:, None] + 1.5}}


@both_versions
def test_pvc11_spontaneous(tmp_path, save):
    recording = load(save(tmp_path / "spiketimesmonkey2spont.mat", pvc11(cells([A, [], [0.25]]), 3)))
    assert plain(recording) == {"1": A, "2": [], "3": [0.25]}
    assert recording.units[["channel", "snr"]].to_numpy().tolist() == [[10, 1.5], [11, 2.5], [12, 3.5]]
    assert recording.trials is None


@both_versions
def test_pvc11_gratings(tmp_path, save):
    events = cells([[n / 100] if n % 5 else [] for n in range(3 * 12 * 2)], (3, 12, 2))
    recording = load(save(tmp_path / "data_monkey1_gratings.mat", pvc11(events, 3)))
    assert recording.duration == pytest.approx(24 * 1.28)
    assert within_trials(recording.trials_only("grating 4"), "2") == [[], [0.31]]


@both_versions
@pytest.mark.parametrize("is_transposed", [False, True])
def test_pvc11_movies(tmp_path, save, is_transposed):
    events = cells([[n + 0.5, 29.5] for n in range(3 * 4)], (3, 4))
    path = save(tmp_path / "data_monkey1_natural_movie.mat", pvc11(events.T if is_transposed else events, 3))
    recording = load(path)
    assert recording.trials.conditions == ("natural movie",) * 4
    assert recording.duration == pytest.approx(120)
    assert within_trials(recording, "2") == [[n + 0.5, 29.5] for n in range(4, 8)]
