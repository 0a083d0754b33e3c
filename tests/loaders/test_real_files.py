"""The counts that come with the real recordings."""

import numpy as np
import pytest

from data_loaders import list_recordings, load
from tests.loaders import writers


@pytest.mark.parametrize(
    ("path", "units", "spikes", "last"),
    [
        ("pvc-3/spont_activity/spike_data_area17", 25, 30_145, 164.92),
        ("pvc-3/drifting_bar", 10, 50_392, 722.78),
        ("pvc-3/drifting_bar/spike_data", 10, 50_392, 722.78),
        ("nwb", 35, 214_278, 2821.07),
        ("vendors/File_plexon_3.plx", 30, 8_351, 14.98),
        ("vendors/Extracellular Spikes.smr", 5, 646, 119.95),
        ("network", 20, 93_699, 3599.98),
        ("nex", 71, 63_393, 780.62),
        ("text/wong1993_p0.times", 39, 13_336, 1055.62),
    ],
)
def test_stated_counts(data, path, units, spikes, last):
    recording = load(data / path)
    assert (len(recording.labels), recording.spikes) == (units, spikes)
    assert max(train[-1] for train in recording.trains.values()) == pytest.approx(last, abs=0.005)


def test_kilosort_4(data):
    recording = load(data / "kilosort4", sample_rate=30_000)
    times, ids = (np.load(data / f"kilosort4/spike_{name}.npy") for name in ("times", "clusters"))
    assert (len(recording.labels), recording.spikes) == (403, 290_360)
    assert recording.trains["17"].tolist() == (times[ids == 17] / 30_000).tolist()


@pytest.mark.parametrize(("name", "spikes"), [("syn03", 591), ("syn05_null", 485), ("syn05_signal", 552)])
def test_the_papers_streams(data, name, spikes):
    path = data / "paper" / f"{name}.csv"
    rows = [line.split(",") for line in path.read_text().split()[1:]]
    assert len(rows) == spikes
    assert writers.events(load(path)) == [(float(time), unit) for time, unit in rows]


@pytest.mark.parametrize("name", ["", "A2929-200711.res.2", "A2929-200711.clu.2", "A2929-200711.xml"])
def test_neuroscope_from_any_of_its_files(data, name):
    recording = load(data / "neuroscope" / name)
    assert (len(recording.labels), recording.spikes) == (8, 19_445)
    assert "Times are samples at 20,000 Hz." in recording.notes


def test_neuroscope_noise_is_kept_on_request(data):
    recording = load(data / "neuroscope", include_noise=True)
    times, clusters = (np.loadtxt(data / f"neuroscope/A2929-200711.{kind}.2") for kind in ("res", "clu"))
    assert len(times) == 58_803
    assert recording.spikes == len(set(zip(times, clusters[1:], strict=True)))
    assert f"Merged {58_803 - recording.spikes} duplicate times" in " ".join(recording.notes)
    assert list(recording.units.query("quality == 'noise'").index) == ["0", "1"]


def test_drifting_bar_stays_continuous_until_trials_are_asked_for(data):
    recording = load(data / "pvc-3/drifting_bar")
    assert len(recording.segments) == 1
    assert np.unique(recording.trials.conditions, return_counts=True)[1].tolist() == [8] * 18
    assert np.diff(recording.trials.bounds) == pytest.approx(4.0, abs=0.02)
    assert len(recording.trials_only().segments) == 144
    assert len(recording.trials_only("3").segments) == 8


def test_nwb_trials_survive_a_few_overlaps(data):
    recording = load(data / "nwb")
    assert len(recording.trials) == 90 + 180 + 180
    assert any(note.startswith("Ended 6 overlapping trials") for note in recording.notes)
    by_category = load(data / "nwb", condition_column="encoding_table/stimCategory")
    assert np.unique(by_category.trials.conditions, return_counts=True)[1].tolist() == [30, 30, 30]


def test_the_pvc3_download_lists_its_recordings(data, tmp_path):
    litter = {"__MACOSX/pvc-3/._t00.spk": b"x", "pvc-3/drifting_bar/spike_data/._t00.spk": b"x"}
    archive = writers.zipped(tmp_path / "cat.zip", writers.members(data / "pvc-3") | litter)
    assert list_recordings(archive) == [
        "pvc-3/drifting_bar/spike_data",
        "pvc-3/spont_activity/spike_data_area17",
    ]
    assert load(archive, recording="drifting").digest == load(data / "pvc-3/drifting_bar").digest
