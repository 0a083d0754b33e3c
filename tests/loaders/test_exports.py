"""What acquisition systems and sorters write: their text exports, and their own files' oddities."""

import struct

import numpy as np
import pandas as pd
import pytest

from data_loaders import Question, list_recordings, load
from hth_core import InputError
from tests.loaders import writers
from tests.loaders.answers import unlabelled, within_trials
from tests.loaders.writers import RATE, plain, samples, seconds

TRAINS = plain(seconds(samples(4, units=4)))
LONG = "".join(f"{time},{unit}\n" for time, unit in writers.events(TRAINS))


def lines(times):
    return "".join(f"{time}\n" for time in times)


TEXTS = {
    "a footer": f"time,unit\n{LONG}\nExported by SpikeBox\nChannels,1,2,3,4\nGain,200,200,100,200\n",
    "a last word": f"{LONG}End of data\n",
    "named blocks": "".join(f"Channel {label}\n{lines(times)}\n" for label, times in TRAINS.items()),
    "blocks under comments": "".join(f"# cell {label}\n{lines(times)}" for label, times in TRAINS.items()),
    "blocks with headers": "Export\n"
    + "".join(
        f"\nName: E{label}\nTime (ms)\tPeak\n" + "".join(f"{time * 1e3:.2f}\t-31.5\n" for time in times)
        for label, times in TRAINS.items()
    ),
    "aligned on the right": pd.DataFrame({f"n{n}": pd.Series(t) for n, t in TRAINS.items()}).to_string(
        index=False, na_rep=""
    ),
    "lists": pd.DataFrame({"cell": list(TRAINS), "ts": list(TRAINS.values())}).to_csv(),
    "arrays": pd.DataFrame({"cell": list(TRAINS), "ts": map(np.array, TRAINS.values())}).to_csv(),
    "bare lists": "id,times\n" + "".join(f"{n},{' '.join(map(str, t))}\n" for n, t in TRAINS.items()),
    "two rows": "\n".join(",".join(map(str, row)) for row in zip(*writers.events(TRAINS), strict=True)),
    "two named rows": "\n".join(
        "\t".join(map(str, row)) for row in zip(("times", "senders"), *writers.events(TRAINS), strict=True)
    ),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_exported_text(saved, text):
    assert unlabelled(load(saved(text))) == unlabelled(TRAINS)


def test_blocks_of_trials(saved):
    text = "".join(f"Sweep {label}\n{lines(times)}" for label, times in TRAINS.items())
    assert within_trials(load(saved(text), trial_duration=20), "1") == list(TRAINS.values())


def test_a_list_that_numpy_shortened_is_refused(saved):
    with pytest.raises(InputError, match="never saved"):
        load(saved(pd.DataFrame({"unit": [1], "t": [np.arange(2000) ** 1.5]}).to_csv()))


def test_rows_of_small_whole_numbers(folder):
    rng = np.random.default_rng(0)
    trains = {str(n): np.cumsum(rng.integers(2, 12, 20 + n % 7)) for n in range(1, 41)}
    recording = load(writers.table(folder / "a.txt", trains.values(), " "), time_unit="ms")
    assert plain(recording) == {label: (ticks / 1000).tolist() for label, ticks in trains.items()}


def test_a_gdf_file_in_ticks_is_not_taken_for_nests(saved):
    path = saved("".join(f"{unit} {tick}\n" for tick, unit in writers.events(samples())), "monkey.gdf")
    with pytest.raises(Question, match="time_unit"):
        load(path)
    assert plain(load(path, sample_rate=RATE)) == plain(seconds(samples()))


@pytest.mark.parametrize("header", ["Time (s),Electrode", "Well,Channel,time"])
def test_a_plate_lists_its_wells(saved, header):
    def row(time, unit):
        well = "B10" if unit > "2" else "B2"
        return f"{well},{int(unit) % 2},{time}" if header.startswith("Well") else f"{time},{well}_1{unit}"

    path = saved("\n".join([header, *(row(*event) for event in writers.events(TRAINS))]))
    assert list_recordings(path) == ["spikes.csv/well B2", "spikes.csv/well B10"]
    assert unlabelled(load(path, recording="B10")) == unlabelled({label: TRAINS[label] for label in "34"})
    assert load(path, read_anyway=True).spikes == sum(map(len, TRAINS.values()))


def test_every_column_of_phy_is_read(folder):
    writers.phy(folder, samples())
    (folder / "cluster_layer.tsv").write_text("cluster_id\tlayer\n1\tL4\n\tL9\n3\tL5\n")
    (folder / "cluster_other_tool.tsv").write_text("cluster_id\tgroup\n2\tnoise\n")
    units = load(folder).units.fillna("")
    assert units[["layer", "other_tool"]].to_numpy().tolist() == [["L4", ""], ["", "noise"], ["L5", ""]]


def test_nwb_intervals_that_never_end(folder):
    extra = {"units/obs_intervals": [[0, 5], [9, np.inf]] * 3, "units/obs_intervals_index": [2, 4, 6]}
    expected = {label: t[(t <= 5) | (t >= 9)] for label, t in seconds(samples()).items()}
    assert plain(load(writers.nwb(folder, samples(), extra))) == plain(expected)
    extra = {
        "intervals/invalid_times/start_time": [-np.inf, 15],
        "intervals/invalid_times/stop_time": [2, np.inf],
    }
    expected = {label: t[(t >= 2) & (t <= 15)] for label, t in seconds(samples()).items()}
    assert plain(load(writers.nwb(folder, samples(), extra))) == plain(expected)


def test_nwb_tags_and_units_under_analysis(folder):
    epochs = {
        "id": [0, 1],
        "start_time": [0.0, 9],
        "stop_time": [9.0, 20],
        "tags": [b"a", b"b", b"c"],
        "tags_index": [2, 3],
    }
    path = writers.nwb(
        folder, samples(), {f"intervals/epochs/{n}": epochs[n] for n in epochs}, "analysis/ks/good"
    )
    assert load(path, condition_column="tags").trials.conditions == ("a, b", "c")


def test_late_blackrock_packets_are_no_restart(folder):
    trains = samples()
    trains["3"] = trains["1"] + 3
    content = (path := writers.nev(folder, trains)).read_bytes()
    packets = [content[start : start + 104] for start in range(368, len(content), 104)]
    packets.sort(key=lambda packet: int.from_bytes(packet[:4], "little") - 5 * (packet[6] == 3))
    stale_comment = struct.pack("<IH98x", 0, 0xFFFF)
    path.write_bytes(content[:368] + b"".join([*packets[:50], stale_comment, *packets[50:]]) + bytes(17))
    recording = load(path)
    assert (unlabelled(recording), recording.trials) == (unlabelled(seconds(trains)), None)
    assert "incomplete" in " ".join(recording.notes)


def test_plexon_pauses_are_not_silence_and_its_signals_do_not_matter(folder):
    trains = {label: t[(t < 5 * RATE) | (t > 12 * RATE)] for label, t in samples().items()}
    switches = [
        (4, 0, second * RATE, channel, 0, 0, 0)
        for second, channel in ((0, 258), (5, 259), (12, 258), (20, 259))
    ]
    signals = b"".join(struct.pack("<HHIHHHH", 5, 0, 0, n, 0, 1, n) + bytes(2 * n) for n in (3, 4))
    more = signals + b"".join(struct.pack("<HHIHHHH", *row) for row in switches)
    recording = load(writers.plx(folder, trains, more))
    assert recording.segments.tolist() == [[0, 5], [12, 20]]
    assert unlabelled(recording) == unlabelled(seconds(trains))
    assert len(load(writers.plx(folder, samples(), more)).segments) == 1


def test_nex_names_and_waveforms_under_any_name(folder):
    first, second, third = samples().values()
    variables = {"célula": first, "b": second, "all_waves": np.sort(np.r_[first, second]), "own_waves": third}
    assert load(writers.nex(folder, variables)).labels == ("célula", "b", "own_waves")


def test_spike2_without_wavemarks(folder):
    assert unlabelled(load(writers.smr(folder, samples(), kind=5))) == unlabelled(seconds(samples()))
    assert unlabelled(load(writers.smr(folder, samples(units=1), kind=2))) == unlabelled(
        seconds(samples(units=1))
    )
