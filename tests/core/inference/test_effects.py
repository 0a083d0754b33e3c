from dataclasses import replace

import numpy as np
import pytest

from data_loaders import load
from hth_core import (
    ConvergenceWarning,
    Hyperedge,
    InputError,
    Recording,
    Trials,
    compare_effects,
    find_drivers,
    find_readers,
    measure_effects,
)
from hth_core.glm import FlexibleModel, optimise
from hth_core.glm import model as models
from hth_core.glm.likelihood import Prediction
from hth_core.inference import in_words, shuffled_trials
from hth_core.inference.shuffled_trials import shuffled
from hth_core.model import circuits
from hth_core.model.circuits import PAIR, READER
from hth_core.search import screening_target
from hth_core.support import Caveat
from tests.truths import long, short
from tests.truths.streams import awkward, poisson

SURVIVES, DRIVES = "survives the controls", Hyperedge(PAIR, [READER])


@pytest.fixture(scope="module")
def planted():
    return circuits.refractory(0).draw(200, 20.0).recording


@pytest.fixture(scope="module")
def with_reader():
    return circuits.bursting(0).draw(200, 25.0, targets=(2,)).recording


def row(recording, edge=PAIR, **options):
    return measure_effects(recording, [edge], **{"beta": 50, **options}).table.iloc[0]


def test_the_table_has_the_fixed_columns_and_says_its_numbers(planted):
    effects = measure_effects(planted, [PAIR, ("u3", "u4")], beta=50)
    wanted = ["members", "targets", "episodes", "excess", "low", "high", "p_adjusted", "outcome", "verdict"]
    assert list(effects.table)[:9] == wanted
    found, missed = (each for _, each in effects.table.iterrows())
    assert found["outcome"] == SURVIVES and in_words(*found[["excess", "low", "high"]]) in found["verdict"]
    assert (
        missed["outcome"] == "no evidence" and f"above {missed['high']:.0%} is ruled out" in missed["verdict"]
    )
    assert found["p_adjusted"] == pytest.approx(2 * row(planted)["p_adjusted"], rel=1e-12, abs=0)
    assert len(repr(effects)) < 1500


def test_intervals_read_as_they_would_be_said():
    assert in_words(0.38, 0.27, 0.49) == "38% more (27 to 49%)"
    assert in_words(-0.05, -0.12, 0.03) == "5% less (12% less to 3% more)"
    assert in_words(-0.2, -0.3, -0.1) == "20% less (10 to 30%)"


def test_a_chosen_group_gets_the_p_value_that_the_scan_gave_it(planted):
    scanned = measure_effects(planted, beta=50).table.sort_values("p_adjusted")
    assert scanned["members"].iloc[0] == PAIR
    chosen, fixed = (row(planted, from_data=flag)["p_adjusted"] for flag in (True, False))
    assert chosen == scanned["p_adjusted"].iloc[0] == pytest.approx(fixed * 2 * 10 * 15 / 8, rel=1e-12, abs=0)


def test_sliders_reuse_the_fit_and_get_the_same_numbers(planted, monkeypatch):
    recording = planted.select(stop=100)
    afresh = row(recording, delta=0.03, beta=40)
    kept = measure_effects(recording, [PAIR], beta=50)
    monkeypatch.setattr(models, "fit_target", None)
    assert kept.converged and row(recording, delta=0.03, beta=40).equals(afresh)


def test_a_verdict_never_rests_on_one_clump():
    trains = poisson(0, units=3, duration=100.0, rate=0.5).trains
    clump = 50 + np.arange(40) * 0.009
    trains = {"u0": np.r_[trains["u0"], clump], "u1": np.r_[trains["u1"], clump + 0.004], "u2": trains["u2"]}
    found = row(Recording.from_trains({label: np.sort(train) for label, train in trains.items()}, 0, 100))
    assert found["completions"] > 70 and found["episodes"] < 8
    assert (found["outcome"], found["p_adjusted"]) == ("not testable", 1) and np.isnan(found["excess"])


