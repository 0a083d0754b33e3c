"""A Plotly figure on the page, redrawn in place.

`st.plotly_chart` discards a chart whenever its figure changes and then draws the new one twice, which
takes longer than the fit. It also reports neither zooms nor plain clicks.
"""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import plotly
import plotly.graph_objects as go
import streamlit as st

from hth_app.present import export

_SCRIPT = export.SCRIPT + Path(__file__).with_name("plot.js").read_text(encoding="utf-8")


class Point(NamedTuple):
    """A clicked point's coordinates, and the position of its trace in the figure."""

    x: Any
    y: Any
    trace: int


def plot(
    figure: go.Figure,
    words: dict[str, str],
    on_click: Callable[[Point], None] | None,
    on_zoom: Callable[[float, float], None] | None,
) -> None:
    """`words` are those of `export.words`. Their name is unique on the page."""
    name = words["name"]

    if not (library := _library()):
        # A Streamlit that cannot serve the library still draws the chart, without reporting zooms or clicks.
        st.plotly_chart(figure, key=f"chart-{name}")
        return

    def handle() -> None:
        event = st.session_state[f"chart-{name}"].get("event") or {}
        if event.get("kind") == "zoom" and on_zoom:
            on_zoom(float(event["start"]), float(event["stop"]))
        elif event.get("kind") == "click" and on_click:
            on_click(Point(event["x"], event["y"], event["trace"]))

    config = {
        "modeBarButtons": [["zoom2d", "pan2d", *([] if on_zoom else ["resetScale2d"])]],
        "doubleClick": False if on_zoom else "reset",
        "showTips": False,
        "displaylogo": False,
    }
    data = {
        "figure": figure.to_json(validate=False),
        "words": words,
        "config": config,
        "height": figure.layout.height,
        "events": [kind for kind, callback in (("click", on_click), ("zoom", on_zoom)) if callback],
        "library": library,
    }
    component = st.components.v2.component("hth_plot", js=_SCRIPT, isolate_styles=False)
    component(key=f"chart-{name}", data=data, height=figure.layout.height, on_event_change=handle)


def _library() -> str | None:
    """The address of the plotly.js that comes with the Python package, served by Streamlit."""
    try:
        from streamlit.components.v1 import declare_component
    except ImportError:
        return None
    folder = declare_component("plotly", path=Path(plotly.__file__).with_name("package_data"))
    return f"component/{folder.name}/plotly.min.js?v={plotly.__version__}"
