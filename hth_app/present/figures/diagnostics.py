"""Charts that check a fit."""

from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go

from hth_app.present.figures import style
from hth_app.present.figures.model import name_axis, names, row_axis

_CURVE_POINTS = 500
_MODELS = ("pairwise", "hyperedge")
_SMALLEST_GAP = 1e-10


def _named(model: str) -> dict[str, Any]:
    return {"type": "scatter", "name": f"{model.capitalize()} model", "showlegend": True}


def ks_plot(curve: pd.DataFrame, band: float, *, difference: bool) -> go.Figure:
    """`band` is a KS distance, which is half a step more than a point's distance from the diagonal."""
    band -= 0.5 / len(curve)
    slope = 0 if difference else 1
    traces: list[dict[str, Any]] = [
        {
            "type": "scatter",
            "mode": "none",
            "name": "95% band",
            "x": [0, 1, 1, 0],
            "y": [-band, slope - band, slope + band, band],
            "fill": "toself",
            "fillcolor": style.translucent(style.GUIDE, 0.25),
            "hoverinfo": "skip",
        }
    ]
    expected = curve["expected"].to_numpy()
    for model in (name for name in _MODELS if name in curve):
        offset = curve[model].to_numpy() - expected
        # A long curve is drawn through fewer points, among them the two that decide the test.
        drawn = np.union1d(
            np.linspace(0, len(curve) - 1, _CURVE_POINTS).astype(int), [offset.argmin(), offset.argmax()]
        )
        line = {"color": style.SOURCE_COLOURS[model], "width": 3 if model == "pairwise" else 1.5}
        place = {"x": expected[drawn], "y": (offset + slope * expected)[drawn]}
        traces.append(
            _named(model) | place | {"mode": "lines", "line": line, "hovertemplate": "%{x:.3f}, %{y:.3f}"}
        )
    return style.figure(
        traces,
        x="Quantile expected",
        y="Observed less expected" if difference else "Quantile observed",
        xaxis={"range": [0, 1]},
        yaxis={} if difference else {"range": [0, 1]},
    )


def ks_by_unit(table: pd.DataFrame, both: bool) -> go.Figure:
    size = 9 if len(table) < 60 else 5
    markers: dict[str, dict[str, Any]] = {
        "pairwise": {"symbol": "circle-open", "size": size + 4},
        "hyperedge": {"size": size},
    }
    traces = [
        _named(model)
        | {
            "mode": "markers",
            "x": names(table.index),
            "y": (table[column] / table["band"]).to_numpy(),
            "marker": markers[model]
            | {"color": style.SOURCE_COLOURS[model], "line": {"width": 1.5 * (model == "pairwise")}},
            "hovertemplate": "%{x}: %{y:.2f} bands",
        }
        for model, column in zip(_MODELS, ["pairwise_ks", "ks"] if both else ["pairwise_ks"], strict=False)
    ]
    axes = {"xaxis": name_axis(table.index), "yaxis": {"rangemode": "tozero"}}
    return style.figure(
        traces, x="Unit", y="KS distance / band", height=260, shapes=[style.rule(y=1, dash="dash")], **axes
    )


def trace(steps: pd.DataFrame, column: str, title: str, tolerance: float | None = None) -> go.Figure:
    """A `tolerance` is drawn as a line, on a log axis."""
    traces = []
    for model, rows in steps.groupby("model", sort=False):
        values = rows[column].clip(lower=_SMALLEST_GAP) if tolerance else rows[column]
        symbols = ["diamond" if method == "Newton" else "circle" for method in rows["method"]]
        traces.append(
            _named(str(model))
            | {
                "mode": "lines+markers" if len(rows) < 80 else "lines",
                "x": rows["step"].to_numpy(),
                "y": values.to_numpy(),
                "text": rows["method"].tolist(),
                "line": {"color": style.SOURCE_COLOURS[str(model)]},
                "marker": {"symbol": symbols, "size": 8},
                "hovertemplate": "Step %{x} (%{text}): " + ("%{y:.3g}" if tolerance else "%{y:,.3f}"),
            }
        )
    return style.figure(
        traces,
        x="Step",
        y=title,
        xaxis={"dtick": 1} if steps["step"].max() < 12 else {},
        yaxis={"type": "log", "exponentformat": "power"} if tolerance else {"tickformat": ",~f"},
        shapes=[style.rule(y=tolerance, dash="dash")] if tolerance else [],
    )


def rival_gains(table: pd.DataFrame) -> go.Figure:
    rivals = [
        ("Anchor term", "anchor_gain", style.HYPEREDGE),
        ("Third-order term", "product_gain", style.SERIES[0]),
    ]
    traces = [
        {
            "type": "bar",
            "orientation": "h",
            "name": name,
            "x": table[column].to_numpy(),
            "y": names(table.index),
            "marker": {"color": colour},
            "hovertemplate": "%{y}: %{x:.2f} nats",
        }
        for name, column, colour in rivals
    ]
    return style.figure(
        traces,
        x="Gain over the pairwise model (nats)",
        height=110 + 40 * min(len(table), 30),
        xaxis={"range": [0, max(1.0, 1.05 * table[["anchor_gain", "product_gain"]].max(axis=None))]},
        yaxis=row_axis(table.index),
    )
