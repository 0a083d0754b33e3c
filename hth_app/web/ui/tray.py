"""The visitor's jobs, in a corner of every page."""

from collections.abc import Callable
from typing import Any

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions.definition import Definition
from hth_app.present import text
from hth_app.web import warmup
from hth_app.web.jobs.job import Job
from hth_app.web.jobs.registry import JOBS
from hth_app.web.ui import compute, display, state

_TICK_SECONDS = 0.7
_OUT_OF_DATE = "Out of date: the settings have changed since it started."


def collect(analysis: Analysis) -> None:
    """Count finished jobs among the visitor's findings, whichever page is open."""
    for job in JOBS.of(state.visitor()):
        if job.finding and job.is_current(analysis):
            compute.adopt(job.definition, analysis, job.finding)


def show(analysis: Analysis | None, link: Callable[[Definition[Any]], None]) -> None:
    """Call it once the page is drawn. `link` draws a link to where an analysis is shown."""
    session = state.session()
    # A job that ended while the page was being drawn is still awaited, so the next tick draws its result.
    awaited = {job for job in JOBS.of(state.visitor()) if job.state == "running"} | session.awaited
    session.awaited, is_tick = set(), False

    @st.fragment(run_every=_TICK_SECONDS if awaited else None)
    def cards() -> None:
        nonlocal is_tick
        jobs = JOBS.of(state.visitor())
        if is_tick and any(job.state != "running" for job in awaited):
            st.rerun()
        is_tick = True
        for job in jobs:
            if job.state == "running":
                _running(job, analysis)
            elif job.state != "cancelled" and not job.seen and job.started_by is None:
                _ended(job, analysis, link)

    cards()


def _running(job: Job, analysis: Analysis | None) -> None:
    doing = "Compiling the numerical kernels" if warmup.compiling() else job.definition.doing
    left = "" if job.seconds_left is None else f", {text.roughly(job.seconds_left)} left"
    with st.container(key=f"job-{job.name}", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.progress(job.fraction, f"{doing}… {job.fraction:.0%}{left}")
            st.button("Cancel", key=f"cancel-{job.name}", on_click=job.cancel)
        if analysis and not job.is_current(analysis):
            st.caption(_OUT_OF_DATE)


def _ended(job: Job, analysis: Analysis | None, link: Callable[[Definition[Any]], None]) -> None:
    with st.container(key=f"job-{job.name}", gap="xsmall"):
        with st.container(horizontal=True, vertical_alignment="center", wrap=False):
            st.markdown(f"{job.definition.title}: {job.state}.", width="stretch")
            if job.finding and job.is_current(analysis):
                link(job.definition)
            st.button("Dismiss", key=f"dismiss-{job.name}", on_click=setattr, args=(job, "seen", True))
        if job.problem:
            st.caption(display.prose(job.problem))
        elif analysis and not job.is_current(analysis):
            st.caption(_OUT_OF_DATE)
            same = job.analysis.loaded.digest == analysis.loaded.digest
            if same and st.button("Go back to its settings", key=f"restore-{job.name}"):
                state.session().settings = job.analysis.settings
                st.rerun()
