"""Lesson 3: set a truth, simulate it, and see what a fit recovers."""

import pandas as pd
import streamlit as st

from hth_app.present import text
from hth_app.present.figures import lessons
from hth_app.web.ui import compute, display
from hth_app.web.views.learn import layout
from hth_core.lessons.simulator import DRAWS, LABELS, Network
from hth_core.model.edges import edge_name
from hth_core.support.errors import counted

GROUPS = {edge_name(LABELS[:size]): LABELS[:size] for size in (2, 3, 4)}


def show() -> None:
    layout.introduce(
        "Here you know the truth. Four units fire at a background rate, A and B excite each other, and one "
        "group is a hyperedge. Each simulated recording is fitted with that group as its candidate, at the "
        "true β and Δ: the best case that a real analysis could meet."
    )
    controls, figure = layout.controls_and_figure()
    with controls:
        network, seed = _controls()
        if layout.send_button("Explore"):
            settings = {"candidates": (network.group,), "beta": network.beta, "delta": network.delta}
            layout.send("Explore", network.recording(seed), f"simulated-seed-{seed}", **settings)
    with figure:
        runs = compute.cached("Simulating", (network, seed), lambda progress: network.recover(seed, progress))
        display.chart(lessons.recovered(runs, seed), "True and fitted weights", titled=False)
        display.statement(_reading(runs, seed))
        if not runs["converged"].all():
            display.warnings(["Some of these fits did not converge."])
    layout.exercises(
        (
            "Set the hyperedge weight to 0. Is the fitted weight 0 too?",
            "Often, but not always. Weights cannot be negative, so noise can only push one up. A positive "
            "weight alone is no evidence of a hyperedge.",
        ),
        (
            "Keep the weight, and make the group all four units. Why does the estimate scatter?",
            "Four units seldom fire together by chance, so there are few completions to learn from. The "
            "number of completions sets the precision, far more than the number of spikes.",
        ),
        (
            "How much longer must a recording be to halve the scatter?",
            "About four times as long: the standard error falls with the square root of the completions.",
        ),
    )


def _controls() -> tuple[Network, int]:
    weight = st.slider("Hyperedge weight (1/s)", 0, 50, 20, **layout.kept("simulator-weight"))
    group = st.selectbox("Its members", list(GROUPS), 1, **layout.kept("simulator-group"))
    duration = st.select_slider(
        "Duration (s)", [15, 30, 60, 120, 240, 480], 120, **layout.kept("simulator-time")
    )
    with st.popover("More of the truth", width="stretch"):
        background = st.slider("Background (spikes/s)", 1, 20, 8, **layout.kept("simulator-background"))
        coupling = st.slider(
            "Coupling of A and B",
            0.0,
            0.7,
            0.2,
            0.05,
            help="The branching ratio α/β: spikes of one that a spike of the other causes, on average.",
            **layout.kept("simulator-coupling"),
        )
        beta = st.select_slider(
            "Decay rate β (1/s)", [10, 20, 50, 100, 200], 50, **layout.kept("simulator-beta")
        )
        delta = st.select_slider(
            "Window Δ (ms)", [2, 5, 10, 20, 50, 100], 20, **layout.kept("simulator-delta")
        )
        seed = layout.seed_input("simulator")
    network = Network(
        background=background,
        coupling=coupling,
        group=GROUPS[group],
        weight=weight,
        beta=beta,
        delta=delta / 1000,
        duration=duration,
    )
    return network, seed


def _reading(runs: pd.DataFrame, seed: int) -> str:
    edge = runs.groupby("seed").last()
    own = edge.loc[seed]
    return (
        f"This recording has {counted(own['spikes'], 'spike')} and "
        f"{counted(own['completions'], 'completion')}. The true weight of {own['truth']:g} is fitted as "
        f"{own['estimate']:.1f}, and ΔS_cand is {text.signed(own['delta_s'])}. Across {DRAWS} recordings "
        f"the weight runs from {edge['estimate'].min():.1f} to {edge['estimate'].max():.1f}, and the score "
        f"is positive in {(edge['delta_s'] > 0).sum()} of them."
    )
