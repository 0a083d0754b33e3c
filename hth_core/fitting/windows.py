"""The paper's real-data protocol: ΔS_cand on the second half of each window."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Literal

import numpy as np
import pandas as pd

from hth_core.fitting.default_beta import default_beta
from hth_core.fitting.fit import analysable, fit
from hth_core.fitting.result import Fit, candidate_score
from hth_core.model.baseline import Baseline, dead_times
from hth_core.model.edges import Edge, as_edges
from hth_core.model.likelihood import log_likelihood
from hth_core.model.parameters import DEFAULT_DELTA, Model
from hth_core.solver.maximise import Method, Solver
from hth_core.spikes import intervals
from hth_core.spikes.recording import Recording
from hth_core.support.errors import InputError, counted, non_negative, positive, whole
from hth_core.support.tasks import Executor, Progress, Threads

Scoring = Literal["refit", "frozen"]

MOST_WINDOWS = 10_000
_COLUMNS = ["start", "stop", "top", "candidates", "test_spikes", "gain", "delta_s", "converged", "reason"]
_Fits = tuple[Fit | None, Fit | None]


@dataclass(frozen=True, eq=False)
class WindowScores:
    """`rows` has one row for each window and candidate set. An unscored row has NaN and a `reason`."""

    rows: pd.DataFrame
    beta: float
    notes: tuple[str, ...]
    window_fits: tuple[_Fits, ...] = ()

    @property
    def summary(self) -> pd.DataFrame:
        """The paper's table, by candidate-set size: windows scored and positive, mean and median ΔS_cand."""
        scores = self.rows.groupby("top")["delta_s"]
        above = scores.agg(lambda values: (values > 0).sum()).astype(int)
        return pd.DataFrame(
            {"scored": scores.count(), "positive": above, "mean": scores.mean(), "median": scores.median()}
        )


def score_windows(
    recording: Recording,
    candidates: Iterable[Iterable[object]] = (),
    *,
    window: float,
    top: Iterable[int] | int = (),
    scoring: Scoring = "refit",
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    eta: float = 0.0,
    self_excitation: bool = True,
    baseline: Baseline | None = None,
    method: Method = "newton",
    max_steps: int | None = None,
    reuse: WindowScores | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> WindowScores:
    """Score `candidates`, or the `top` pairs of each first half, in windows of `window` observed seconds.

    "refit" fits both models to the second half, as the paper does. "frozen" fits them to the first
    half and predicts the second, with history carried across and μ at least one spike a half.
    Other arguments are those of `fit`.
    """
    recording = analysable(recording)
    edges = as_edges(candidates, recording.labels)
    sizes = tuple(dict.fromkeys(whole("top", size) for size in (top if isinstance(top, Iterable) else [top])))
    if bool(edges) == bool(sizes):
        raise InputError("Give either candidates of your own or a number of top pairs, and not both.")
    if scoring not in ("refit", "frozen"):
        raise InputError(f"There is no scoring {scoring!r}. Choose 'refit' or 'frozen'.")
    spans, notes = _spans(recording, positive("The window", window))
    if beta is None:
        choice = default_beta(recording, self_excitation=self_excitation)
        beta, notes = choice.beta, [*notes, *choice.notes]
    Solver(method, max_steps=max_steps)
    options = {
        "beta": positive("beta", beta),
        "delta": positive("delta", delta),
        "eta": non_negative("eta", eta),
        "self_excitation": self_excitation,
        "baseline": baseline,
        "method": method,
        "max_steps": max_steps,
    }
    # Fits are kept for `reuse` only where they stay in this process.
    local = executor is None or isinstance(executor, Threads)
    earlier = (
        reuse.window_fits
        if local and reuse and len(reuse.window_fits) == len(spans)
        else [(None, None)] * len(spans)
    )
    tasks = [
        (recording.select(start=start, stop=stop), middle, fits)
        for (start, middle, stop), fits in zip(spans, earlier, strict=True)
    ]
    score = partial(_score_window, edges, sizes, scoring, options, local)
    scored = list((executor or Threads()).map(score, tasks, progress))
    rows = pd.DataFrame([row for rows, _ in scored for row in rows], columns=_COLUMNS)
    if failed := int((~rows["converged"]).sum()):
        notes.append(f"Not converged in {counted(failed, 'row')}: those scores are not reliable.")
    return WindowScores(rows, beta, tuple(notes), tuple(fits for _, fits in scored))


def _spans(recording: Recording, window: float) -> tuple[list[tuple[float, float, float]], list[str]]:
    count = math.floor(recording.duration / window + 1e-9)
    if not 1 <= count <= MOST_WINDOWS:
        raise InputError(
            f"Windows of {window:g} s cut these {recording.duration:g} s into {count:,}. "
            f"Choose a length that gives between 1 and {MOST_WINDOWS:,}."
        )
    marks = intervals.clock_time(recording.segments, np.linspace(0, count * window, 2 * count + 1)).tolist()
    notes = []
    if (rest := recording.duration - count * window) > 1e-9 * recording.duration:
        notes.append(f"The last {rest:.4g} s do not fill a window, and are not scored.")
    else:
        marks[-1] = recording.t_stop
    return list(zip(marks[:-1:2], marks[1::2], marks[2::2], strict=True)), notes


def _score_window(
    edges: tuple[Edge, ...],
    sizes: tuple[int, ...],
    scoring: Scoring,
    options: dict[str, Any],
    keep_fits: bool,
    task: tuple[Recording, float, _Fits],
) -> tuple[list[dict[str, Any]], _Fits]:
    window, middle, (trained, tested) = task
    first, second = window.select(stop=middle), window.select(start=middle)
    reason = ""
    if second.spikes < 2:
        reason = f"The second half has {counted(second.spikes, 'spike')}; a score needs at least 2."
    elif not first.spikes and (sizes or scoring == "frozen"):
        reason = "The first half has no spikes to learn from."
    blank: dict[str, Any] = {
        "start": window.t_start,
        "stop": window.t_stop,
        "test_spikes": second.spikes,
        "converged": True,
    }
    blank |= {"gain": math.nan, "delta_s": math.nan, "candidates": edges, "reason": reason}
    rows = [{**blank, "top": size} for size in sizes or [len(edges)]]
    for row in [] if reason else rows:
        if sizes:
            trained = fit(first, reuse=trained, **options)
            row |= {"candidates": trained.top_pairs(row["top"]), "converged": trained.converged}
        if scoring == "refit":
            result = tested = fit(second, row["candidates"], reuse=tested, **options)
            gain = result.gain
        else:
            result = trained = fit(first, row["candidates"], reuse=trained, **options)
            with_edges, without = (
                log_likelihood(_for_prediction(model, first, window), window, start=middle)
                for model in (result.model, result.pairwise_model)
            )
            gain = with_edges - without
        row["converged"] &= result.converged
        row |= {"gain": gain, "delta_s": candidate_score(gain, row["top"], second.spikes)}
    return rows, (trained, tested) if keep_fits else (None, None)


def _for_prediction(model: Model, training: Recording, window: Recording) -> Model:
    """The model, loosened just enough that no unforeseen spike is impossible."""
    dead = None if model.dead_times is None else np.minimum(model.dead_times, dead_times(window))
    return replace(model, mu=np.maximum(model.mu, 1 / training.duration), dead_times=dead)
