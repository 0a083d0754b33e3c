"""Lesson 2: EM one step at a time, with the responsibilities shifting."""

import streamlit as st

from hth_app.present.figures import lessons
from hth_app.web.ui import compute, display
from hth_app.web.views.learn import layout
from hth_core.lessons.em_steps import EmSteps, em_steps
from hth_core.studies.convergence import EM_STEPS
from hth_core.studies.replicates import PAIR

SPIKES_SHOWN = 70


def show() -> None:
    layout.introduce(
        "No spike says what caused it. The E-step shares each spike among its possible sources, in "
        "proportion to what each adds to the rate at that moment. The M-step sets each weight to the "
        "spikes it was given, divided by its exposure. Then the two repeat."
    )
    controls, figure = layout.controls_and_figure()
    with controls:
        step = st.slider("EM step", 0, EM_STEPS, **layout.kept("em-step"))
        with st.container(horizontal=True):
            st.button("Back", on_click=_move, args=(-1,), disabled=step == 0)
            st.button("Next step", on_click=_move, args=(1,), disabled=step == EM_STEPS, type="primary")
        start = st.select_slider(
            "Starting hyperedge weight",
            [0.0, 0.001, 0.01, 0.1, 1.0, 2.0],
            1.0,
            "{:g}".format,
            help="In 1/s. Every other weight starts at 0.1.",
            **layout.kept("em-start"),
        )
        seed = layout.seed_input("em")
    with figure:
        steps = compute.cached("Stepping through EM", (start, seed), lambda _: em_steps(start, seed))
        spikes = steps.responsibilities[step]
        members = spikes[spikes["unit"].isin(PAIR)].head(SPIKES_SHOWN)
        display.chart(lessons.em_step(steps, step, members), "EM step by step", titled=False)
        display.statement(_reading(steps, step))
        display.notes(
            [
                f"Each bar is one of the first {SPIKES_SHOWN} spikes of units 0 and 1. The network is the "
                "paper's Syn01, run for longer. Its true weights are 0.3 for the background of unit 1, 0.3 "
                "for the pairwise 2 → 0, and 0.4 for the hyperedge 0 + 1; the lines show their estimates."
            ]
        )
    layout.exercises(
        (
            "Start the hyperedge at 0.001. Does EM end somewhere else?",
            "No, it only takes longer. With β and Δ fixed the log-likelihood is concave, so every positive "
            "start climbs to the same optimum.",
        ),
        (
            "Now start it at exactly 0. Why does it never move?",
            "A source with no weight gets no responsibility, and so no weight in the next step. The "
            "likelihood stops rising short of the optimum: standing still is not the same as having "
            "arrived.",
        ),
        (
            "Why does the weight not end at the true 0.4?",
            "EM finds the best fit to these spikes, and other spikes have another best fit. Change "
            "the seed to see how much it varies. Syn01, in lesson 5, measures that.",
        ),
    )


def _reading(steps: EmSteps, step: int) -> str:
    given = steps.responsibilities[step]["hyperedge"].sum()
    exposure, best = steps.converged.edges[["exposure", "weight"]].iloc[0]
    return (
        f"At a weight of {steps.weights['α(0,1)'][step]:.3f}, the E-step gives the hyperedge {given:.1f} "
        f"spikes. The M-step makes it {given:.1f} ÷ ({len(PAIR)} members × {exposure:.1f} s) = "
        f"{given / (len(PAIR) * exposure):.3f}. The best fit has {best:.3f}, and is "
        f"{steps.shortfall[step]:.3g} nats higher."
    )


def _move(by: int) -> None:
    step = layout.key("em-step")
    st.session_state[step] = min(max(st.session_state[step] + by, 0), EM_STEPS)
