"""What is not spike times is refused, a doubtful unit is asked about, and no option is ignored."""

import errno
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from data_loaders import Question, load
from data_loaders.convert.names import ticks_a_second
from hth_core import InputError
from tests.loaders import writers
from tests.loaders.answers import first_choices, readings, unlabelled
from tests.loaders.writers import RATE, cells, plain, samples, save_v5, seconds

rng = np.random.default_rng(1)
AXIS = (np.arange(400) / 30).round(3)
TRAINS = seconds(samples(units=5))
NOT_SPIKES = {
    "axis and raster": {"tvec": AXIS, "S": rng.poisson(0.1, (400, 7)).astype(float)},
    "axis and one train of bins": {"time": AXIS, "spk": rng.integers(2, size=400)},
    "axis and signals": {
        "timestamps": AXIS,
        "pupil": rng.normal(3, 1, 400),
        "running": rng.gamma(2, size=400),
    },
    "bins in long form": {"time": np.tile(AXIS, 3), "unit": np.repeat([1, 2, 3], 400), "r": rng.random(1200)},
    "activity": {"spks": np.maximum(rng.normal(-1, 1, (9, 500)), 0)},
    "rates": {"M": 10 + np.cumsum(rng.normal(size=(5, 300)), axis=1) / 5},
    "uniform values": {"M": rng.random((5, 300))},
    "waveforms": {"spikes": rng.normal(size=(24, 32)) - 9 * np.exp(-((np.arange(32) - 9) ** 2) / 4)},
    "intervals": {"x": cells(rng.exponential(0.2, 90 + n) for n in range(4))},
    "summary": {"cluster": np.arange(15), "shank": np.arange(15) % 2, "good_for": rng.uniform(9, 900, 15)},
}


def as_table(folder, arrays):
    columns = {}
    for name, array in arrays.items():
        own = list(array.flat) if array.dtype == object else np.atleast_2d(array)
        own = own.T if array.ndim == 2 and len(array) == len(AXIS) else own
        columns |= {name + str(n) * (len(own) > 1): pd.Series(row.ravel()) for n, row in enumerate(own)}
    pd.DataFrame(columns).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


@pytest.mark.parametrize("arrays", NOT_SPIKES.values(), ids=NOT_SPIKES)
@pytest.mark.parametrize(
    "save", [as_table, lambda folder, arrays: save_v5(folder / "a.mat", arrays)], ids=["csv", "mat"]
)
def test_no_answer_makes_spikes_of_what_is_not(folder, arrays, save):
    assert list(readings(save(folder, arrays), depth=2)) == []


def test_the_user_can_overrule_and_the_doubt_stays_in_the_notes(folder):
    path = save_v5(folder / "a.mat", {"t": AXIS})
    with pytest.raises(InputError, match=r"evenly spaced.*--read-anyway") as refused:
        load(path)
    assert str(pickle.loads(pickle.dumps(refused.value))) == str(refused.value)
    recording = load(path, read_anyway=True)
    assert plain(recording) == {"t": AXIS.tolist()}
    assert any("evenly spaced" in note for note in recording.notes)


def test_regular_doubled_and_shuffled_spikes_are_still_spikes(folder):
    regular = {str(n): np.arange(50) * 4000 + 7 * n for n in range(1, 4)}
    assert plain(load(writers.long_csv(folder, regular))) == plain(seconds(regular))
    doubled = {label: np.tile(ticks, 2) for label, ticks in samples(units=5).items()}
    assert plain(load(writers.nwb(folder, doubled))) == plain(TRAINS)
    shuffled = save_v5(folder / "a.mat", {"x": cells(map(rng.permutation, TRAINS.values()))})
    assert plain(load(shuffled)) == plain(TRAINS)


@pytest.mark.parametrize(
    ("filler", "is_leading"), [(-1, False), (-999, True), (0, True), (9999, False), (np.inf, False)]
)
def test_padding_is_not_spikes(folder, filler, is_leading):
    rows = [np.r_[times, np.full(34 - len(times), filler)] for times in TRAINS.values()]
    matrix = np.sort(rows) if is_leading else np.array(rows)
    for path in (save_v5(folder / "a.mat", {"m": matrix}), writers.table(folder / "a.csv", matrix)):
        assert plain(load(path, layout="row-per-unit")) == plain(TRAINS)


@pytest.mark.parametrize(
    ("name", "times", "asked"),
    [
        ("LaserOn", [1.1, 4.7, 5.2], []),
        ("bell", np.arange(8) + 0.5, []),
        ("odour", [1.1, 4.7], ["time_column"]),
    ],
)
def test_events_among_the_units_are_left_out(folder, name, times, asked):
    units = {f"n{label}": ticks for label, ticks in samples().items()}
    writers.file_per_unit(folder, units | {name: np.multiply(times, RATE)})
    recording, questions = first_choices(folder)
    assert (plain(recording), questions) == (plain(seconds(units)), asked)
    assert name in " ".join(recording.notes)
    assert name in load(folder, time_column="*").labels


