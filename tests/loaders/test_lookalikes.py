"""Sources that differ in meaning and hardly in looks: pacemakers and clocks, trials and units, and others."""

import json

import numpy as np
import pandas as pd
import pytest

from data_loaders import Question, list_recordings, load
from data_loaders.convert.signs import is_evenly_spaced
from hth_core import InputError
from tests.loaders import writers
from tests.loaders.answers import first_choices, readings, unlabelled, within_trials
from tests.loaders.test_pooling import as_csv, as_npz
from tests.loaders.writers import cells, objects, plain, samples, save_v5, seconds

TRAINS = seconds(samples(8, units=6, spikes=60))
LISTS = list(TRAINS.values())
TIMES, UNITS = np.array(writers.events(TRAINS), dtype=float).T
rng = np.random.default_rng(2)
TRIALS = [[np.sort(rng.uniform(0, 1, rng.integers(6, 14))).round(5) for _ in range(9)] for _ in range(3)]
ROWS = pd.DataFrame(
    [(time, unit, n) for unit, own in enumerate(TRIALS) for n, times in enumerate(own) for time in times],
    columns=["time", "unit", "n"],
).sort_values("time")


def structs(**fields):
    columns = [objects(column) for column in fields.values()]
    return np.rec.fromarrays(columns, names=list(fields))


def is_offered(source, trains=TRAINS, **options):
    return any(unlabelled(recording) == unlabelled(trains) for recording in readings(source, **options))


def has_the_trials(recording, trials):
    found = [sorted(within_trials(recording, label)) for label in recording.labels]
    return found == [sorted(times.tolist() for times in own) for own in trials]


@pytest.mark.parametrize("spread", [0.005, 0.02, 0.05])
def test_a_pacemakers_errors_add_up_and_a_clocks_do_not(spread):
    errors = np.random.default_rng(0).normal(0, spread, (100, 200))
    assert not any(is_evenly_spaced(np.cumsum(1 + row)) for row in errors)
    assert all(is_evenly_spaced(np.arange(200) + row / 3) for row in errors)


@pytest.mark.parametrize("rate", [29.97, 30.3, 60, 15.5])
def test_a_rounded_clock_that_drops_frames_is_still_a_clock(rate):
    axis = np.arange(500) / rate
    for times in (axis.round(3), axis.astype(np.float32), np.delete(axis.round(4), np.arange(5, 500, 9))):
        assert is_evenly_spaced(times)


@pytest.mark.parametrize(("units", "period", "spread"), [(1, 0.2, 0.01), (1, 0.2, 0.04), (3, 3.5, 0.2)])
@pytest.mark.parametrize("write", [writers.long_csv, writers.matlab_v5, writers.nwb])
def test_pacemakers_are_spikes(folder, write, units, period, spread):
    steps = np.random.default_rng(3).normal(period, period * spread, (units, 150)) * writers.RATE
    trains = {str(n): np.cumsum(row[n:]).astype(int) for n, row in enumerate(steps, 1)}
    assert plain(load(write(folder, trains))) == plain(seconds(trains))


@pytest.mark.parametrize("save", [as_csv, as_npz])
@pytest.mark.parametrize(("name", "step"), [("direction", 40), ("SweepOnset", 3.17), ("id", 1)])
def test_trials_that_are_sorted_by_time_are_not_pooled(folder, save, name, step):
    source = save(folder, {"time": ROWS.time, "unit": ROWS.unit, name: ROWS.n * step})
    recording, asked = first_choices(source, trial_duration=1)
    assert asked == ["trial_column"] and has_the_trials(recording, TRIALS)


def test_a_stimulus_faster_than_the_spikes_and_their_own_flags_raise_no_question(folder):
    stimulus = np.random.default_rng(4).integers(6, size=500)[(TIMES / 0.04).astype(int)]
    flags = np.random.default_rng(5).integers(2, size=len(TIMES))
    columns = {"time": TIMES, "unit": UNITS, "stimulus": stimulus, "is_clean": flags, "theta_bin": flags * 3}
    assert plain(load(as_csv(folder, columns))) == plain(TRAINS)