def test_a_verdict_never_rests_on_a_neuron_sorted_twice():
    trains = circuits.bursting(0).draw(100).recording.trains
    trains["u1"] = np.sort(np.r_[trains["u1"], trains["u0"][::2] + 1e-4])
    recording = Recording.from_trains(trains, 0, 101)
    assert row(recording)["outcome"] == "not testable" and "sorted twice" in row(recording)["verdict"]
    scanned = measure_effects(recording, beta=50)
    assert not any(set(PAIR) <= set(group) for group in scanned.table["members"])
    assert "share spikes" in scanned.notes[0]


def stop_short(monkeypatch):
    monkeypatch.setattr(optimise, "_MOST_RESTARTS", 1)
    monkeypatch.setattr(optimise, "_FIRST_STEPS", 1)


def fail_where(monkeypatch, is_failing):
    real = FlexibleModel.fit

    def fit(model, target, additive=False):
        found = real(model, target, additive)
        return replace(found, converged=False) if is_failing(model, target) else found

    monkeypatch.setattr(FlexibleModel, "fit", fit)


@pytest.fixture(scope="module")
def in_trials():
    return long.two_conditions("Delayed synapses", 0, 100, (20, 20))


def test_a_backward_fit_that_has_not_converged_gives_no_verdict(planted, monkeypatch):
    fail_where(monkeypatch, lambda model, target: model.inputs.direction < 0)
    with pytest.warns(ConvergenceWarning):
        assert row(planted.select(stop=170))["outcome"] == "undecided"


def test_a_shuffled_copy_that_has_not_converged_gives_no_verdict(in_trials, monkeypatch):
    copies = []

    def is_the_first_copy(model, target):
        copies.extend([model] * (len(model.recording.labels) == 2))
        return copies[:1] == [model]

    fail_where(monkeypatch, is_the_first_copy)
    with pytest.warns(ConvergenceWarning):
        assert row(in_trials)["outcome"] == "undecided"


def test_a_skipped_shuffle_is_said(planted, in_trials, monkeypatch):
    def caveats(recording):
        return [
            note for note in measure_effects(recording, [PAIR], beta=50).notes if isinstance(note, Caveat)
        ]

    assert not caveats(in_trials)
    cut = Recording.from_trains(planted.trains, 0, 200, trials=[(-5, 100), (100, 205)])
    assert "fewer than two whole trials" in caveats(cut)[0]
    monkeypatch.setattr(shuffled_trials, "FEWEST_EPISODES", 10**6)
    assert "hardly ever fires together" in caveats(in_trials)[0]


def test_a_part_that_has_not_converged_is_named_in_a_comparison(in_trials, monkeypatch):
    fail_where(monkeypatch, lambda model, target: model.recording.t_start > 5)
    with pytest.warns(ConvergenceWarning):
        compared = compare_effects(in_trials, PAIR, beta=50)
    assert not compared.converged and np.isnan(compared.p_difference)
    assert "did not converge, so left out of the comparison: 1." in compared.notes[-1]


def test_a_fit_that_has_not_converged_gives_no_verdict(planted, monkeypatch):
    stop_short(monkeypatch)
    with pytest.warns(ConvergenceWarning):
        found = row(planted.select(stop=190))
    assert (found["outcome"], found["p_adjusted"]) == ("undecided", 1)
    assert np.isnan(found["excess"]) and "%" not in found["verdict"]


def test_missing_spikes_are_named_before_the_fit_that_they_keep_from_converging(monkeypatch):
    rng = np.random.default_rng(0)
    first = np.cumsum(rng.uniform(1, 2, 60))
    second = first + np.where(np.arange(60) % 5, 0.5, rng.uniform(0.004, 0.015, 60))
    fail_where(monkeypatch, lambda model, target: True)
    found = row(Recording.from_trains(dict(zip(PAIR, (first, second), strict=True))))
    assert found["outcome"] == "not testable" and "in only 0 episodes" in found["verdict"]


def test_a_target_that_has_not_converged_is_named_and_leads_no_search(planted, monkeypatch):
    fail_where(monkeypatch, lambda model, target: target.unit == len(planted.labels) - 1)
    scanned = measure_effects(planted.select(stop=180), beta=50, top=3)
    assert scanned.converged and scanned.table["members"].iloc[0] == PAIR
    assert f"did not converge for {planted.labels[-1]}," in scanned.notes[0]


