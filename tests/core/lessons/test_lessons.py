import numpy as np
import pytest

from hth_core import simulate
from hth_core.lessons import rates, shared_cause
from hth_core.lessons.early_stopping import independent_trains, staged_fit
from hth_core.lessons.mechanism import mechanism
from hth_core.lessons.neuron_traps import NEURON_TRAPS, pairwise_rate
from hth_core.lessons.traps import TRAPS, TRUE_BETA
from hth_core.studies.plain_em import PlainEM
from hth_core.studies.replicates import BETA, DELTA, PAIR, benchmark_truth
from tests import reference


def test_the_bins_count_every_spike_once():
    recording = rates.steady_train(50, seed=0)
    bins, times = rates.counts_by_bin(recording, 0.2), recording.trains["A"]
    assert bins["spikes"].tolist() == [sum(int(time * 5) == each for time in times) for each in range(50)]
    assert bins["rate"].mean() == pytest.approx(50, abs=3 * np.sqrt(50 / 10))


@pytest.mark.parametrize("own", [False, True])
def test_the_drawn_rate_and_the_stated_mean_are_those_of_the_spikes(own):
    pair = rates.excitation(20, 10, own, seed=1)
    assert pair.expected_rate == pytest.approx(11 * (1 + own))
    assert len(pair.recording.trains["B"]) / 1000 == pytest.approx(pair.expected_rate, rel=0.1)
    start = pair.recording.select(stop=rates.DRAWN_SECONDS)
    sources = reference.sources_at_spikes(pair.model, start).sum(axis=1)
    ((_, _, spikes),) = reference.streams(start)
    drawn = pair.curves.set_index("time").sum(axis=1)
    of_b = {time: rate for (time, unit), rate in zip(spikes, sources, strict=True) if unit == 1}
    assert drawn[list(of_b)].tolist() == pytest.approx(list(of_b.values())) and of_b


def test_the_mechanism_by_hand():
    shown = mechanism({"A": [1.0, 4.0], "B": [1.5, 3.9, 8.0]}, 10.0, beta=0.5, delta=0.5)
    assert shown.pieces[["completion", "until"]].to_numpy().tolist() == [[1.5, 4.0], [4.0, 10.0]]
    assert shown.pieces["exposure"].tolist() == pytest.approx(2 - 2 * np.exp([-1.25, -3.0]))
    assert shown.pieces["naive_exposure"].tolist() == pytest.approx(2 - 2 * np.exp([-4.25, -3.0]))


@pytest.mark.parametrize("seed", range(10))
def test_the_drawn_areas_are_the_exposures(seed):
    rng = np.random.default_rng(seed)
    trains = {unit: np.unique(rng.integers(0, 101, seed + 1)) / 10 for unit in "AB"}
    shown = mechanism(trains, 10.0, beta=1.5, delta=0.7)
    ((_, _, spikes),) = reference.streams(shown.recording)
    completed = reference.completions(spikes, [0, 1], 0.7)
    assert shown.pieces["exposure"].sum() == pytest.approx(reference.exposure(completed, 10.0, 1.5))
    for curve, column in [("anchor", "exposure"), ("naive", "naive_exposure")]:
        area = np.trapezoid(shown.curves[curve], shown.curves["time"])
        assert area == pytest.approx(shown.pieces[column].sum(), rel=1e-3)


def test_each_em_step_is_the_papers_update():
    recording = simulate(benchmark_truth(), 60)
    em = PlainEM(recording, [PAIR], BETA, DELTA)
    *_, before, after = em.steps(em.random_start(np.random.default_rng(0)), 3)
    model, updated, shares = em.model(before), em.model(after), em.responsibilities(before)
    sources = reference.sources_at_spikes(model, recording)
    sources /= sources.sum(axis=1, keepdims=True)
    assert before.objective == pytest.approx(reference.log_likelihood(model, recording))
    assert shares["background"].tolist() == pytest.approx(sources[:, 0], abs=1e-6)
    assert shares["hyperedge"].tolist() == pytest.approx(sources[:, -1], abs=1e-6)
    assert updated.mu == pytest.approx(shares.groupby("unit")["background"].sum().to_numpy() / 60)
    ((_, _, spikes),) = reference.streams(recording)
    exposure = reference.exposure(reference.completions(spikes, [0, 1], DELTA), 60, BETA)
    assert updated.edges[PAIR] == pytest.approx(sources[:, -1].sum() / (2 * exposure))
    assert not updated.alpha.diagonal().any()


