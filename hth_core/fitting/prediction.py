"""Carry a model that was fitted to the start of a window on to the rest of it."""

from dataclasses import replace

import numpy as np

from hth_core.fitting.result import CandidateFit
from hth_core.model.baseline import Baseline, dead_times
from hth_core.model.likelihood import log_likelihood_of
from hth_core.model.parameters import Model
from hth_core.model.steps import Drive, Steps
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import frozen


def predicted_gain(trained: CandidateFit, window: Recording, start: float) -> float:
    """What the hyperedges add to the log-likelihood of the window from `start` on, with history kept."""
    solution, design = trained.solution, trained.solution.design
    targets = sorted({target for term in solution.terms for target in term.targets})
    edges = dict(zip(trained.candidates, solution.term_weights.tolist(), strict=True))
    with_edges, without = (
        log_likelihood_of(
            targets, for_prediction(model, trained.baseline, trained.recording, window), window, start
        )
        for model in (
            design.model(solution.weights, trained.delta, edges),
            design.model(trained.pairwise_solution.weights, trained.delta, {}),
        )
    )
    return with_edges - without


def for_prediction(model: Model, baseline: Baseline, training: Recording, window: Recording) -> Model:
    """The model with a background for the whole window, and no unforeseen spike impossible."""
    dead = None if model.dead_times is None else np.minimum(model.dead_times, dead_times(window))
    drives = tuple(_extended(drive, baseline, training, window) for drive in model.drives)
    return replace(model, mu=np.maximum(model.mu, 1 / training.duration), drives=drives, dead_times=dead)


def _extended(drive: Drive, baseline: Baseline, training: Recording, window: Recording) -> Drive:
    """A stimulus keeps repeating. Time after the drift steps, and a trial bin never seen, get the mean.

    The fit leaves an unseen bin at 0, which means nothing, since it splits the level between μ and the bins
    arbitrarily. The last drift step rests on too few spikes to stand for all that follows.
    """
    steps, seconds = drive.steps, drive.steps.occupancy(training.segments)
    if steps.name == "drift":
        cuts, bins = np.r_[steps.cuts, training.t_stop], np.r_[steps.bins, steps.count]
        steps = Steps(steps.name, frozen(cuts), frozen(bins, np.int32), steps.count + 1)
    if steps.name == "stimulus" and baseline.trial_length and baseline.trial_bin:
        steps = Steps.periodic(window.t_start, window.t_stop, baseline.trial_length, baseline.trial_bin)
    rates = np.repeat((drive.rates @ seconds / seconds.sum())[:, None], steps.count, axis=1)
    seen = np.flatnonzero(seconds > 1e-9)
    rates[:, seen] = drive.rates[:, seen]
    return Drive(steps, rates)
