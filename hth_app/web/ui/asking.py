"""A finding for a page: quick work is done in place, longer work is a job, and long work asks first."""

from typing import TypeVar

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions.definition import Definition, Finding
from hth_app.present import text
from hth_app.web.jobs.job import Job
from hth_app.web.jobs.registry import JOBS
from hth_app.web.jobs.threads import FOREGROUND
from hth_app.web.ui import compute, display, state

Result = TypeVar("Result")

JOB_ABOVE_SECONDS, ASK_ABOVE_SECONDS = 1.0, 10.0
PATIENCE_SECONDS = 0.8  # a page waits this long for a job that it has just started


def obtain(
    definition: Definition[Result],
    analysis: Analysis,
    button: str = "",
    *,
    live: bool = False,
    key: str = "run",
) -> Finding[Result] | None:
    """The finding, or None while the page shows a button for it or says that it is under way.

    button: wait for a button with this label, however quick the work is.
    live: it follows the sliders, so it is done in place unless it must ask.
    """
    job = _job_for(definition, analysis)
    # Read first, so that a job which ends just now is awaited and not offered again.
    was_running = job is not None and job.state == "running"
    if found := _collect(definition, analysis, job):
        return found
    place = st.empty()
    if not job or not was_running:
        seconds = definition.seconds(definition.prepared(analysis), compute.work())
        asks = bool(button or job) or seconds > ASK_ABOVE_SECONDS
        if not asks and (live or seconds <= JOB_ABOVE_SECONDS):
            return compute.find(definition, analysis)
        with place.container():
            if asks and not _offer(definition, button, seconds, job, key):
                return None
            new = Job(definition, analysis, seconds, None if asks else state.session().tab)
            if not (job := _start(new)):
                return None
        place.empty()
        with FOREGROUND.waiting():
            job.ended.wait(PATIENCE_SECONDS)
        if found := _collect(definition, analysis, job):
            return found
    if job.state == "failed":
        with place:
            _show_failure(job)
    else:
        with place.container(key=f"awaited-{key}-{text.file_stem(definition.command)}"):
            state.session().awaited.add(job)
            st.info(
                f"{definition.doing}… It carries on if you go to another page.", icon=":material/hourglass:"
            )
    return None


def must_ask(definition: Definition[Result], analysis: Analysis) -> bool:
    """Whether it is still to be done, and too long to start unasked."""
    work = compute.work()
    if work.recall(definition, analysis):
        return False
    return definition.seconds(definition.prepared(analysis), work) > ASK_ABOVE_SECONDS


def _job_for(definition: Definition[Result], analysis: Analysis) -> Job | None:
    """The latest job for these settings. One that this tab started unasked, for others, makes way."""
    key, tab, wanted = definition.key(analysis), state.session().tab, None
    for job in JOBS.of(state.visitor()):
        if job.key == key:
            wanted = None if job.superseded else job
        elif job.definition is definition and job.started_by == tab and job.state == "running":
            job.superseded = True
            job.cancel()
    return wanted


def _collect(definition: Definition[Result], analysis: Analysis, job: Job | None) -> Finding[Result] | None:
    if found := compute.adopt(definition, analysis, job.finding if job else None):
        if job:
            job.seen = True
            job.cancel()  # if it is still running, another visitor's has finished first
        return found
    return None


def _offer(definition: Definition[Result], label: str, seconds: float, last: Job | None, key: str) -> bool:
    if last and last.state == "failed":
        _show_failure(last)
    words = ["It was cancelled."] if last and last.state == "cancelled" else []
    if seconds > ASK_ABOVE_SECONDS:
        words.append(
            f"{definition.doing} may take {text.roughly(seconds)}. Fewer units or a shorter span is quicker."
        )
    with st.container(horizontal=True, vertical_alignment="center"):
        pressed = st.button(
            label or f"Run: {definition.title}",
            key=f"{key} {definition.command}",
            type="primary",
            icon=":material/play_arrow:",
        )
        if words:
            st.caption(" ".join(words))
    return pressed


def _start(job: Job) -> Job | None:
    with display.errors_in_place():
        return JOBS.start(state.visitor(), job, compute.work())
    return None


def _show_failure(job: Job) -> None:
    job.seen = True
    st.error(display.prose(job.problem), icon=":material/error:")