@pytest.mark.parametrize("seed", range(3))
def test_a_head_start_in_steps_scores_as_a_hyperedge_until_em_converges(seed):
    recording = independent_trains(seed)
    early, late = (staged_fit(recording, [("A", "B")], steps) for steps in (20, 1000))
    assert early.delta_s > 0 > early.converged.delta_s
    assert late.delta_s == pytest.approx(late.converged.delta_s, abs=0.1)


@pytest.mark.parametrize("name", TRAPS)
def test_a_trap_misleads_and_its_remedy_does_not(name):
    cases = [TRAPS[name].case(TRAPS[name].typical, seed, False) for seed in range(10)]
    assert sum(case.careless().delta_s > 0 for case in cases) >= 8
    assert sum(case.remedied().delta_s > 0 for case in cases) <= 1


@pytest.mark.parametrize(
    ("name", "level"), [("wrong_beta", TRUE_BETA), ("bursting", 0.5), ("shared_stimulus", 30)]
)
def test_a_remedy_keeps_a_real_hyperedge(name, level):
    assert all(TRAPS[name].case(level, seed, True).remedied().delta_s > 0 for seed in range(3))


def test_the_pairwise_likelihood_points_to_the_true_beta():
    scores = TRAPS["wrong_beta"].scores(0)
    assert scores["pairwise_log_likelihood"].idxmax() == TRUE_BETA
    assert scores["converged"].all()


@pytest.mark.parametrize("name", NEURON_TRAPS)
def test_neurons_mislead_the_papers_model_and_seldom_the_flexible_one(name):
    trap = NEURON_TRAPS[name]
    found = [trap.compare(1200, trap.planted, seed) for seed in range(3)]
    assert sum((each.delta_s > 0) != trap.planted for each in found) >= 2
    assert sum((each.effect["finding"] == "response") == trap.planted for each in found) >= 2
    misfit = sum(each.rates.sub(each.rates["observed"], axis=0).abs().mean() for each in found)
    assert misfit["flexible"] < misfit["paper"]


def test_a_shared_cause_leaves_its_excess_backwards_and_a_reader_does_not():
    null, real = (shared_cause.compare(1200, planted, seed=0) for planted in (False, True))
    assert null.delta_s > 0 and null.blind["excess"] > 1.96 * null.blind["se"]
    assert null.blind["finding"] != "response" and null.informed["finding"] == "none"
    assert null.excesses.loc["backwards", "high"] > null.blind["excess"] > null.informed["excess"]
    assert real.blind["finding"] == real.informed["finding"] == "response"
    assert real.excesses.loc["backwards", "excess"] == pytest.approx(real.blind["backward"])
    assert real.excesses.loc["backwards", "high"] < real.blind["low"]
    # The heading is the one that drove the cells: each peaks within its jitter and a bin of its preference.
    assert null.tuning.idxmax().tolist() == pytest.approx([-30, 30, 0], abs=20)
    assert null.tuning.max().between(20, 55).all()


def test_the_papers_line_is_its_models_rate():
    pair = rates.excitation(20, 50, True, seed=0)
    late = pair.recording.select(start=990.0)  # where exp(β t) would overflow
    ((_, _, spikes),) = reference.streams(late)
    expected = reference.sources_at_spikes(pair.model, late).sum(axis=1)[[unit == 1 for _, unit in spikes]]
    assert pairwise_rate(pair.model, late, "B", late.trains["B"]) == pytest.approx(expected)
