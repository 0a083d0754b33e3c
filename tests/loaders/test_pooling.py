"""Neurons are never merged and trials never pooled without a question, whatever the columns are called."""

import neo
import numpy as np
import pandas as pd
import pytest

from data_loaders import Question, load
from tests.loaders import writers
from tests.loaders.answers import first_choices, readings, unlabelled, within_trials
from tests.loaders.writers import RATE, cells, plain, samples, save_v5, save_v73, seconds

TRAINS = seconds(samples(3, units=6, spikes=50))
TIMES, IDS = writers.columns(samples(3, units=6, spikes=50))
OUTER, INNER = (IDS - 1) // 2, (IDS - 1) % 2 + 1
rng = np.random.default_rng(0)
# By trial, then by unit.
TRIALS = [[np.sort(rng.uniform(0, 1.5, rng.integers(3, 9))).round(4) for _ in range(3)] for _ in range(12)]
ROWS = pd.DataFrame(
    [(n, unit, time) for n, trial in enumerate(TRIALS) for unit, times in enumerate(trial) for time in times],
    columns=["n", "unit", "time"],
)


def as_csv(folder, columns):
    pd.DataFrame(columns).to_csv(folder / "a.csv", index=False)
    return folder / "a.csv"


def as_mat(folder, columns):
    return save_v5(folder / "a.mat", {"data2": {name: np.asarray(columns[name]) for name in columns}})


def as_npz(folder, columns):
    np.savez(folder / "a.npz", **columns)
    return folder / "a.npz"


def as_frame(folder, columns):
    return pd.DataFrame(columns)


every_container = pytest.mark.parametrize("save", [as_csv, as_mat, as_npz, as_frame])


def assert_first_unit_in_trials(recording):
    expected = sorted(trial[0].tolist() for trial in TRIALS)
    assert sorted(within_trials(recording, recording.labels[0])) == expected


@every_container
@pytest.mark.parametrize(
    ("outer", "inner"),
    [("tetrode", "cluster"), ("brain_region", "neuron"), ("channel", "sort_code"), ("wire", "cell")],
)
@pytest.mark.parametrize("order", [slice(None), np.argsort(IDS, kind="stable")], ids=["by time", "by unit"])
def test_units_numbered_afresh_are_asked_about(folder, save, outer, inner, order):
    source = save(folder, {"t": TIMES[order], outer: OUTER[order], inner: INNER[order]})
    with pytest.raises(Question):
        load(source)
    assert unlabelled(TRAINS) in map(unlabelled, readings(source))


def test_a_type_does_not_stand_in_for_the_id(folder):
    path = as_csv(folder, {"label": IDS, "type": np.where(IDS > 4, "FS", "RS"), "t": TIMES})
    recording, _ = first_choices(path)
    assert plain(recording) == plain(TRAINS)
    assert load(path, read_anyway=True).labels == ("FS", "RS")


