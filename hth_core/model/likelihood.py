"""The exact log-likelihood of given parameters."""

from collections.abc import Sequence

import numpy as np

from hth_core.model.anchors import anchor_term
from hth_core.model.design import Design
from hth_core.model.parameters import Model, as_model
from hth_core.spikes.recording import Recording, as_recording
from hth_core.support.errors import finite
from hth_core.support.tasks import checkpoint


def log_likelihood(model: Model, recording: Recording, *, start: float | None = None) -> float:
    """The exact log-likelihood in nats. It is -inf if the model gives some spike no chance.

    Args:
        model: The parameters.
        recording: Spikes of the model's units, in the same order.
        start: A time in seconds. Only spikes and exposure from then on count, while earlier spikes
            remain as history.

    Example:
        >>> from hth_core import Model, Recording, log_likelihood
        >>> steady = Model(["a"], mu=1.0, alpha=0.0, beta=50.0)
        >>> log_likelihood(steady, Recording.from_trains({"a": [0.5, 1.5]}, 0.0, 3.0))  # 2 log 1 − 3
        -3.0
    """
    model, recording = as_model(model), as_recording(recording).jointly_observed()
    return log_likelihood_of(range(len(recording.labels)), model, recording, start)


def log_likelihood_of(
    targets: Sequence[int], model: Model, recording: Recording, start: float | None
) -> float:
    """Some units' part of `log_likelihood`."""
    if (
        start is None
        or (isinstance(start, float) and start == -np.inf)
        or finite("start", start) <= recording.t_start
    ):
        return _log_intensities_less_compensator(targets, model, recording, -np.inf)
    # What comes before `start` does not depend on what follows, so its compensator can be taken off.
    history = _log_intensities_less_compensator(targets, model, recording.select(stop=start), np.inf)
    return _log_intensities_less_compensator(targets, model, recording, start) - history


def _log_intensities_less_compensator(
    targets: Sequence[int], model: Model, recording: Recording, first_spike: float
) -> float:
    design = Design.of_model(recording, model)
    terms = [
        (anchor_term(recording, edge, model.delta, model.beta), weight)
        for edge, weight in model.edges.items()
    ]
    total = 0.0
    for target, weights in zip(targets, design.weights(model)[list(targets)], strict=True):
        checkpoint()
        intensity = design.intensity(target, weights)
        total -= weights @ design.exposure(target)
        for term, weight in terms:
            if target in term.targets:
                intensity += weight * term.column(target)
                total -= weight * term.exposure(design.dead(target))
        with np.errstate(divide="ignore"):
            total += np.log(intensity[design.events.train(target) >= first_spike]).sum()
    return float(total)
