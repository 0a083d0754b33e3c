"""Fit one target by penalised likelihood, with each block's prior variance learned (MacKay 1992).

The learned link makes the problem non-concave, so there is no certificate.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from cachetools import LRUCache, cached

from hth_core.glm.design import Design, behaviour_name
from hth_core.glm.likelihood import Prediction
from hth_core.glm.link import LINK_SPREADS, LINK_WEIGHTS
from hth_core.glm.optimise import Optimum, inverse_root, maximise
from hth_core.support.arrays import Floats

# The variances are learned this many times, and the link is held straight for the first.
ROUNDS = 4
# The usual spread counts for this many well-measured weights when a block's own is learned.
_PRIOR_WEIGHTS = 1.0
# Shrinking a strong block biases the excess, so one that is over this many times its usual variance gets a
# prior that is wider still, up to the second factor.
_STRONG, _MOST_WIDENING = 10.0, 30.0
# A link left to grow would bend wildly to mend what the columns cannot.
_WIDEST_LINK = 100.0
# A link with this prior precision cannot move.
_HELD = 1e12


@dataclass(frozen=True, eq=False)
class TargetFit:
    """`precisions` are those of the weights' normal priors, and `information` includes them.

    `value` is the penalised log-likelihood. By covariate's block, `importance` is Wald's χ² as a z-score.
    """

    weights: Floats
    precisions: Floats
    information: Floats
    value: float
    importance: dict[str, float]
    converged: bool


class Round(NamedTuple):
    """The best weights under given priors. `information` is the spikes' alone."""

    optimum: Optimum
    precisions: Floats
    information: Floats

    def uncertainty(self) -> tuple[Floats, Floats]:
        """A root of the weights' covariance, and each weight's effective degrees of freedom."""
        root = inverse_root(self.information + np.diag(self.precisions))
        return root, np.maximum(1 - self.precisions * np.square(root).sum(axis=1), 0)


def first_round(design: Design) -> Round:
    """With the usual priors and a straight link."""
    weights, predict = np.zeros(len(design.spreads)), _predictor(design)
    return _round(predict, _straight(design.spreads**-2), weights, predict(weights).information())


def fit_target(
    design: Design, additive: bool = False, rounds: int = ROUNDS, first: Round | None = None
) -> TargetFit:
    """`additive` holds the link straight, so that effects add. Fewer `rounds` give a rough fit."""
    last, predict = first or first_round(design), _predictor(design)
    for _ in range(rounds):
        weights = last.optimum.weights
        precisions = _learned_precisions(design, weights, last.uncertainty()[1])
        last = _round(predict, _straight(precisions) if additive else precisions, weights, last.information)
    (weights, value, converged), precisions, information = last
    root, freedom = last.uncertainty()
    importance = {
        name: _importance(weights[at], root[at], freedom[at].sum())
        for name, at in design.places.items()
        if name.startswith(behaviour_name(""))
    }
    return TargetFit(weights, precisions, information + np.diag(precisions), value, importance, converged)


def _predictor(design: Design) -> Callable[[Floats], Prediction]:
    """It keeps its last answer, since a round mostly ends, and the next begins, at the last point tried."""
    return cached(LRUCache(1), key=np.ndarray.tobytes)(lambda weights: Prediction(design, weights))


def _round(
    predict: Callable[[Floats], Prediction], precisions: Floats, start: Floats, information: Floats
) -> Round:
    def objective(weights: Floats) -> tuple[float, Floats]:
        found, pull = predict(weights), precisions * weights
        return found.log_likelihood - float(pull @ weights) / 2, found.gradient - pull

    def root_at(weights: Floats) -> Floats:
        return inverse_root(predict(weights).information() + np.diag(precisions))

    best = maximise(objective, root_at, start, inverse_root(information + np.diag(precisions)))
    return Round(best, precisions, predict(best.weights).information())


def _straight(precisions: Floats) -> Floats:
    return np.concatenate([precisions[:-LINK_WEIGHTS], np.full(LINK_WEIGHTS, _HELD)])


def _importance(weights: Floats, root: Floats, freedom: float) -> float:
    wald = np.square(weights @ inverse_root(root @ root.T)).sum()
    return float((wald - freedom) / np.sqrt(2 * freedom + 2))


def _learned_precisions(design: Design, weights: Floats, freedom: Floats) -> Floats:
    """A block's variance is the sum of its weights' squares over its effective degrees of freedom."""
    squares, variances = (weights / design.spreads) ** 2, design.spreads**2
    for name, place in design.places.items():
        ratio = (squares[place].sum() + _PRIOR_WEIGHTS) / (freedom[place].sum() + _PRIOR_WEIGHTS)
        widened = ratio * np.clip(ratio / _STRONG, 1, _MOST_WIDENING)
        variances[place] *= min(ratio, _WIDEST_LINK) if name in LINK_SPREADS else widened
    return 1 / variances
