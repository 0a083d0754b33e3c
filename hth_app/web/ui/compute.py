"""Cached work with a progress bar. Work for a run that has been superseded stops at its next report."""

import threading
import time
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import streamlit as st

from hth_app.analysis.selection import Analysis, recording_key
from hth_app.present import text
from hth_app.web import warmup
from hth_app.web.cache import Cache
from hth_app.web.ui.state import session
from hth_core import Fit, WindowScores
from hth_core.fitting.default_beta import BetaChoice
from hth_core.support.tasks import Progress

Result = TypeVar("Result")

_CACHE = Cache(most_bytes=768 * 2**20)
_QUIET_SECONDS, _REDRAW_SECONDS = 0.4, 0.15
_run = threading.local()


def reserve_progress_slot() -> None:
    """Progress always shows in one place, so charts do not shift when it comes and goes."""
    _run.slot = st.container(key="progress").empty()


def cached(label: str, key: Hashable, work: Callable[[Progress], Result]) -> Result:
    """The result of `work(progress)`, stored under the label and key for all visitors.

    The key must hold everything the result depends on: `analysis.key` or `recording_key(...)`, and the rest.
    """
    return _CACHE.get((label, key), lambda: with_progress(label, work))


def stored(label: str, key: Hashable) -> Any:
    """What `cached` already holds, or None. For work that waits for a button."""
    return _CACHE.peek((label, key))


def with_progress(label: str, work: Callable[[Progress], Result]) -> Result:
    slot = getattr(_run, "slot", None) or st.empty()
    began = time.monotonic()
    due, shown = began + _QUIET_SECONDS, False

    def report(fraction: float) -> None:
        nonlocal due, shown
        if time.monotonic() >= due:
            doing = "Compiling the numerical kernels, which happens once" if warmup.compiling() else label
            left = text.time_left(time.monotonic() - began, fraction)
            slot.progress(min(max(fraction, 0.0), 1.0), f"{doing}… {left}".strip())
            due, shown = time.monotonic() + _REDRAW_SECONDS, True

    try:
        warmup.wait(lambda: report(0.0))
        return work(report)
    finally:
        if shown:
            slot.empty()


def current_fit(analysis: Analysis) -> Fit:
    return _from_last("Fitting", analysis.key, analysis.fit)


def window_scores(analysis: Analysis) -> WindowScores:
    key = analysis.key, *analysis.window_options.values()
    return _from_last("Scoring windows", key, analysis.score_windows)


def best_beta(analysis: Analysis) -> BetaChoice:
    key = recording_key(analysis.recording), analysis.settings.self_excitation
    return cached("Finding the best β", key, analysis.best_beta)


def _from_last(label: str, key: Hashable, work: Callable[[Any, Progress], Result]) -> Result:
    """Start from this visitor's last result, which also outlives the shared cache."""
    kept = session().kept
    last_key, last = kept.get(label, (None, None))
    if last_key != key:
        kept[label] = key, cached(label, key, lambda progress: work(last, progress))
    return kept[label][1]
