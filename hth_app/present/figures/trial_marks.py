"""A strip above the raster with a bar for each trial in view."""

from typing import Any

import numpy as np

from hth_app.present import text
from hth_app.present.figures import style
from hth_core import Trials

PIXELS = 20
_COLOUR = style.SERIES[0]
_MOST_APART = 60  # trials that get a line at their start
_MOST_HOVERED, _FINEST_GAP = 2000, 1 / 2000
_LETTERS = 120  # across the view


def in_view(trials: Trials | None, start: float, stop: float) -> range:
    if trials is None:
        return range(0)
    first = np.searchsorted(trials.bounds[:, 1], start, side="right")
    return range(first, np.searchsorted(trials.bounds[:, 0], stop))


def trial_marks(
    trials: Trials, start: float, stop: float, top: float, floor: float, bottom: float
) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Traces and shapes. The strip runs from `top` to `floor`, and the units' rows on to `bottom`."""
    rows = in_view(trials, start, stop)
    if not rows:
        return [], []
    bounds, width = trials.bounds[rows.start : rows.stop], stop - start
    shown = np.clip(bounds, start, stop)
    # Gaps far below a pixel would not show.
    opens = np.r_[True, shown[1:, 0] - shown[:-1, 1] > _FINEST_GAP * width]
    bars = zip(shown[opens, 0], shown[np.r_[opens[1:], True], 1], strict=True)
    base = floor - 0.15 * (floor - top)
    shapes = [style.shading("".join(style.box(*bar, top, base) for bar in bars), _COLOUR, 0.3)]
    if len(rows) <= _MOST_APART and len(onsets := bounds[bounds[:, 0] >= start, 0]):
        path = "".join(f"M{onset:.9f},{top}V{bottom}" for onset in onsets)
        line = {"color": style.translucent(_COLOUR, 0.6), "width": 1}
        shapes.append({"type": "path", "path": path, "line": line, "layer": "below"})
    if len(rows) > _MOST_HOVERED:
        return [], shapes
    names = [trials.conditions[row] for row in rows]
    room = _LETTERS * np.diff(shown).ravel() / width
    trace = {"type": "scatter", "mode": "text", "showlegend": False, "hoverinfo": "text"}
    trace_data = {
        "x": shown.mean(axis=1),
        "y": np.full(len(rows), (top + base) / 2),
        "text": [text.plotly(name) * bool(len(name) <= fits) for name, fits in zip(names, room, strict=True)],
        "hovertext": [
            text.plotly(f"Trial of condition {name}, {begin:.6g} to {end:.6g} s")
            for name, (begin, end) in zip(names, bounds, strict=True)
        ],
    }
    return [trace | trace_data], shapes
