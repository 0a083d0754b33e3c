"""The figures of the Learn page's lessons."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hth_app.present.figures import style
from hth_app.present.figures.style import (
    BACKGROUND,
    DELTA_S,
    GUIDE,
    HYPEREDGE,
    PAIRWISE,
    SERIES,
    SOURCE_COLOURS,
)
from hth_core.lessons.early_stopping import StagedFit
from hth_core.lessons.em_steps import EmSteps
from hth_core.lessons.mechanism import Mechanism

Trace = dict[str, Any]

HEIGHT = 330
CLICK_GRID = 0.1
CARELESS, REMEDIED = SERIES[2], SERIES[1]


def line(
    x: Any, y: Any, name: str, colour: str, dash: str = "solid", width: float = 2.2, **more: Any
) -> Trace:
    """A line, which is left out of the legend if it has no name."""
    look = {"mode": "lines", "line": {"color": colour, "dash": dash, "width": width}}
    return (
        {"type": "scatter", "x": list(x), "y": list(y), "name": name, "showlegend": bool(name)} | look | more
    )


def dots(
    x: Any, y: Any, name: str, colour: Any, size: float = 7, symbol: str = "circle", **more: Any
) -> Trace:
    edge = {"color": colour, "width": 2.5 if symbol.startswith("line") or "open" in symbol else 0}
    marker = {"color": colour, "size": size, "symbol": symbol, "line": edge}
    return line(x, y, name, GUIDE, mode="markers", marker=marker, **more)


def figure(traces: list[Trace], *, height: int = HEIGHT, **layout: Any) -> go.Figure:
    """With a fixed margin, so that the plot does not jump sideways as a control changes its tick labels."""
    layout["yaxis"] = {"title": {"text": layout.pop("y", ""), "standoff": 18}} | layout.get("yaxis", {})
    return style.figure(traces, height=height, margin={"l": 70, "r": 10, "t": 30, "b": 10}, **layout)


def log_axis(values: Any) -> dict[str, Any]:
    return {"type": "log", "tickvals": list(values), "ticktext": [f"{value:g}" for value in values]}


def spread_out(rows: pd.Series, width: float = 0.4) -> pd.Series:
    """Whole-number positions, with equal ones fanned out so that their dots do not hide one another."""
    groups = rows.groupby(rows)
    return rows + width * ((groups.cumcount() + 0.5) / groups.transform("size") - 0.5)


def mechanism(shown: Mechanism) -> go.Figure:
    """Spikes above the hyperedge term. The first trace is an unseen grid that takes clicks."""
    recording, curves, completed = shown.recording, shown.curves, shown.pieces["completion"]
    size = len(recording.labels)
    times, rows = np.meshgrid(np.arange(0, recording.t_stop, CLICK_GRID).round(6), np.arange(size))
    hint = "%{x:.1f} s: click to add or remove a spike<extra></extra>"
    below: Trace = {"yaxis": "y2", "hovertemplate": "%{y:.2f}"}
    spikes = [(time, row) for row, train in enumerate(recording.trains.values()) for time in train]
    windows = [(time - shown.delta, time - shown.delta, time, time) for time in completed]
    traces = [
        dots(times.ravel(), rows.ravel(), "", "rgba(0,0,0,0)", hovertemplate=hint),
        *(
            line(
                window,
                [-0.5, size - 0.5, size - 0.5, -0.5],
                "" if position else "window Δ",
                HYPEREDGE,
                width=0,
                fill="toself",
                fillcolor=style.translucent(HYPEREDGE, 0.13),
                hoverinfo="skip",
            )
            for position, window in enumerate(windows)
        ),
        dots([t for t, _ in spikes], [row for _, row in spikes], "", GUIDE, 20, "line-ns", hoverinfo="skip"),
        dots(
            completed,
            [-0.75] * len(completed),
            "completion",
            HYPEREDGE,
            10,
            "triangle-down",
            hoverinfo="skip",
        ),
        line(curves["time"], curves["naive"], "if anchors added up", GUIDE, "dash", 1.6, **below),
        line(
            curves["time"],
            curves["anchor"],
            "latest anchor only",
            HYPEREDGE,
            fill="tozeroy",
            fillcolor=style.translucent(HYPEREDGE, 0.35),
            **below,
        ),
    ]
    return figure(
        traces,
        x="Time (s)",
        xaxis={"anchor": "y2", "range": [-0.1, recording.t_stop], "dtick": 1, "fixedrange": True},
        yaxis=style.label_axis(recording.labels)
        | {"domain": [0.58, 1], "range": [size - 0.5, -1.1], "fixedrange": True},
        yaxis2={
            "domain": [0, 0.52],
            "title": {"text": "Term ÷ weight"},
            "automargin": True,
            "fixedrange": True,
        }
        | {"range": [0, 1.08 * max(curves["naive"].max(), 1)]},
        hovermode="closest",
    )


def em_step(steps: EmSteps, step: int, spikes: pd.DataFrame) -> go.Figure:
    """The responsibilities of some `spikes`, above the weights and the shortfall up to `step`."""
    hover = [
        f"unit {unit} at {time:.2f} s" for unit, time in zip(spikes["unit"], spikes["time"], strict=True)
    ]
    traces = [
        {
            "type": "bar",
            "x": list(range(len(spikes))),
            "y": spikes[source].tolist(),
            "name": source,
            "marker": {"color": colour},
            "customdata": hover,
            "hovertemplate": "%{customdata}: %{y:.0%}",
        }
        for source, colour in SOURCE_COLOURS.items()
    ]
    left, right = {"xaxis": "x2", "yaxis": "y2"}, {"xaxis": "x3", "yaxis": "y3"}
    paths = [
        (steps.weights["μ1"], BACKGROUND, "background of 1", left),
        (steps.weights["α(2→0)"], PAIRWISE, "pairwise 2 → 0", left),
        (steps.weights["α(0,1)"], HYPEREDGE, "hyperedge 0 + 1", left),
        (steps.shortfall, SERIES[0], "below the optimum", right),
    ]
    for path, colour, name, axes in paths:
        hovering: Trace = {"hovertemplate": f"{name} at step %{{x}}: %{{y:.3g}}<extra></extra>", **axes}
        traces += [
            line(path.index, path, "", style.translucent(colour, 0.4), **hovering),
            line(path.index[: step + 1], path[: step + 1], "", colour, **hovering),
            dots([step], [path[step]], "", colour, 9, **hovering),
        ]

    def axis(title: str, domain: list[float], anchor: str, **more: Any) -> dict[str, Any]:
        return {"title": {"text": title, "standoff": 14}, "domain": domain, "anchor": anchor, **more}

    return figure(
        traces,
        y="Responsibility",
        height=HEIGHT + 20,
        barmode="stack",
        bargap=0.12,
        xaxis={"showticklabels": False},
        yaxis={"domain": [0.56, 1], "range": [0, 1], "tickformat": ".0%"},
        xaxis2=axis("EM step", [0, 0.43], "y2", automargin=True),
        yaxis2=axis("Weight (1/s)", [0, 0.46], "x2", rangemode="tozero"),
        xaxis3=axis("EM step", [0.59, 1], "y3"),
        yaxis3=axis("Nats to go", [0, 0.46], "x3", type="log", dtick=1, exponentformat="power"),
    )


def recovered(runs: pd.DataFrame, seed: int) -> go.Figure:
    """Fitted weights of one recording, among those of others from the same truth."""
    rows, names = pd.factorize(runs["parameter"])
    runs = runs.assign(row=rows, colour=[SOURCE_COLOURS[name.split()[0]] for name in runs["parameter"]])
    own, others = runs[runs["seed"] == seed], runs[runs["seed"] != seed]
    hover: Trace = {"hovertemplate": "%{x:.3g}/s"}
    faint = [style.translucent(colour, 0.5) for colour in others["colour"]]
    traces = [
        dots(others["estimate"], spread_out(others["row"]), "other recordings", faint, **hover),
        dots(own["estimate"], own["row"], "this recording", own["colour"].tolist(), 15, **hover),
        dots(own["truth"], own["row"], "truth", REMEDIED, 34, "line-ns", **hover),
    ]
    axis = style.label_axis(list(names)) | {"range": [len(names) - 0.5, -0.5]}
    return figure(traces, x="Rate or weight (1/s)", yaxis=axis, xaxis={"showgrid": True})


def staged_climb(staged: StagedFit) -> go.Figure:
    """Both models' climbs, from half-way to the hand-over, since the first leap would dwarf them."""
    below = staged.trace - staged.converged.pairwise_log_likelihood
    before, after = below.loc[max(staged.steps // 2, 1) : staged.steps], below.loc[staged.steps :]
    compared = [after["pairwise"].iloc[0], after["hyperedge"].iloc[-1]]
    traces = [
        line(before.index, before["pairwise"], "pairwise", PAIRWISE),
        line(
            after.index, after["hyperedge"], "with the hyperedge", style.translucent(HYPEREDGE, 0.6), width=8
        ),
        line(after.index, after["pairwise"], "pairwise, had it gone on", PAIRWISE, "dot", 3),
        dots(after.index[[0, -1]], compared, "the two compared", CARELESS, 13, "circle-open"),
    ]
    y = "Log-likelihood less the pairwise optimum"
    return figure(traces, x="EM step", y=y, shapes=[style.rule(y=0)])


def trap_scores(
    scores: pd.DataFrame, level: float, x: str, names: tuple[str, str], likelihood: bool
) -> go.Figure:
    """ΔS_cand of both fits by level. With `likelihood`, the careless pairwise profile is below."""
    traces = []
    for column, name, colour in zip(("careless", "remedied"), names, (CARELESS, REMEDIED), strict=True):
        traces += [
            line(scores.index, scores[column], name, colour, mode="lines+markers", hovertemplate="%{y:+.1f}"),
            dots([level], [scores.loc[level, column]], "", colour, 14, hoverinfo="skip"),
        ]
    layout: dict[str, Any] = {"shapes": [style.rule(y=0), style.rule(x=level, dash="dot")]}
    if likelihood:
        profile = scores["pairwise_log_likelihood"] - scores["pairwise_log_likelihood"].max()
        name, hover = "pairwise fit", "%{y:,.0f} nats from its best"
        traces.append(line(scores.index, profile, name, PAIRWISE, yaxis="y2", hovertemplate=hover))
        layout |= {
            "xaxis": log_axis(scores.index) | {"anchor": "y2"},
            "yaxis": {"domain": [0.42, 1]},
            "yaxis2": {"domain": [0, 0.34], "title": {"text": "ℓ − best"}, "automargin": True},
        }
    return figure(traces, x=x, y=DELTA_S, **layout)