@pytest.mark.parametrize(
    ("header", "rate"),
    [
        ("time (0.1 ms)", 1e4),
        ("t [25 µs]", 4e4),
        ("Time (1/20000 s)", 2e4),
        ("timestamp (30 kHz)", 3e4),
        ("time_100us", 1e4),
        ("time in 10 ms", 100),
    ],
)
def test_a_scaled_unit_in_a_header(saved, header, rate):
    rows = "".join(f"a,{tick}\n" for tick in (300, 1250, 9000))
    assert plain(load(saved(f"unit,{header}\n{rows}"))) == {"a": [300 / rate, 1250 / rate, 9000 / rate]}


@pytest.mark.parametrize("name", ["time (ms)", "unit 3 (ms)", "spikes_2_ms", "t14"])
def test_other_numbers_in_a_name_are_no_scale(name):
    assert ticks_a_second(name) is None


@pytest.mark.parametrize(("factor", "answer"), [(RATE, {"sample_rate": RATE}), (1000, {"time_unit": "ms"})])
@pytest.mark.parametrize("are_trials_too", [False, True])
def test_nwb_in_another_unit(folder, factor, answer, are_trials_too):
    bounds = np.array([[1.0, 3], [5, 7]]) * (factor if are_trials_too else 1)
    table = {"id": [0, 1], "start_time": bounds[:, 0], "stop_time": bounds[:, 1]}
    stored = {label: ticks * factor for label, ticks in samples(units=5).items()}
    path = writers.nwb(folder, stored, {f"intervals/trials/{name}": table[name] for name in table})
    with pytest.raises(Question, match="prescribes seconds"):
        load(path)
    recording = load(path, **answer)
    assert unlabelled(recording) == unlabelled(TRAINS)
    assert recording.trials.bounds == pytest.approx(np.array([[1, 3], [5, 7]]))


def test_a_short_simulation_in_milliseconds(saved):
    rows = [f"{time:.1f},{unit}" for unit in range(8) for time in np.cumsum(2 + rng.exponential(40, 25))]
    path = saved("\n".join(["t,i", *rows]))
    with pytest.raises(Question, match="time_unit"):
        load(path)
    assert load(path, time_unit="ms").t_stop < 2


def test_slow_units_with_bursts_are_in_seconds(folder):
    starts = {str(unit): rng.integers(3000 * RATE, size=20) for unit in range(4)}
    trains = {label: np.sort(np.r_[ticks, ticks + 150]) for label, ticks in starts.items()}
    assert plain(load(writers.long_csv(folder, trains))) == plain(seconds(trains))


@pytest.mark.parametrize("rate", [20_000, 24_414.0625, 30_000, 32_000, 40_000])
@pytest.mark.parametrize("digits", [6, 12])
def test_an_amplifiers_steps_tell_slow_units_from_milliseconds(rate, digits):
    ticks = np.random.default_rng(2).integers(10, int(0.02 * rate * 4), size=(4, 45)).cumsum(axis=1)
    slow = np.sort(np.random.default_rng(3).integers(int(3000 * rate), size=(4, 45)))
    assert load(dict(zip("abcd", (slow / rate).round(digits), strict=True))).t_stop > 2900
    for places in (2, 3, 4, 5, digits):
        with pytest.raises(Question, match="time_unit"):
            load(dict(zip("abcd", (1e3 * ticks / rate).round(places), strict=True)))


def test_a_unit_that_makes_absurd_rates_is_refused(folder):
    with pytest.raises(InputError, match="no neuron does"):
        load(writers.long_csv(folder, samples()), sample_rate=30_000)


@pytest.mark.parametrize("write", writers.ALL, ids=lambda write: write.__name__)
@pytest.mark.parametrize(
    "option",
    [
        {"sample_rate": 7.0},
        {"trial_duration": 2.0},
        {"condition_column": "x"},
        {"trial_column": "x"},
        {"unit_column": "x"},
        {"layout": "cell-per-trial"},
    ],
    ids=lambda option: next(iter(option)),
)
def test_an_option_is_used_or_refused(folder, write, option):
    source = write(folder, samples())
    try:
        recording = load(source, **option)
    except InputError:
        return
    assert recording.digest != load(source).digest


def test_an_option_that_agrees_with_the_file_is_no_fault(folder):
    assert load(writers.plx(folder, samples()), sample_rate=RATE).spikes == 93
    assert load(writers.nwb(folder, samples()), time_unit="s", include_noise=True).spikes == 93
    with pytest.raises(InputError, match=r"--trial-duration.* does not apply"):
        load(folder / "session.nwb", trial_duration=1)


def test_a_full_disk_is_not_blamed_on_the_file(folder, monkeypatch):
    archive = writers.zipped(folder.parent / "a.zip", writers.members(writers.matlab_v5(folder, samples())))
    original = Path.open

    def full(path, mode="r", *args, **keywords):
        if "w" in mode:
            raise OSError(errno.ENOSPC, "No space left on device")
        return original(path, mode, *args, **keywords)

    monkeypatch.setattr(Path, "open", full)
    with pytest.raises(InputError, match="temporary files is full"):
        load(archive)