@pytest.mark.parametrize(("unit", "span"), [("50", {}), ("259", {}), ("372", {}), ("162", {"start": 45})])
def test_sparse_units_that_others_foretell_are_fitted_on_a_real_probe(data, unit, span):
    probe = load(data / "kilosort4", sample_rate=30_000).select(**span)
    model, target = FlexibleModel(probe), screening_target(probe.index(unit), len(probe.trains[unit]))
    fitted = Prediction(model.design(target), model.fit(target).weights)
    # A fit's rate integrates to about the spikes that it was fitted to.
    assert model.fit(target).converged and fitted.expected.sum() == pytest.approx(
        len(probe.trains[unit]), rel=0.1
    )


def test_a_stimulus_fools_a_blind_fit_and_not_one_that_knows_it():
    """A flash in every second drives the pair, and 15 ms later a third unit, which a completion foretells."""
    phase, drive = np.arange(300_000) % 1000, np.zeros((3, 300_000))
    drive[0], drive[1] = (
        100.0 * ((phase % 500 > 300) & (phase % 500 < 310) | (phase > at) & (phase < at + 30))
        for at in (50, 600)
    )
    drive[2] = 60.0 * ((phase % 500 > 312) & (phase % 500 < 330))
    flashed = (
        replace(circuits.hidden_input(0), hidden=lambda steps: (1.0, drive), sharing=3).draw(300).recording
    )
    blind, told = (measure_effects(flashed, [DRIVES], beta=50, trial_length=period) for period in (None, 1.0))
    assert blind.table["p_adjusted"].iloc[0] < 0.001
    assert told.table["low"].iloc[0] < 0 < told.table["high"].iloc[0] < blind.table["low"].iloc[0]
    assert (told.held_out()["flexible"] > blind.held_out()["flexible"] + 0.1).all()


def test_the_response_is_a_literal_histogram_that_the_hyperedge_follows(planted):
    effects = measure_effects(planted, [PAIR], beta=50)
    response = effects.response("u0 + u1")
    rates, first, second = response.rates, planted.trains["u0"], planted.trains["u1"]
    knots = [
        t for a, b in ((first, second), (second, first)) for t in a if ((b <= t) & (b >= t - 0.02)).any()
    ]
    width = rates.index[1] - rates.index[0]
    edges = np.r_[rates.index - width / 2, rates.index[-1] + width / 2] + 1e-9
    counts = np.histogram(np.subtract.outer(np.r_[first, second], knots), edges)[0]
    np.testing.assert_allclose(rates["observed"], counts / width / len(knots) / 2, rtol=0.01)
    assert rates.loc[:0, "pairwise"].isna().all() and response.completions == len(knots)
    observed, pairwise, hyperedge = rates.loc[0:0.04, ["observed", "pairwise", "hyperedge"]].mean()
    assert hyperedge == pytest.approx(observed, rel=0.1) and pairwise < 0.7 * observed
    for lag, unit in response.spikes.query("line == 1")[["lag", "unit"]].to_numpy():
        assert np.isclose(planted.trains[unit], min(knots) + lag).any()


def test_the_flexible_model_predicts_bursts_better_than_the_papers(with_reader):
    scores = measure_effects(with_reader, [PAIR], beta=50).held_out()
    assert list(scores.index) == list(PAIR) and (scores["flexible"] > scores["paper"]).all()


def test_a_reader_is_found_from_its_group_and_the_group_from_its_reader(with_reader):
    alone = row(with_reader, DRIVES)["p_adjusted"]
    readers, drivers = find_readers(with_reader, PAIR, beta=50), find_drivers(with_reader, READER, beta=50)
    for ranked, tried in ((readers, 3), (drivers, 6)):
        assert ranked.table.index[0] == "u0 + u1 → u2" and ranked.searched == tried
        assert ranked.table["p_adjusted"].iloc[0] == pytest.approx(tried * alone, rel=1e-12, abs=0)
        assert (ranked.table["outcome"] == SURVIVES).sum() == 1
    both, first, second, summed = (
        readers.response().rates.loc[0:0.03, ["observed", "first", "second", "sum"]].mean()
    )
    assert both > 1.5 * summed and both > 1.5 * max(first, second)


