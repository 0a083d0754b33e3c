"""Lesson 1: completions, the anchor that replaces the last, and the piecewise exposure."""

import streamlit as st

from hth_app.present.figures import lessons
from hth_app.web.ui import compute, display
from hth_app.web.views.learn import layout
from hth_core import InputError
from hth_core.lessons.mechanism import Mechanism, mechanism
from hth_core.support.errors import counted

DURATION, MOST_SPIKES = 10.0, 100
FIRST_SPIKES = {"A": "1, 3.6, 5, 5.6, 8", "B": "1.2, 5.2, 5.8, 8.3", "C": "1.4, 3, 5.3, 6, 8.8"}


def show() -> None:
    layout.introduce(
        "The group A + B + C completes when one member fires and all three have fired within the last Δ. "
        "That moment becomes the anchor: it raises each member's rate, and the rise fades at rate β. "
        "A new completion replaces the anchor. It does not add to it."
    )
    controls, figure = layout.controls_and_figure()
    with controls:
        delta = st.slider("Window Δ (s)", 0.1, 2.0, 0.5, 0.1, "%.1f", **layout.kept("mechanism-delta"))
        beta = st.slider("Decay rate β (1/s)", 0.2, 5.0, 1.0, 0.2, "%.1f", **layout.kept("mechanism-beta"))
        for unit, times in FIRST_SPIKES.items():
            st.session_state.setdefault(layout.key(f"spikes-{unit}"), times)
            with st.container(horizontal=True, vertical_alignment="center"):
                st.markdown(unit, width=12)
                label = f"Spike times of {unit}, in seconds"
                st.text_input(label, label_visibility="collapsed", **layout.kept(f"spikes-{unit}"))
        st.button("Reset spikes", on_click=_reset, icon=":material/undo:", type="tertiary")
    with figure, display.errors_in_place():
        trains = {unit: _times(unit) for unit in FIRST_SPIKES}
        shown = compute.with_progress(
            "Finding completions", lambda _: mechanism(trains, DURATION, beta, delta)
        )
        display.chart(lessons.mechanism(shown), "The mechanism", titled=False, on_click=_toggle)
        display.statement(_reading(shown))
        display.notes(["Click a row to add or remove a spike, or type the times.", *shown.recording.notes])
        if len(shown.pieces):
            _exposures(shown)
    layout.exercises(
        (
            "The three spikes near 8 s do not complete. How wide must Δ be before they do?",
            "0.8 s, the time from the first of them to the last. A lag of exactly Δ counts.",
        ),
        (
            "Why does the spike of A at 5.6 s make a completion, with no new spike from B or C?",
            "B at 5.2 s and C at 5.3 s are still within Δ, and spikes are not used up. So one unit that "
            "bursts can complete the group again and again, which is behind a trap in lesson 4.",
        ),
        (
            "Raise β to 5. Why do the two exposures come closer?",
            "An anchor has then mostly faded before the next replaces it, so little is cut off. They differ "
            "most where completions follow one another within 1/β.",
        ),
    )


def _reading(shown: Mechanism) -> str:
    if not len(shown.pieces):
        return (
            "The group never completes, so its term is 0 throughout and nothing can be learnt of its weight."
        )
    exact, naive = shown.pieces[["exposure", "naive_exposure"]].sum()
    words = f"{counted(len(shown.pieces), 'completion')}. The exposure, the orange area, is {exact:.2f} s."
    if naive - exact < 0.005:
        return f"{words} No anchor is cut short by enough to matter."
    return (
        f"{words} Letting every anchor run to the end would count {naive:.2f} s, and an EM step would make "
        f"the weight {1 - exact / naive:.0%} too small."
    )


def _exposures(shown: Mechanism) -> None:
    headings = ["completion (s)", "anchor until (s)", "exposure (s)", "if never replaced (s)"]
    with st.expander("The exposure, piece by piece"):
        st.latex(r"\Lambda_e=\sum_r \frac{1-e^{-\beta\,(c_{r+1}-c_r)}}{\beta}")
        table = shown.pieces.set_axis(headings, axis=1)
        display.table(table, "Exposure by completion", titled=False, formats=dict.fromkeys(headings, "%.3f"))


def _times(unit: str) -> list[float]:
    times = []
    for word in st.session_state[layout.key(f"spikes-{unit}")].replace(",", " ").split():
        try:
            times.append(float(word))
        except ValueError:
            raise InputError(
                f"{word!r} is not a time. Give {unit}'s spikes in seconds, as in 1, 2.5, 4."
            ) from None
        if not 0 <= times[-1] <= DURATION:
            raise InputError(
                f"{unit}'s spike at {word} s is off the chart. Give times from 0 to {DURATION:g}."
            )
    if len(times) > MOST_SPIKES:
        raise InputError(f"This lesson draws at most {MOST_SPIKES} spikes a unit. Give {unit} fewer.")
    return sorted(times)


def _toggle(point: display.Point) -> None:
    if point.trace != 0:
        return
    unit = list(FIRST_SPIKES)[round(point.y)]
    times = _times(unit)
    others = [time for time in times if abs(time - point.x) > lessons.CLICK_GRID / 2]
    times = others if len(others) < len(times) else sorted([*times, point.x])
    st.session_state[layout.key(f"spikes-{unit}")] = ", ".join(f"{time:g}" for time in times)


def _reset() -> None:
    for unit, times in FIRST_SPIKES.items():
        st.session_state[layout.key(f"spikes-{unit}")] = times