def test_bursts_do_not_hide_that_a_column_tells_neurons_apart(folder):
    times = (TIMES[::5, None] + np.arange(9) / 500).ravel()
    units = np.repeat(UNITS[::5], 9)
    for name in ("area", "x"):
        source = as_csv(folder, {"time": times, name: units // 2, "unit": units % 2})
        assert len(first_choices(source)[0].labels) == 6


def padded(lists):
    return pd.DataFrame(map(pd.Series, lists)).to_numpy()


ONE_UNIT = {
    "matrix": lambda folder: save_v5(folder / "a.mat", {"R": padded(TRIALS[0])}),
    "count": lambda folder: save_v5(folder / "a.mat", {"spikes": cells(TRIALS[0]), "nTrials": 9}),
    "name": lambda folder: save_v5(folder / "a.mat", {"spikesByTrial": cells(TRIALS[0])}),
    "lines": lambda folder: writers.table(folder / "a.txt", TRIALS[0], " "),
    "numbered lines": lambda folder: writers.table(
        folder / "a.csv", [["trial", "times"], *([n, *times] for n, times in enumerate(TRIALS[0], 1))]
    ),
}


@pytest.mark.parametrize("shape", ONE_UNIT)
def test_one_neurons_trials(folder, shape):
    source = ONE_UNIT[shape](folder)
    if shape != "lines":
        with pytest.raises(Question, match="per-trial"):
            load(source)
    layout = "cell-per-trial" if shape in ("count", "name") else "row-per-trial"
    assert has_the_trials(load(source, layout=layout, trial_duration=1), TRIALS[:1])


def test_units_with_their_trials_by_name(folder):
    named = {f"n{u}_trial{n}": times for u, own in enumerate(TRIALS) for n, times in enumerate(own)}
    by_unit = {f"n{unit}": own for unit, own in enumerate(TRIALS)}
    table = as_csv(folder, {name: pd.Series(times) for name, times in named.items()})
    for source in (named, by_unit, table, save_v5(folder / "a.mat", {"trial": structs(**by_unit)})):
        assert has_the_trials(first_choices(source, trial_duration=1)[0], TRIALS)


@pytest.mark.parametrize("header", ["t (ms/10)", "time (tenths of ms)", "time [s x 10000]"])
def test_a_scale_that_is_not_understood_is_asked_about(saved, header):
    path = saved(f"unit,{header}\na,300\na,1250\nb,9000\n")
    with pytest.raises(Question, match="sample_rate"):
        load(path)
    assert plain(load(path, sample_rate=1e4)) == {"a": [0.03, 0.125], "b": [0.9]}


MATLAB = {
    "a list beside cells": {"c": objects([cells(LISTS[:2]), LISTS[2], cells(LISTS[3:])])},
    "names beside times": {"c": objects(x for pair in TRAINS.items() for x in pair).reshape(-1, 2)},
    "cells for each area": {"CA1": cells(LISTS[:2]), "PFC": cells(LISTS[2:])},
    "a matrix a channel": {"c": objects(np.c_[UNITS % 2, TIMES][n == UNITS // 2] for n in range(4))},
    "a struct a spike": {"s": structs(channel=UNITS // 2, unit=UNITS % 2, time=TIMES)},
    "each padded with its last": {"m": [np.pad(times, (0, 150 - len(times)), "edge") for times in LISTS]},
}
TEXT = {
    "a line under each name": "".join(f">n{n}\n{' '.join(map(str, own))}\n" for n, own in TRAINS.items()),
    "blank lines between units": "\n\n".join("\n".join(map(str, times)) for times in LISTS),
    "names above times": ",".join(f"n{unit:g}" for unit in UNITS) + "\n" + ",".join(map(str, TIMES)),
    "a summary table": "unit,time\n"
    + "".join(f"{unit},{time}\n" for time, unit in writers.events(TRAINS))
    + "\nSummary\nunit,count\n1,60\n2,64\n",
}


@pytest.mark.parametrize("shape", [*MATLAB, *TEXT])
def test_the_right_answer_is_offered(folder, saved, shape):
    assert is_offered(saved(TEXT[shape]) if shape in TEXT else save_v5(folder / "a.mat", MATLAB[shape]))


@pytest.mark.parametrize("is_struct", [False, True])
def test_a_file_a_unit_is_joined_within_its_session(folder, is_struct):
    for day in (1, 2):
        for label, times in TRAINS.items():
            content = {"ts": times + day - 1, "shape": np.sin(np.arange(32))}
            save_v5(folder / f"day{day}_k{label}.mat", {"s": content} if is_struct else content)
    assert unlabelled(load(folder, recording="day1 *.mat")) == unlabelled(TRAINS)
    assert "*.mat" not in list_recordings(folder)


def test_a_neuron_named_like_an_event_is_not_dropped_unasked(folder):
    trains = dict(zip(["chopper", "onset", "pauser"], LISTS, strict=False))
    table = as_csv(folder, {name: pd.Series(times) for name, times in trains.items()})
    assert [recording.labels for recording in readings(table)] == [("chopper", "pauser"), tuple(trains)]


@pytest.mark.parametrize("others", [("chopper", "pauser"), ("n1", "n2", "n3")])
@pytest.mark.parametrize("name", ["onset_type", "toneResponsive"])
def test_a_neuron_named_by_its_response_is_a_unit(folder, name, others):
    columns = {label: pd.Series(times) for label, times in zip([name, *others], LISTS, strict=False)}
    assert load(as_csv(folder, columns)).labels == (name, *others)
    for values in (np.arange(20) % 3 + 1, np.arange(20) / 2 + 0.25):
        table = as_csv(folder, columns | {name: pd.Series(values)})
        assert first_choices(table, layout="column-per-unit")[0].labels == others


def test_text_among_a_units_times_does_not_lose_the_unit(saved):
    trains = {f"n{label}": times for label, times in plain(TRAINS).items()}
    assert plain(load(saved(json.dumps(trains | {"n2": ["NA", *trains["n2"]]}), "a.json"))) == trains
    with pytest.raises(InputError, match="n2 is named like the units"):
        load(saved(json.dumps(trains | {"n2": ["soon", *trains["n2"]]}), "a.json"), time_column="n*")


def test_signals_counts_and_bins_stay_refused_whatever_is_answered(folder):
    axis, noise = np.arange(80) / 8, np.random.default_rng(6).normal(size=80)
    sources = [
        save_v5(folder / "a.mat", {"data": np.c_[axis, noise]}),
        writers.table(folder / "a.txt", np.random.default_rng(7).poisson(5, (8, 80)), " "),
        {"time": np.repeat(axis, 4), "cell": np.tile(range(4), 80), "value": np.arange(320) % 3},
        {"type": "Tsd", "t": LISTS[0], "d": LISTS[0] / 7, "start": [0.0], "end": [20.0]},
    ]
    assert [list(readings(source, trial_duration=20)) + list(readings(source)) for source in sources] == [
        []
    ] * 4


def test_a_zarr_store_is_named_as_such(folder):
    (folder / "sorting.zarr").mkdir()
    (folder / "sorting.zarr/zarr.json").write_text("{}")
    with pytest.raises(InputError, match="Zarr store"):
        load(folder / "sorting.zarr")
