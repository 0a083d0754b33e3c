"""What every lesson has: controls beside a figure, things to try, and a way on to the other pages."""

from typing import Any

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

from hth_app.web.ui import display, state
from hth_app.web.ui.shell import PAGES
from hth_core import Recording

MOST_SEED = 1_000_000


def key(name: str) -> str:
    return f"learn-{name}"


def kept(name: str) -> dict[str, Any]:
    """Keywords for a widget whose value outlives a visit to another lesson or page."""
    return {"key": key(name), "persist_state": "session"}


def introduce(words: str) -> None:
    st.markdown(display.prose(words))


def controls_and_figure() -> tuple[DeltaGenerator, DeltaGenerator]:
    controls, figure = st.columns([1, 2.7], gap="medium")
    return controls, figure


def seed_input(name: str) -> int:
    help = "Another seed draws other spikes from the same truth. The same seed gives the same spikes."
    return st.number_input("Seed", 0, MOST_SEED, 0, help=help, **kept(f"{name}-seed"))


def exercises(*pairs: tuple[str, str]) -> None:
    """Questions for a class, each with its answer folded away."""
    display.heading("Try this")
    for question, answer in pairs:
        st.expander(display.prose(question)).markdown(display.prose(answer))


def send_button(page: str) -> bool:
    help = "Opens these spikes as if you had uploaded them, in place of the recording that is open now."
    return st.button(f"Send to {page}", icon=":material/arrow_forward:", help=help)


def send(page: str, recording: Recording, name: str, **settings: Any) -> None:
    state.open_recording(recording, name, **settings)
    st.switch_page(PAGES[page][0])
