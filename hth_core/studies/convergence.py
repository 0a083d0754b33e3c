"""Syn03 and Syn07: where EM ends up, and what a step costs."""

import math
import threading
import time
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from hth_core.model.simulation import draw
from hth_core.solver.maximise import em_step
from hth_core.spikes.recording import Recording
from hth_core.studies import published
from hth_core.studies.plain_em import PlainEM
from hth_core.studies.replicates import BETA, DELTA, PAIR, Outcome, Plan, Row, benchmark_truth, fit_like
from hth_core.support.tasks import as_task, in_place

EM_STEPS = 80
DURATIONS = tuple(250.0 * 4**power for power in range(7))
_LEAST_TIMED_SECONDS = 0.03


def random_starts(plan: Plan, recording: Recording) -> pd.DataFrame:
    """Syn03 on one stream: by start and step, the log-likelihood and its shortfall from the optimum."""
    em = PlainEM(recording, [PAIR], BETA, DELTA)
    optimum = fit_like(benchmark_truth(), recording, tolerance=1e-8).log_likelihood

    def run(start: int) -> list[Row]:
        points = em.steps(em.random_start(plan.generator(1, start)), EM_STEPS)
        return [
            {"start": start + 1, "step": step, "log_likelihood": point.objective, "gap": point.gap}
            for step, point in enumerate(points)
        ]

    runs = pd.DataFrame(
        [row for rows in in_place(run, range(plan.replicates), plan.progress) for row in rows]
    )
    return runs.assign(shortfall=optimum - runs["log_likelihood"])


def convergence(plan: Plan) -> Outcome:
    runs = random_starts(plan, draw(benchmark_truth(), 500.0, None, plan.generator(0, 0)))
    groups = runs[runs["step"].isin([0, 5, 10, 20, 40, EM_STEPS])].groupby("step")
    table = groups["log_likelihood"].agg(lowest="min", highest="max")
    table["spread"] = table["highest"] - table["lowest"]
    table["worst_shortfall"] = groups["shortfall"].max()
    table["paper_spread"] = pd.Series({EM_STEPS: float(np.ptp(published.CONVERGENCE_RANGE))})
    last = table.loc[EM_STEPS]
    finding = (
        f"After {EM_STEPS} steps the {plan.replicates} starts lie within {last['spread']:.2g} nats of one "
        f"another, and at most {last['worst_shortfall']:.2g} below the certified optimum. With β and Δ fixed "
        "the log-likelihood is concave, so there is no local optimum to be caught in."
    )
    return Outcome(finding, table, runs)


def _milliseconds(work: Callable[[], object]) -> float:
    """Processor time a call, without waits for a busy core. That clock can be coarse, so repeat."""
    began, calls = time.thread_time(), 0
    while (spent := time.thread_time() - began) < _LEAST_TIMED_SECONDS:
        work()
        calls += 1
    return 1000 * spent / calls


def scaling(plan: Plan) -> Outcome:
    model = benchmark_truth()

    def run(size: int) -> list[Row]:
        recording = draw(model, DURATIONS[size], None, plan.generator(size, 0))
        problem = PlainEM(recording, [PAIR], BETA, DELTA).problem
        step = partial(em_step, problem, problem.evaluate(problem.cold_start()))
        whole = partial(fit_like, model, recording)
        return [
            {
                "spikes": recording.spikes,
                "em_step_ms": _milliseconds(step),
                "whole_fit_ms": _milliseconds(whole),
            }
            for _ in range(plan.replicates)
        ]

    # As a task, a large stream keeps to one thread like a small one, so their times can be compared.
    timed = in_place(partial(as_task, run, cancelled=threading.Event()), range(len(DURATIONS)), plan.progress)
    runs = pd.DataFrame([row for rows in timed for row in rows])
    # Other work on the machine only ever adds time, so the least is the best estimate.
    table = runs.groupby("spikes").min()
    largest = table.iloc[-3:]
    slope = np.polyfit(np.log(largest.index), np.log(largest["em_step_ms"]), 1)[0]
    blank = [math.nan] * (len(table) - 1)
    table["slope"], table["paper_slope"] = [*blank, slope], [*blank, published.SCALING_SLOPE]
    finding = (
        f"On the three largest streams, the time of an EM step grows as spikes to the power {slope:.2f}. "
        "Its arithmetic is in proportion to the spikes, since one decayed trace a unit stands in for all "
        "its past. The measured power also depends on this machine's memory and load."
    )
    return Outcome(finding, table, runs)