@every_container
def test_columns_that_change_nothing_raise_no_question(folder, save):
    harmless = {
        "amplitude": rng.integers(40, 90, len(IDS)),
        "in_burst": rng.integers(2, size=len(IDS)),
        "sleep_stage": (TIMES // 2.5 % 3).astype(int),
        "stimulus": (TIMES // 0.05 % 7).astype(int),
        "camera": (TIMES * 30).astype(int),
        "depth": IDS * 20,
    }
    assert plain(load(save(folder, {"time": TIMES, "unit": IDS, **harmless}))) == plain(TRAINS)


@pytest.mark.parametrize("by", ["state", "unit", "amp", "chance"])
def test_the_order_of_rows_on_one_clock_is_no_restart(folder, by):
    table = pd.DataFrame({"time": TIMES, "unit": IDS, "state": TIMES // 2 % 2, "amp": rng.random(len(IDS))})
    table = table.sample(frac=1, random_state=0) if by == "chance" else table.sort_values(by, kind="stable")
    assert plain(load(as_csv(folder, table))) == plain(TRAINS)


def test_spike2s_export_is_split_by_its_codes(folder):
    def channel(own, title):
        codes = np.c_[INNER[own], np.zeros((own.sum(), 3))].astype(np.uint8)
        return {"title": title, "times": TIMES[own], "codes": codes}

    variables = {f"m4_Ch{n + 5}": channel(n == OUTER, f"nw-{n}") for n in range(3)}
    path = save_v5(
        folder / "a.mat", variables | {"m4_Ch31": {"title": "Keyboard", "times": [1.5, 7.25, 9.1]}}
    )
    assert unlabelled(first_choices(path)[0]) == unlabelled(TRAINS)
    assert load(path, time_column="m4_Ch5.times").labels == ("1", "2")


@pytest.mark.parametrize("is_grouped", [True, False])
def test_neo_trains_are_matched_by_what_they_are(is_grouped):
    block = neo.Block()
    block.groups.extend([neo.Group(name=name) for name in "abc" if is_grouped])
    for number, trial in enumerate(TRIALS):
        block.segments.append(neo.Segment())
        for unit in np.roll(range(3), number):
            train = neo.SpikeTrain(
                trial[unit], 1.5, "s", **({} if is_grouped else {"cluster_id": "abc"[unit]})
            )
            block.segments[-1].spiketrains.append(train)
            if is_grouped:
                block.groups[unit].add(train)
    assert within_trials(load(block), "b") == [trial[1].tolist() for trial in TRIALS]
    assert block.segments[0].spiketrains[0].name is None


@every_container
@pytest.mark.parametrize("name", ["presentation", "k", "image"])
@pytest.mark.parametrize("order", [["n", "time"], ["unit", "n"], ["time"]], ids="+".join)
def test_a_trial_column_by_any_name(folder, save, name, order):
    source = save(folder, ROWS.sort_values(order, kind="stable").rename(columns={"n": name}))
    recording, asked = first_choices(source, trial_duration=1.5)
    assert asked == ["trial_column"]
    assert_first_unit_in_trials(recording)


@every_container
def test_trial_numbers_that_restart_in_each_condition(folder, save):
    table = ROWS.assign(speed=ROWS.n // 4 * 0.5, rep=ROWS.n % 4).drop(columns="n")
    recording, _ = first_choices(save(folder, table), trial_duration=1.5)
    assert_first_unit_in_trials(recording)
    assert len(set(recording.trials.conditions)) == 3


def test_a_clock_that_restarts_without_any_column(folder):
    trains = {str(unit): own.time.to_numpy() * RATE for unit, own in ROWS.groupby("unit")}
    for path in (as_csv(folder, ROWS[["unit", "time"]]), writers.nwb(folder, trains)):
        with pytest.raises(Question, match="clock restarted"):
            load(path)
        assert load(path, trial_column="none").digest == load(path, read_anyway=True).digest
    two = {label: np.r_[ticks, samples(1)[label]] for label, ticks in samples(2).items()}
    recording, _ = first_choices(writers.nwb(folder, two))
    assert within_trials(recording, "2") == [plain(seconds(samples(seed)))["2"] for seed in (2, 1)]


@pytest.mark.parametrize("save", [save_v5, save_v73])
def test_fieldtrip_states_its_trials(folder, save):
    units = [own for _, own in ROWS.groupby("unit")]
    spike = {
        "time": cells(own.time.to_numpy() - 0.5 for own in units),
        "trial": cells(own.n.to_numpy() + 1.0 for own in units),
        "trialtime": np.tile([-0.5, 1.0], (13, 1)),
    }
    recording = load(save(folder / "a.mat", {"spk": spike}))
    assert within_trials(recording, "3") == [*(trial[2].tolist() for trial in TRIALS), []]


@pytest.mark.parametrize(("name", "field"), [("sweeps", "gain"), ("R", "orientation"), ("D", "gain")])
def test_one_neurons_trials_are_not_units(folder, name, field):
    rows = np.array([(trial[0], n % 3) for n, trial in enumerate(TRIALS)], [("st", object), (field, object)])
    path = save_v5(folder / "a.mat", {name: rows})
    with pytest.raises(Question, match="trials of one neuron"):
        load(path)
    assert_first_unit_in_trials(load(path, layout="cell-per-trial", trial_duration=1.5))
    assert len(load(path, layout="cell-per-unit").labels) == 12


def test_trials_named_in_a_header_or_a_tree(folder):
    wide = pd.DataFrame({f"Trial {n}": pd.Series(trial[0]) for n, trial in enumerate(TRIALS)})
    assert_first_unit_in_trials(load(as_csv(folder, wide), trial_duration=1.5))
    nested = {f"cell{u}": {f"trial{n}": trial[u] for n, trial in enumerate(TRIALS)} for u in range(3)}
    assert_first_unit_in_trials(first_choices(nested, trial_duration=1.5)[0])
    lists = ROWS.rename(columns={"n": "trial"}).groupby(["unit", "trial"]).time.agg(list).reset_index()
    assert_first_unit_in_trials(load(lists, trial_duration=1.5))