def test_a_threshold_is_told_from_a_group_effect():
    """Strong synapses inside an exponential give more than their sum, and nothing else."""
    circuit = circuits.exponential_link(0).converging().converging()
    found = row(circuit.draw(600).recording, DRIVES)
    assert found["outcome"] == "more than the sum" and found["p_adjusted"] > 0.05


@pytest.mark.slow
def test_conditions_differ_in_their_effect_and_not_just_in_their_rates():
    differing = compare_effects(long.two_conditions("Delayed synapses", 0, 400, (0, 25)), PAIR, beta=50)
    assert differing.p_difference < 0.01 and list(differing.table["outcome"]) == ["no evidence", SURVIVES]
    alike = [
        compare_effects(long.two_conditions(name, 0, 200, (15, 15)), PAIR, beta=50).p_difference
        for name in list(long.FAMILIES)[:3]
    ]
    assert min(alike) > 0.05


def test_spans_are_measured_as_if_selected(planted):
    spans = {"late": (100, 200), "early": [(0, 40), (50, 90)], "blink": (95, 96)}
    compared = compare_effects(planted, PAIR, spans, beta=50)
    assert compared.table["seconds"].to_dict() == {"late": 100, "early": 80, "blink": 1}
    assert compared.table["excess"].iloc[0] == row(planted.during([(100, 200)]))["excess"]
    assert "between the 2 spans" in compared.verdict and "blink" in compared.notes[-1]
    for wrong, message in (
        (None, "two or more conditions"),
        ({"a": (0, 50)}, "two or more spans"),
        ({"a": (0, 50), "b": (40, 90)}, "overlap"),
        ({"a": (0, 50), "b": (300, 400)}, "Nothing was recorded in the span 'b'"),
    ):
        with pytest.raises(InputError, match=message):
            compare_effects(planted, PAIR, wrong, beta=50)


@pytest.mark.filterwarnings("error", "ignore::hth_core.ConvergenceWarning")
@pytest.mark.parametrize("seed", range(6))
def test_awkward_recordings_get_proper_numbers(seed):
    recording = awkward(seed, segmented=seed % 2) if seed < 4 else short.integrate_and_fire(seed)
    effects = measure_effects(recording, beta=6, delta=0.15)
    table = effects.table.dropna()
    assert effects.table["p_adjusted"].between(0, 1).all()
    assert (
        (table["low"] >= -1) & (table["low"] <= table["excess"]) & (table["excess"] <= table["high"])
    ).all()
    assert effects.response().completions == effects.table["completions"].iloc[0]


@pytest.mark.parametrize("seed", range(3))
def test_a_shuffle_keeps_each_units_answers_and_no_two_keep_a_trial(seed):
    """A spike's time within its trial names the trial that it came from."""
    starts, conditions = 2.0 * np.arange(9), list("abababcde")
    trials = Trials(np.c_[starts, starts + 1], conditions)
    trains = {label: np.sort(np.r_[starts + 0.1 * np.arange(9), starts + 1.5]) for label in "xyz"}
    copy = shuffled(Recording.from_trains(trains, 0, 18, trials=trials), trials, np.random.default_rng(seed))
    origins = np.array([np.round(10 * (train - starts)).astype(int) for train in copy.trains.values()])
    assert (np.sort(origins) == np.arange(9)).all() and all(len(set(place)) == 3 for place in origins.T)
    assert (np.array(list("abababccc"))[origins] == list("abababccc")).all()


@pytest.mark.slow
def test_a_real_stimulus_with_few_repeats_does_not_pass_for_a_hyperedge(data):
    """t26 and t27 answer the bar alike. Its eight repeats leave the flexible model an excess to explain."""
    bar = load(data / "pvc-3" / "drifting_bar").select(["t26", "t27"])
    found = row(shuffled(bar, bar.trials, np.random.default_rng(99)), ("t26", "t27"))
    assert found["low"] > 0 and found["outcome"] == "explained away" and found["p_adjusted"] > 0.05
