"""A figure for each of the paper's studies: our streams, their mean, and the paper's printed values."""

from collections.abc import Callable
from typing import Any

import pandas as pd
import plotly.graph_objects as go

from hth_app.present.figures import style
from hth_app.present.figures.lessons.parts import HEIGHT, Trace, dots, figure, line, log_axis, spread_out
from hth_app.present.figures.style import DELTA_S, GUIDE, HYPEREDGE, SERIES
from hth_core.studies import StudyResult

OURS, PAPER, OTHER = SERIES[0], SERIES[2], SERIES[1]
_FAINT = style.translucent(OURS, 0.45)
_TRUE_WEIGHT, _FITTED_WEIGHT = "True hyperedge weight (1/s)", "Fitted weight (1/s)"


def study(result: StudyResult) -> go.Figure:
    return _FIGURES[result.name](result.table, result.runs)


def _figure(traces: list[Trace], x: str, y: str, **layout: Any) -> go.Figure:
    return figure(traces, x=x, y=y, height=HEIGHT - 20, **layout)


def _streams(x: Any, y: Any) -> Trace:
    return dots(x, y, "one stream", _FAINT, 6, hovertemplate="%{y:.3g}")


def _mean(values: pd.Series, name: str, colour: str = OURS, error: pd.Series | None = None) -> Trace:
    bars = {} if error is None else _bars(error, colour)
    return line(values.index, values, name, colour, mode="lines+markers", **bars)


def _paper(x: Any, y: Any, name: str = "the paper", **more: Any) -> Trace:
    return dots(x, y, name, PAPER, 11, "diamond", **more)


def _bars(sizes: pd.Series, colour: str) -> dict[str, Any]:
    return {"error_y": {"array": sizes.tolist(), "color": colour, "thickness": 1.5, "width": 4}}


def _bundle(runs: pd.DataFrame, by: str, x: str, y: str, name: str, colour: str = OURS) -> Trace:
    """One thin line for each value of `by`, as a single trace with gaps."""
    xs, ys = ([value for _, run in runs.groupby(by) for value in (*run[axis], None)] for axis in (x, y))
    return line(xs, ys, name, style.translucent(colour, 0.25), width=1, hoverinfo="skip")


