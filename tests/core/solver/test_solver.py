import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from hth_core import InputError, Model, Recording, fit, simulate
from hth_core.model import design
from hth_core.solver import problem, solution, sprint
from hth_core.solver.maximise import maximise
from hth_core.support import tasks
from tests.truths.streams import EDGES, awkward, poisson

PAIRS = [("u0", "u1"), ("u1", "u2", "u3"), ("u5", "u6")]


@pytest.fixture(scope="module")
def network():
    labels = [f"u{n}" for n in range(8)]
    alpha = np.random.default_rng(0).uniform(0, 2, (8, 8))
    return simulate(Model(labels, mu=5, alpha=alpha, beta=20, edges={PAIRS[0]: 8.0}), 150, seed=1)


@pytest.mark.parametrize("method", ["em", "newton"])
@pytest.mark.parametrize("seed", range(6))
def test_no_step_lowers_the_objective_and_the_gap_bounds_the_rest(seed, method):
    options = {"beta": 3.0, "delta": 0.1, "eta": seed / 4}
    recording = awkward(seed, seed % 2)
    result = fit(recording, EDGES, method=method, max_steps=80, **options)
    best = fit(recording, EDGES, tolerance=1e-8, **options).trace.groupby("model")["objective"].last()
    for name, trace in result.trace.groupby("model"):
        assert np.diff(trace["objective"]).min(initial=0) >= -1e-10
        assert (trace["objective"] + trace["gap"] >= best[name] - 1e-8).all()


@pytest.mark.parametrize("baseline", ["paper", "strong"])
@pytest.mark.parametrize("steps", [0, 2, sprint.SINGLE_PRECISION_STEPS])
def test_small_targets_reach_the_optimum_of_large_ones_wherever_their_sprint_ends(
    network, monkeypatch, baseline, steps
):
    monkeypatch.setattr(sprint, "SINGLE_PRECISION_STEPS", steps)
    cases = [(network, 20.0), (network, 0.3), *((awkward(seed, seed % 2), 3.0) for seed in range(4))]
    quick = [fit(recording, beta=beta, baseline=baseline) for recording, beta in cases]
    monkeypatch.setattr(sprint, "SMALL_ENTRIES", 0)
    for found in quick:
        careful = fit(found.recording, beta=found.beta, baseline=baseline, tolerance=1e-8)
        assert found.converged and -1e-7 < careful.log_likelihood - found.log_likelihood < found.gap + 1e-7
        for trace in found.solution.traces:
            assert [step.method for step in trace[:2]] == ["start", "EM"][: len(trace)]
            assert np.diff([step.objective for step in trace]).min(initial=0) >= -1e-9


@pytest.mark.parametrize("baseline", ["paper", "strong"])
def test_a_sprint_seldom_leaves_steps_to_python(network, monkeypatch, baseline):
    left = []

    def finish(*arguments, **options):
        point, trace = maximise(*arguments, **options)
        left.append(len(trace) - 1)
        return point, trace

    monkeypatch.setattr(sprint, "maximise", finish)
    traces = fit(network, beta=20, baseline=baseline).solution.traces
    assert len(left) == 8 and sum(left) < 0.1 * sum(map(len, traces))


def test_an_unfinished_fit_says_so(network):
    result = fit(network, PAIRS, beta=20, method="em", max_steps=5)
    assert not result.converged and result.gap > 1
    assert "NOT converged" in repr(result) and any("Not converged" in note for note in result.notes)


def test_tiny_and_degenerate_recordings_converge():
    rng = np.random.default_rng(0)
    for _ in range(150):
        counts = rng.integers(0, rng.choice([2, 4, 12]), rng.integers(2, 14))
        counts[0] += 1
        trains = {n: rng.uniform(0, 5, count).round(rng.choice([1, 6])) for n, count in enumerate(counts)}
        trains["twin"] = trains[0]
        edges = [(0, 1), (0, "twin"), (0, 1, "twin")]
        result = fit(Recording.from_trains(trains, 0, 5), edges, beta=10 ** rng.uniform(-2, 4), delta=0.5)
        assert result.converged, result.gap


def test_a_group_that_never_completes_has_no_weight_and_a_note():
    result = fit(awkward(0), [("c", "empty")], beta=3)
    assert result.edges["weight"].tolist() == [0] and result.gain == pytest.approx(0, abs=1e-6)
    assert any("c + empty never completes" in note for note in result.notes)


