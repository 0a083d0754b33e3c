"""Lesson 4: four ways to find a hyperedge that is not there, each with its remedy."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import streamlit as st

from hth_app.present import text
from hth_app.present.figures import lessons
from hth_app.web.ui import compute, display
from hth_app.web.views.learn import layout
from hth_core.lessons import early_stopping
from hth_core.lessons.traps import CANDIDATE, DELTA, PLANTED_WEIGHT, TRAPS, Case


@dataclass(frozen=True)
class Wording:
    introduction: str
    control: str
    careless: str
    remedied: str
    exercises: tuple[tuple[str, str], ...]


WORDING = {
    "wrong_beta": Wording(
        "A and B excite themselves and each other, and the effect fades at β = 50/s. Fit them at another β "
        "and the pairwise terms have the wrong shape, so the hyperedge is drafted in to patch it. The "
        "strong baseline gives both models pairwise terms at five more timescales.",
        "Fitted β (1/s)",
        "one timescale",
        "the strong baseline",
        (
            (
                "Would you choose the β with the highest ΔS_cand?",
                "No. The score is highest where the pairwise model fits worst, as the lower panel shows. "
                "Choose β by the likelihood, which is what the other pages do by default.",
            ),
            (
                "Plant a real hyperedge. Does the strong baseline find it at every β?",
                "Not at a β far too slow. The hyperedge term still fades at the β you chose, so at a very "
                "wrong one it misses what is there. The baseline removes false scores; it does not excuse β.",
            ),
        ),
    ),
    "bursting": Wording(
        "Four independent units fire in bursts. With self-excitation held at 0, the pairwise model cannot "
        "say that A follows A. The hyperedge can: a spike of A that completes A + B raises the rate of A "
        "itself.",
        "Burstiness (further spikes a spike causes)",
        "self-excitation at 0",
        "self-excitation fitted",
        (
            (
                "How little bursting is enough to mislead?",
                "At 0.2, one further spike for every five, the score is usually positive already. Many real "
                "neurons burst, which is why the other pages fit self-excitation by default.",
            ),
            (
                "Plant a real hyperedge. Does fitting self-excitation explain it away?",
                "No. The score falls by what the bursts had lent it, and stays positive.",
            ),
        ),
    ),
    "shared_stimulus": Wording(
        "Four independent units all respond to a flash that lasts 0.2 s and comes every 2 s. When A and B "
        "fire together the flash is probably on, so more spikes follow: a prediction with no interaction "
        "behind it. The strong baseline, told the trial length, lets the background follow the flash.",
        "Response to the flash (spikes/s)",
        "a constant background",
        "the strong baseline",
        (
            (
                "Why do the pairwise terms not absorb the flash?",
                "They absorb much of it, and nearly all of a weak response. But they only add up, and a "
                "coincidence says more about the flash than its two spikes do apart. The hyperedge takes "
                "that excess.",
            ),
            (
                "What if the shared drive were a brain state, with no trial marks?",
                "Then this remedy has nothing to follow. A hidden shared state can look just like a "
                "hyperedge, so even a score that survives these controls is not proof of a mechanism.",
            ),
        ),
    ),
}


def show() -> None:
    traps: dict[str, Callable[[], None]] = {
        "Stopping EM early": _early_stopping,
        "A wrong β": partial(_trap, "wrong_beta"),
        "Bursting": partial(_trap, "bursting"),
        "A shared stimulus": partial(_trap, "shared_stimulus"),
    }
    chosen = st.radio(
        "Trap", list(traps), horizontal=True, label_visibility="collapsed", **layout.kept("trap")
    )
    traps[chosen]()


def _early_stopping() -> None:
    layout.introduce(
        "Ten independent Poisson trains: there is nothing to find. Give the pairwise model some EM steps, "
        "then add the hyperedge A + B and take as many again from where it stopped. The second model has "
        "had twice the steps, and the score counts them as the hyperedge's gain."
    )
    controls, figure = layout.controls_and_figure()
    with controls:
        choices = [5, 10, 20, 50, 100, 200, 500]
        steps = st.select_slider("EM steps for each model", choices, 20, **layout.kept("early-steps"))
        seed = layout.seed_input("trap")
    with figure:
        staged = compute.cached(
            "Stopping EM early",
            (steps, seed),
            lambda _: early_stopping.staged_fit(early_stopping.independent_trains(seed), [CANDIDATE], steps),
        )
        display.chart(lessons.staged_climb(staged), "Stopping EM early", titled=False)
        display.statement(
            f"There is no hyperedge. ΔS_cand is {text.signed(staged.delta_s)} after {steps} + {steps} "
            f"steps, and {text.signed(staged.converged.delta_s)} with both models converged."
        )
    layout.exercises(
        (
            "What does the dotted line show?",
            "The pairwise model, given the same further steps. It gains as much, so the gain came from the "
            "steps and not from the hyperedge.",
        ),
        (
            "How can you know that a fit has gone far enough?",
            "Not from a step count. The other pages finish each fit with Newton steps, and stop when a bound "
            "proves it to be within 0.001 nats of its optimum. They warn you if it is not.",
        ),
    )


def _trap(name: str) -> None:
    trap, words = TRAPS[name], WORDING[name]
    layout.introduce(words.introduction)
    controls, figure = layout.controls_and_figure()
    with controls:
        level = st.select_slider(words.control, trap.levels, trap.typical, **layout.kept(f"{name}-level"))
        help = f"Adds A + B to the truth, with a weight of {PLANTED_WEIGHT:g}/s."
        planted = st.toggle("Plant a real hyperedge", help=help, **layout.kept("trap-planted"))
        seed = layout.seed_input("trap")
        for page in ("Explore", "Evidence"):
            if layout.send_button(page):
                case = trap.case(level, seed, planted)
                stem = f"{name.replace('_', '-')}{'-planted' * planted}-seed-{seed}"
                layout.send(page, case.recording, stem, **_settings(case))
    with figure:
        scores = compute.cached(
            "Fitting the trap", (name, seed, planted), partial(trap.scores, seed, planted)
        )
        names = words.careless, words.remedied
        shown = lessons.trap_scores(scores, level, words.control, names, likelihood=name == "wrong_beta")
        display.chart(shown, f"The trap of {name.replace('_', ' ')}", titled=False)
        careless, remedied = scores.loc[level, ["careless", "remedied"]]
        display.statement(
            f"{'The hyperedge is real' if planted else 'There is no hyperedge'}. ΔS_cand is "
            f"{text.signed(careless)} with {words.careless}, and {text.signed(remedied)} with "
            f"{words.remedied}."
        )
        if not scores["converged"].all():
            display.warnings(["Some of these fits did not converge."])
    layout.exercises(*words.exercises)


def _settings(case: Case) -> dict[str, Any]:
    """The careless settings, so the trap is still set. The trial length waits for the strong baseline."""
    return {
        "candidates": (CANDIDATE,),
        "beta": case.beta,
        "delta": DELTA,
        "self_excitation": case.self_excitation,
        "trial_length": case.trial_length,
    }