def _recovery(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    at = pd.Series(range(len(table)), table.index)
    traces = [
        _streams(spread_out(runs["parameter"].map(at), 0.16) - 0.22, runs["estimate"]),
        dots(at, table["mean"], "our mean ± SD", OURS, 10, **_bars(table["sd"], OURS)),
        _paper(at + 0.2, table["paper_mean"], "the paper's", **_bars(table["paper_sd"], PAPER)),
        line(
            [x for each in at for x in (each - 0.38, each + 0.38, None)],
            [y for true in table["truth"] for y in (true, true, None)],
            "truth",
            GUIDE,
            "dot",
        ),
    ]
    return _figure(traces, "", "Estimate (1/s)", xaxis=style.label_axis(list(table.index)))


def _penalty(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    traces = [
        _bundle(runs, "replicate", "eta", "weight", "", HYPEREDGE),
        _bundle(runs, "replicate", "eta", "largest_decoy", ""),
        _mean(table["weight"], "the true hyperedge", HYPEREDGE),
        _mean(table["largest_decoy"], "the largest decoy"),
        line(table.index, [runs["truth"].iloc[0]] * len(table), "truth", GUIDE, "dot"),
    ]
    return _figure(traces, "Penalty η", _FITTED_WEIGHT, xaxis=log_axis([0.001, 0.01, 0.1, 1, 10]))


def _convergence(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    by_step = runs.groupby("step")["log_likelihood"]
    spread, paper = by_step.max() - by_step.min(), table["paper_spread"].dropna()
    traces = [
        _bundle(runs, "start", "step", "shortfall", "a start's distance from the optimum"),
        line(spread.index, spread, "spread of the starts", OTHER),
        _paper(paper.index, paper, "the paper's spread"),
    ]
    return _figure(traces, "EM step", "Nats", yaxis={"type": "log", "dtick": 1, "exponentformat": "power"})


def _strength(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    traces = [
        _streams(runs["truth"], runs["weight"]),
        _mean(table["mean"], "mean ± SD", error=table["sd"]),
        line(table.index, table.index, "truth", GUIDE, "dot"),
    ]
    return _figure(traces, _TRUE_WEIGHT, _FITTED_WEIGHT)


def _separation(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    at = pd.Series(range(len(table)), table.index)
    traces = [
        _streams(spread_out(runs["truth"].map(at), 0.35) - 0.1, runs["delta_s"]),
        _paper(at + 0.2, table["paper_delta_s"], "the paper's one stream"),
    ]
    axis = style.label_axis(list(table.index)) | {"range": [-0.5, 1.5]}
    return _figure(traces, "Truth", DELTA_S, xaxis=axis, shapes=[style.rule(y=0)])


def _window(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    traces = [
        _bundle(runs.assign(below=-runs["below_best"]), "replicate", "delta", "below", "one stream"),
        _mean(-table["below_best"], "mean"),
        _paper(table.index, -table["paper_below_best"], "the paper's one stream"),
    ]
    truth = [style.rule(x=runs["true_delta"].iloc[0], dash="dot")]
    y = "Log-likelihood less its best"
    return _figure(traces, "Fitted window Δ (s)", y, xaxis=log_axis(table.index), shapes=truth)


def _scaling(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    largest, slope = table["em_step_ms"].iloc[-3:], table["paper_slope"].iloc[-1]
    guide = largest.iloc[0] * (largest.index / largest.index[0]) ** slope
    traces = [
        _mean(table["em_step_ms"], "one EM step"),
        _mean(table["whole_fit_ms"], "both fits, converged", OTHER),
        line(largest.index, guide, "the paper's slope, for comparison", PAPER, "dash", hoverinfo="skip"),
    ]
    return _figure(
        traces, "Spikes", "Time (ms)", xaxis={"type": "log", "dtick": 1}, yaxis={"type": "log", "dtick": 1}
    )


def _timescale(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    traces = [
        _streams(runs["beta"], runs["weight"]),
        _mean(table["mean"], "mean ± SD", error=table["sd"]),
        line(table.index, table["truth"], "truth", GUIDE, "dot"),
    ]
    return _figure(traces, "Decay rate β (1/s)", _FITTED_WEIGHT, xaxis=log_axis(table.index))


def _identification(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    errors = runs.assign(positive=runs["delta_s"] > 0).groupby("truth")[["nominated", "positive"]].sem()
    traces = [
        _mean(table["share_nominated"], "nominated", OURS, errors["nominated"]),
        _mean(table["share_positive"], f"{DELTA_S} > 0", OTHER, errors["positive"]),
    ]
    return _figure(
        traces, _TRUE_WEIGHT, "Share of streams ± SE", yaxis={"range": [-0.04, 1.04], "tickformat": ".0%"}
    )


def _third_order(table: pd.DataFrame, runs: pd.DataFrame) -> go.Figure:
    errors = runs.groupby("truth")[["anchor_gain", "product_gain"]].sem()
    traces = [
        _mean(table["anchor_gain"], "anchor term", HYPEREDGE, errors["anchor_gain"]),
        _mean(table["product_gain"], "third-order term", OURS, errors["product_gain"]),
    ]
    return _figure(traces, _TRUE_WEIGHT, "Mean gain ± SE (nats)")


_FIGURES: dict[str, Callable[[pd.DataFrame, pd.DataFrame], go.Figure]] = {
    "syn01": _recovery,
    "syn02": _penalty,
    "syn03": _convergence,
    "syn04": _strength,
    "syn05": _separation,
    "syn06": _window,
    "syn07": _scaling,
    "syn08": _timescale,
    "syn09": _identification,
    "syn10": _third_order,
}
