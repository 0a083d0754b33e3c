"""The Learn page: short lessons on simulated spikes. Only the open lesson computes."""

import streamlit as st

from hth_app.web.views.learn import em, mechanism, simulator, studies, traps
from hth_app.web.views.learn.layout import kept

LESSONS = {
    "1 · The mechanism": mechanism.show,
    "2 · EM step by step": em.show,
    "3 · Simulator": simulator.show,
    "4 · How it misleads": traps.show,
    "5 · The paper’s studies": studies.show,
}


def show() -> None:
    lesson = st.segmented_control(
        "Lesson",
        list(LESSONS),
        default=next(iter(LESSONS)),
        required=True,
        label_visibility="collapsed",
        width="stretch",
        **kept("lesson"),
    )
    LESSONS[lesson]()
    st.caption(
        "Lessons use their own simulated spikes. The sidebar's recording and settings do not affect them."
    )
