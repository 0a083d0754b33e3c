"""The raster with its controls for moving through a recording. The pages that show it share one view."""

from collections.abc import Callable

import numpy as np
import streamlit as st

from hth_app.present.figures.raster import Raster
from hth_app.present.raster import raster_chart
from hth_app.web.ui import address, display, state
from hth_core import Fit, Recording
from hth_core.fitting.result import CandidateFit
from hth_core.support.arrays import Floats

_OPENING_SPIKES = 600
_NARROWEST = 1e-3  # seconds


def view(recording: Recording) -> tuple[float, float]:
    """The stretch of time in view. It opens on the first few hundred spikes."""
    kept = state.session().kept
    start, stop = kept.get("view", (np.inf, np.inf))
    if not recording.t_start < stop or not start < recording.t_stop:
        count = max(_OPENING_SPIKES, 15 * len(recording.labels))
        early = np.sort(np.concatenate([train[:count] for train in recording.trains.values()]))
        start = recording.t_start
        stop = float(early[count - 1]) if len(early) >= count else recording.t_stop
    width = min(max(stop - start, _NARROWEST), recording.t_stop - recording.t_start)
    start = min(max(start, recording.t_start), recording.t_stop - width)
    return start, start + width


def look_at(start: float, stop: float) -> None:
    kept = state.session().kept
    kept["view"], kept["moves"] = (start, stop), kept.get("moves", 0) + 1


def centre_on(recording: Recording, time: float, scale: float = 1.0) -> None:
    start, stop = view(recording)
    time = min(max(time, recording.t_start), recording.t_stop)
    look_at(time - scale * (stop - start) / 2, time + scale * (stop - start) / 2)


def raster(
    recording: Recording,
    result: CandidateFit | None = None,
    *,
    title: str = "Spikes",
    on_click: Callable[[display.Point], None] | None = None,
) -> None:
    """The candidates of a `result` get anchor lanes. With a whole `Fit`, spikes are coloured by source."""
    address.value("view", None, _read_span, lambda span: f"{span[0]}_{span[1]}")
    start, stop = view(recording)
    spikes = Raster(recording, start, stop, result.attribution.shares if isinstance(result, Fit) else None)
    chart = raster_chart(spikes, result, title)
    # An unchanged figure is not redrawn, so a move back to the same view must change it.
    chart.figure.layout.meta = state.session().kept.get("moves", 0)
    _controls(recording, title, list(map(result.completions, result.candidates)) if result else [])
    hint = "Drag to zoom" + (", and click a spike to see why it fired." if on_click and spikes.exact else ".")
    display.show(chart, hint=hint, titled=False, on_click=on_click, on_zoom=look_at)


def _read_span(word: str) -> tuple[float, float]:
    start, stop = map(float, word.split("_"))
    if not -np.inf < start <= stop < np.inf:
        raise ValueError(word)
    return start, stop


def _controls(recording: Recording, title: str, completions: list[Floats]) -> None:
    start, stop = view(recording)
    middle, width = (start + stop) / 2, stop - start
    begin, end = recording.t_start, recording.t_stop
    moves = {
        "chevron_left": ("Earlier", middle - 0.8 * width, 1.0),
        "chevron_right": ("Later", middle + 0.8 * width, 1.0),
        "zoom_in": ("Zoom in", middle, 1 / 3),
        "zoom_out": ("Zoom out", middle, 3.0),
    }
    with st.container(horizontal=True, vertical_alignment="center", gap="xsmall", key="raster-controls"):
        display.heading(title)
        step = float(10 ** np.floor(np.log10((end - begin) / 1000)))
        st.slider(
            "Centre of the view (s)",
            begin,
            end,
            step=step,
            format="%.6g s",
            label_visibility="collapsed",
            width=220,
            **state.mirror("view-centre", middle, lambda time: centre_on(recording, time)),
        )
        for icon, (hint, time, scale) in moves.items():
            move = (recording, time, scale)
            st.button(
                "", key=f"view-{icon}", icon=f":material/{icon}:", help=hint, on_click=centre_on, args=move
            )
        st.button("All", key="view-all", help="Show the whole span.", on_click=look_at, args=(begin, end))
        if completions:
            later = [knots[knots > middle + 1e-6][:1] for knots in completions]
            following = min(np.concatenate(later).tolist(), default=None)
            st.button(
                "Next completion",
                disabled=following is None,
                help="Zoom in on the next time that a candidate completes.",
                on_click=_visit,
                args=(recording, following),
            )


def _visit(recording: Recording, completion: float) -> None:
    settings = state.session().settings
    reach = 3 * max(settings.delta, 2 / (settings.beta or np.inf))
    # Narrower near either end, so that the completion stays in the middle.
    reach = min(reach, completion - recording.t_start, recording.t_stop - completion)
    look_at(completion - reach, completion + reach)
