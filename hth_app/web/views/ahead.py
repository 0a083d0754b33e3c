"""What Explore works out while a slider is held."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

import streamlit as st

from hth_app.analysis.selection import Analysis
from hth_app.definitions import effects
from hth_app.definitions.definition import Definition, Work
from hth_app.definitions.fit import FIT
from hth_app.definitions.windows import WINDOWS
from hth_app.web.head_start import HeadStart, Steps
from hth_app.web.ui import asking, compute, model_controls
from hth_core import Effects

Result = TypeVar("Result")

# The steps, named as they stand beside a progress bar.
FITTING, JUDGING, PREDICTING, SCORING = (
    FIT.doing,
    effects.EFFECTS.doing,
    "Predicting the response",
    WINDOWS.doing,
)


def arrive(analysis: Analysis) -> None:
    _head_start().arrive(analysis, compute.work_elsewhere())


def wait(step: str) -> None:
    if waiting := _head_start().underway(step):
        compute.with_progress(step, waiting)


def listener() -> Callable[[str, str], None]:
    """It takes a slider and the label of its stop, on any thread."""
    head_start = _head_start()

    def hold(slider: str, label: str) -> None:
        if value := model_controls.STOPS.get(slider, {}).get(label):
            head_start.hold(slider, value)

    return hold


def _head_start() -> HeadStart:
    return st.session_state.setdefault("head start", HeadStart(_STEPS))


def _if_quick(definition: Definition[Result], analysis: Analysis, work: Work) -> Result | None:
    is_quick = definition.seconds(definition.prepared(analysis), work) <= asking.JOB_ABOVE_SECONDS
    return work.find(definition, analysis).result if is_quick else None


def _verdict(analysis: Analysis, work: Work) -> Effects | None:
    return _if_quick(effects.EFFECTS, analysis, work) if analysis.candidates else None


def _response(analysis: Analysis, work: Work) -> None:
    if result := _verdict(analysis, work):
        result.response(effects.leading_row(result))


_STEPS: Steps = {
    FITTING: partial(_if_quick, FIT),
    JUDGING: _verdict,
    PREDICTING: _response,
    SCORING: partial(_if_quick, WINDOWS),
}