def test_self_excitation_can_be_held_at_zero(network):
    assert np.diag(fit(network, PAIRS, beta=20).model.alpha).any()
    assert not np.diag(fit(network, PAIRS, beta=20, self_excitation=False).model.alpha).any()


def test_the_answer_does_not_depend_on_the_path(network):
    result = None
    for beta, delta, edges in [
        (1000, 0.02, PAIRS),
        (0.5, 0.1, PAIRS[:1]),
        (20, 0.1, PAIRS),
        (20, 0.02, PAIRS),
    ]:
        result = fit(network, edges, beta=beta, delta=delta, reuse=result)
        fresh = fit(network, edges, beta=beta, delta=delta)
        assert result.converged
        assert result.log_likelihood == pytest.approx(fresh.log_likelihood, abs=1e-3)
        assert result.pairwise_log_likelihood == pytest.approx(fresh.pairwise_log_likelihood, abs=1e-3)


def test_reuse_keeps_only_what_has_not_changed(network):
    first = fit(network, PAIRS, beta=20)
    assert (
        fit(network, PAIRS[:1], beta=20, delta=0.1, reuse=first).pairwise_solution is first.pairwise_solution
    )
    trains = network.trains | {"u0": network.trains["u0"][1:]}
    edited = Recording.from_trains(trains, 0, 150)
    assert fit(edited, beta=20, reuse=first).log_likelihood == fit(edited, beta=20).log_likelihood
    held = fit(network, beta=20, self_excitation=False, reuse=first)
    assert not np.diag(held.model.alpha).any()


def test_threads_and_memory_limits_do_not_change_the_answer(network, monkeypatch):
    expected = fit(network, PAIRS, beta=20)
    for module, name in [(problem, "THREADED_ENTRIES"), (solution, "THREADED_ENTRIES")]:
        monkeypatch.setattr(module, name, 0)
    monkeypatch.setattr(problem, "HOLD_BYTES", 0)
    monkeypatch.setattr(design, "KEEP_BYTES", 0)
    with ThreadPoolExecutor(4) as callers:
        results = list(callers.map(lambda _: fit(network, PAIRS, beta=20), range(4)))
    for result in results:
        assert result.log_likelihood == pytest.approx(expected.log_likelihood, abs=1e-6)
        assert not result.pairwise_solution.design._columns


def test_raising_from_progress_stops_running_tasks():
    started, stopped = threading.Event(), threading.Event()

    def endless(_):
        try:
            started.set()
            while not stopped.wait(0.001):
                tasks.checkpoint()
        finally:
            stopped.set()

    def cancel(fraction):
        if started.is_set():
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        list(tasks.Threads(2).map(endless, range(50), cancel))
    assert stopped.wait(30)


def test_progress_is_repeated_within_one_long_step(network, monkeypatch):
    monkeypatch.setattr(tasks, "_HEARTBEAT_SECONDS", -1.0)  # so a report is always due
    monkeypatch.setattr(sprint, "SMALL_ENTRIES", 0)  # a long step is a large target's
    reports = []
    result = fit(network.select("u0"), beta=20, progress=reports.append)
    assert reports.count(0.0) >= len(result.pairwise_solution.traces[0]) and reports == sorted(reports)


@pytest.mark.parametrize("beta", [2.0, 50.0])
def test_the_default_beta_finds_the_timescale(beta):
    model = Model("abc", mu=2, alpha=0.2 * beta, beta=beta)
    result = fit(simulate(model, 600, seed=0))
    assert beta / 1.6 < result.beta < beta * 1.6
    assert "pairwise likelihood peaks" in result.notes[0]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"candidates": [("u0", "u99")]}, "Unit 'u99' is not in this recording. Closest: "),
        ({"candidates": [("u0", "u0")]}, "two or more distinct"),
        ({"candidates": ["u0", ("u1", "u2")]}, "group of labels"),
        ({"candidates": "u0"}, "groups of labels"),
        ({"candidates": [("u0", "u1"), ("u1", "u0")]}, "given twice"),
        ({"beta": 0}, "beta must be greater than 0"),
        ({"delta": float("nan")}, "delta must be a finite"),
        ({"eta": -1}, "eta must be 0 or more"),
        ({"method": "adam"}, "Choose 'newton' or 'em'"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        fit(poisson(0, duration=2), **({"beta": 1} | arguments))
