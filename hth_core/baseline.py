"""What the model holds besides hyperedges."""

from dataclasses import dataclass

import numpy as np

from hth_core import intervals
from hth_core.arrays import Floats
from hth_core.errors import InputError, positive, whole
from hth_core.recording import Recording
from hth_core.steps import Steps


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """Controls added to the paper's constant background and single pairwise timescale.

    timescales: further decay rates, in 1/s, each with its own pairwise matrix.
    trial_bin: the bin width, in seconds, of a background that follows trial time.
    trial_length: the stimulus period in seconds, used in place of the recording's trial marks.
    drift_steps: the number of steps in a background that changes across the recording.
    dead_time: take each unit's shortest interval out of the exposure after each of its spikes.
    """

    timescales: tuple[float, ...] = ()
    trial_bin: float | None = None
    trial_length: float | None = None
    drift_steps: int = 1
    dead_time: bool = False

    def __post_init__(self) -> None:
        rates = tuple(sorted({positive("A timescale", rate) for rate in self.timescales}))
        object.__setattr__(self, "timescales", rates)
        whole("drift_steps", self.drift_steps)
        if self.trial_length is not None and self.trial_bin is None:
            raise InputError("A trial length needs a bin width too. Give trial_bin, in seconds.")


def background_steps(baseline: Baseline, recording: Recording) -> tuple[Steps, ...]:
    """The step functions that a baseline's background follows on one recording."""
    steps = []
    if baseline.trial_bin is not None:
        if baseline.trial_length is not None:
            span = recording.t_start, recording.t_stop
            steps.append(Steps.periodic(*span, baseline.trial_length, baseline.trial_bin))
        elif recording.trials is not None:
            steps.append(Steps.in_trials(recording.trials, baseline.trial_bin))
        else:
            raise InputError("This recording has no trial marks. Give the trial length, in seconds.")
    if baseline.drift_steps > 1:
        steps.append(Steps.across(recording.segments, baseline.drift_steps))
    return tuple(steps)


def dead_times(recording: Recording) -> Floats:
    """Each unit's dead time in seconds, from its shortest interval."""
    estimates = np.zeros(len(recording.labels))
    for unit, train in enumerate(recording.trains.values()):
        gaps = np.diff(train)[np.diff(intervals.locate(recording.segments, train)) == 0]
        if len(gaps) > 1:
            # The shortest of n intervals overshoots the dead time by about 1/n of the mean excess.
            shortest = gaps.min()
            overshoot = (gaps.mean() - shortest) / (len(gaps) - 1)
            estimates[unit] = max(shortest - max(overshoot, 1e-3 * shortest), 0.0)
    return estimates
