"""Charts of CP weights."""

import pandas as pd
import plotly.graph_objects as go

from hth_app.present.figures import style
from hth_app.present.figures.model import name_axis, names


def factors(table: pd.DataFrame) -> go.Figure:
    traces = [
        {
            "type": "bar",
            "name": f"Component {component}",
            "x": names(table.index),
            "y": values.to_numpy(),
            "marker": {"color": style.SERIES[position % len(style.SERIES)]},
            "hovertemplate": "%{x}: %{y:.3g}",
        }
        for position, (component, values) in enumerate(table.items())
    ]
    return style.figure(traces, x="Unit", y="Factor", xaxis=name_axis(table.index), showlegend=True)


def against_independent(weights: pd.DataFrame) -> go.Figure:
    reach = [0, float(weights.max(axis=None)) or 1.0]
    diagonal = {
        "mode": "lines",
        "x": reach,
        "y": reach,
        "line": {"color": style.GUIDE, "width": 1},
        "hoverinfo": "skip",
    }
    dots = {
        "mode": "markers",
        "x": weights["independent"].to_numpy(),
        "y": weights["cp"].to_numpy(),
        "text": names(weights.index),
        "marker": {"color": style.HYPEREDGE, "size": 9, "opacity": 0.8},
        "hovertemplate": "%{text}: %{y:.3g}/s, against %{x:.3g}/s<extra></extra>",
    }
    traces = [{"type": "scatter"} | trace for trace in (diagonal, dots)]
    return style.figure(traces, x="Independent weight (1/s)", y="CP weight (1/s)", showlegend=False)
