"""The targets' joint likelihood with a hyperedge, and its profile in the hyperedge's weight."""

import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy

from hth_core.glm.likelihood import Prediction
from hth_core.glm.model import FlexibleModel
from hth_core.glm.optimise import Optimum, inverse_root, maximise
from hth_core.inference.episodes import Trigger
from hth_core.support.arrays import Floats, Singles
from hth_core.support.tasks import Threads

# In spikes/s. So wide a prior only keeps the weight finite where a target never answers.
_WEIGHT_SPREAD = 1000.0


class Contrast(NamedTuple):
    """The spikes that w adds, and those `expected` without it, weighted by the anchor."""

    raised: list[Prediction]
    without: list[Prediction]
    weight: float
    added: float
    expected: float


class Profile:
    """All targets' weights lie end to end, and the hyperedge's weight w comes last.

    The anchor is one more input to each target's link. It is scaled by that target's mean sensitivity to
    input, so that w is about the spikes/s that a completion adds. `null` is the best point with w = 0, and
    `best` the best of all, unless `at` has since met one that is `highest`. With `additive`, the links are
    held straight.
    """

    def __init__(self, model: FlexibleModel, trigger: Trigger, additive: bool = False) -> None:
        fits = list(Threads().map(partial(model.fit, additive=additive), trigger.targets))
        self.designs = [model.design(target) for target in trigger.targets]
        self.anchors = [trigger.anchor(design.bins) for design in self.designs]
        self._ends = np.cumsum([len(fit.weights) for fit in fits])
        self._precisions = np.concatenate([*(fit.precisions for fit in fits), [_WEIGHT_SPREAD**-2]])
        start = np.concatenate([*(fit.weights for fit in fits), [0.0]])
        self.null = Optimum(start, sum(fit.value for fit in fits), all(fit.converged for fit in fits))
        self.unraised = [
            Prediction(design, fit.weights) for design, fit in zip(self.designs, fits, strict=True)
        ]
        self.scales = tuple(input_scale(each) for each in self.unraised)
        self._inputs = [
            anchor * np.float32(scale) for anchor, scale in zip(self.anchors, self.scales, strict=True)
        ]
        self._null_root = inverse_root(self._bordered(self.unraised, [fit.information for fit in fits]))
        self.maximise_from(start, self._null_root)

    def maximise_from(self, start: Floats, root: Floats | None = None) -> None:
        """Find `best`, and what follows from it."""
        self.best = self.highest = maximise(self._objective, self._root, start, root)
        self.fitted = self.predictions(self.best.weights)
        self._best_root = inverse_root(self._information(self.fitted))
        if self.best.weights[-1] * (contrast := self.contrast(self.best.weights)).added < 0:
            self._change_sign()
        self.weight, self.standard_error = float(self.best.weights[-1]), float(self._best_root[-1, -1])
        self.best_contrast = contrast._replace(weight=self.weight)

    def _change_sign(self) -> None:
        """A bent link can fall where the anchor acts. A positive w must still be one that adds spikes."""
        self.scales, self._inputs = tuple(-each for each in self.scales), [-each for each in self._inputs]
        weights = np.r_[self.best.weights[:-1], -self.best.weights[-1]]
        self.best = self.highest = self.best._replace(weights=weights)
        for root in (self._null_root, self._best_root):
            root[:-1, -1] *= -1

    def at(self, weight: float, tolerance: float) -> Optimum:
        """The best point with w held. The search starts from the nearer of `null` and `best`."""
        near, root = self.best, self._best_root
        if abs(weight) < abs(weight - self.weight):
            near, root = self.null, self._null_root
        # The root is triangular, so without its last column it holds w and leaves the rest free.
        start = near.weights + root[:, -1] / root[-1, -1] * (weight - near.weights[-1])
        if abs(weight - near.weights[-1]) > 4 * root[-1, -1]:
            start = np.r_[near.weights[:-1], weight]
        found = maximise(
            self._objective, lambda weights: self._root(weights)[:, :-1], start, root[:, :-1], tolerance
        )
        self.highest = max(self.highest, found, key=lambda point: point.value)
        return found

    def signed_root(self, point: Optimum) -> float:
        """Of the likelihood ratio. It is positive if the best w is above that of `point`."""
        drop = max(self.best.value - point.value, 0)
        return math.copysign(math.sqrt(2 * drop), self.weight - point.weights[-1])

    def by_target(self, weights: Floats) -> list[Floats]:
        return np.split(weights, self._ends)[:-1]

    def predictions(self, weights: Floats) -> list[Prediction]:
        return list(self._predicted(weights))

    def _predicted(self, weights: Floats) -> Iterator[Prediction]:
        """One at a time, so that a design is still in the processor's cache for its gradient."""
        for design, own, anchor in zip(self.designs, self.by_target(weights), self._inputs, strict=True):
            yield Prediction(design, own, np.float32(weights[-1]) * anchor)

    def contrast(self, weights: Floats) -> Contrast:
        raised = self.fitted if weights is self.best.weights else self.predictions(weights)
        without = self.predictions(np.r_[weights[:-1], 0.0])
        added = sum(
            (a.expected - b.expected).sum(dtype=np.float64) for a, b in zip(raised, without, strict=True)
        )
        expected = sum(float(each.expected @ a) for each, a in zip(without, self.anchors, strict=True))
        return Contrast(raised, without, float(weights[-1]), float(added), expected)

    def error_of(self, contrast: Contrast, share: float) -> float:
        """With w held, the standard error of the added spikes less `share` of those expected."""
        gradient = [
            raised.project(raised.expected) - without.project(without.expected * (1 + share * anchor))
            for raised, without, anchor in zip(contrast.raised, contrast.without, self.anchors, strict=True)
        ]
        return float(np.linalg.norm(np.concatenate(gradient) @ self._best_root[:-1, :-1]))

    def spikes_a_weight(self) -> float:
        """The spikes that a small w adds, for each spike/s of it."""
        pairs = zip(self.unraised, self._inputs, strict=True)
        return sum(float(each.expected * abs(each.slopes) @ abs(anchor)) for each, anchor in pairs)

    def influences(self) -> list[Singles]:
        """By target and bin: the standard errors by which one more spike there would move the best w."""
        direction = self._best_root[:, -1]
        parts = zip(self.fitted, self.by_target(direction), self._inputs, strict=True)
        return [
            np.add(each.along(own), np.float32(direction[-1]) * anchor * each.slopes)
            for each, own, anchor in parts
        ]

    def _objective(self, weights: Floats) -> tuple[float, Floats]:
        gradient = -self._precisions * weights
        value = gradient @ weights / 2
        for end, each, anchor in zip(self._ends, self._predicted(weights), self._inputs, strict=True):
            value += each.log_likelihood
            gradient[end - len(each.design.spreads) : end] += each.gradient
            gradient[-1] += each.residuals * each.slopes @ anchor
        return value, gradient

    def _root(self, weights: Floats) -> Floats:
        return inverse_root(self._information(self.predictions(weights)))

    def _information(self, predictions: list[Prediction]) -> Floats:
        own = zip(
            Threads().map(Prediction.information, predictions), self.by_target(self._precisions), strict=True
        )
        return self._bordered(predictions, [each + np.diag(precisions) for each, precisions in own])

    def _bordered(self, predictions: list[Prediction], own: list[Floats]) -> Floats:
        """The targets' own information, with a row and a column for w."""
        information = scipy.linalg.block_diag(*own, self._precisions[-1])
        for end, each, anchor in zip(self._ends, predictions, self._inputs, strict=True):
            slopes = anchor * each.slopes
            cross = each.project(each.expected * slopes)
            information[-1, end - len(cross) : end] = information[end - len(cross) : end, -1] = cross
            information[-1, -1] += each.expected * slopes @ slopes
        return information


def input_scale(unraised: Prediction) -> float:
    """The input to the link that adds about one spike/s, on average over time."""
    return float(unraised.design.bins.exposures.sum() / max(unraised.expected @ abs(unraised.slopes), 1e-9))
