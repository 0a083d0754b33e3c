"""The likelihood of a hyperedge's weight, with the flexible model's own weights free to give way.

The rate is the flexible model's plus gate × (w × anchor + v × pooled anchor). The gate closes where a target
can hardly fire, as just after its own spike. Rows that an anchor reaches enter exactly, and all other rows
through the fit's second-order expansion.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

from hth_core.evidence.trigger import Trigger
from hth_core.flexible.expansion import Expansion
from hth_core.flexible.regression import Regression
from hth_core.support.arrays import Floats, Singles
from hth_core.support.tasks import checkpoint

# An anchor below this is treated as over.
FAINT = 0.02
# The prior spread of v, as a share of the typical rate after completions.
POOLED_SPREAD = 0.12
# Where v can hardly be told from w, its prior narrows until it adds at most this share to w's variance.
POOLED_COST = 0.45


def gate(regression: Regression, among: Regression) -> Singles:
    """How readily the target answers any input, over its mean `among` the fitted rows. At most 1."""
    ready, usual = (np.exp(each.log_rates) * np.maximum(each.slopes, 0) for each in (regression, among))
    seconds = among.sample.seconds
    return np.minimum(ready * (seconds.sum() / max(usual @ seconds, 1e-20)), 1)


def raised(log_rates: Singles, added: Singles) -> tuple[Singles, Singles, Singles]:
    """The log of the rate plus `added`, and its slopes in both. Taking away shrinks the rate towards 0."""
    inverse = np.exp(-np.maximum(log_rates, -30))
    share = np.maximum(added * inverse, -30)
    above = 1 + np.maximum(share, 0)
    return log_rates + np.log(above) + np.minimum(share, 0), 1 - share / above, inverse / above


class Reached:
    """The rows of one target that an anchor reaches."""

    def __init__(self, expansion: Expansion, trigger: Trigger) -> None:
        self.expansion, regression = expansion, expansion.regression
        sample = regression.sample
        both = np.array([term.at(sample.times) for term in (trigger.anchor, trigger.pooled)], np.float32)
        both[both < FAINT] = 0
        rows = np.flatnonzero(both.any(axis=0))
        self.log_rates, self.anchor = regression.log_rates[rows], both[0, rows]
        self.signals = both[:, rows] * gate(regression, regression)[rows]
        self.is_spike, self.log_density = sample.is_spike[rows], sample.log_density[rows]
        self.residuals, self.variances = self.is_spike - regression.chances[rows], regression.variances[rows]
        self.seconds = sample.seconds[rows]
        self.episodes = trigger.episode_of(sample.times[rows])
        self.mean_rate = float(sample.features.rates[sample.features.target])
        self.jacobian = regression.jacobian(rows)
        self._at_rest = self._likelihoods(self.log_rates)[0]

    def shift(self, move: Floats) -> Singles:
        return (self.expansion.whitening @ move).astype(np.float32) @ self.jacobian

    def whitened(self, values: Singles) -> Floats:
        return (self.jacobian @ values) @ self.expansion.whitening

    def gain(self, weights: Floats, move: Floats) -> tuple[float, Floats, Floats]:
        """In nats over the fit as it stands, with the gradients in (w, v) and in the move."""
        shift = self.shift(move)
        log_rates, by_shift, by_added = raised(
            self.log_rates + shift, weights.astype(np.float32) @ self.signals
        )
        terms, chances = self._likelihoods(log_rates)
        # The expansion already counts these rows to second order, so that part is taken out.
        bend = self.variances * shift
        value = (terms - self._at_rest - shift * (self.residuals - bend / 2)).sum(dtype=np.float64)
        residuals, rest = self.is_spike - chances, self.expansion.gradient
        by_move = self.whitened(residuals * by_shift - self.residuals + bend) + rest - move
        return float(value + move @ (rest - move / 2)), self.signals @ (residuals * by_added), by_move

    def influence(self, weights: Floats, move: Floats) -> tuple[Singles, Singles]:
        """Each row's part of the score for w, and of its information."""
        log_rates, _, by_added = raised(
            self.log_rates + self.shift(move), weights.astype(np.float32) @ self.signals
        )
        chances, slopes = self._likelihoods(log_rates)[1], self.signals[0] * by_added
        return (self.is_spike - chances) * slopes, chances * (1 - chances) * slopes**2

    def spikes(self, weights: Floats, move: Floats) -> tuple[float, float]:
        """The spikes that w adds, and those expected without it, weighted by the anchor."""
        moved = self.log_rates + self.shift(move)
        whole, without = (
            np.exp(raised(moved, np.array(each, np.float32) @ self.signals)[0].clip(max=30))
            for each in (weights, (0, weights[1]))
        )
        return float((whole - without) @ self.seconds), float(without * self.anchor @ self.seconds)

    def _likelihoods(self, log_rates: Singles) -> tuple[Singles, Singles]:
        log_odds = log_rates - self.log_density
        small = np.exp(-np.minimum(np.abs(log_odds), 25))
        terms = self.is_spike * log_odds - np.maximum(log_odds, 0) - np.log1p(small)
        return terms, np.where(log_odds > 0, 1, small) / (1 + small)


@dataclass(frozen=True, eq=False)
class Point:
    """`weights` is (w, v) in 1/s, `moves` has one for each target, and `gain` is in nats."""

    weights: Floats
    moves: list[Floats]
    gain: float
    settled: bool


class Profile:
    """`typical_rate` is the harmonic mean of the predicted rate after completions, which sets w's scale.

    `mean_rate` is the w that would add the targets' mean rate through the gate. Without `pooling`, v is 0.
    """

    def __init__(self, expansions: Sequence[Expansion], trigger: Trigger, pooling: bool = True) -> None:
        self.targets = [Reached(expansion, trigger) for expansion in expansions]
        spread = sum(
            float(t.signals[0] ** 2 * np.exp(-t.log_rates.clip(-30)) @ t.seconds) for t in self.targets
        )
        reach = sum(float(t.signals[0] * t.anchor @ t.seconds) for t in self.targets)
        self.typical_rate = reach / spread if spread else 1.0
        ungated = sum(t.mean_rate * float(t.anchor**2 @ t.seconds) for t in self.targets)
        self.mean_rate = ungated / reach if reach else 1.0
        # The search runs in coordinates in which the second-order problem is round.
        information, crosses = np.zeros((2, 2)), []
        for target in self.targets:
            slopes = target.signals * np.exp(-np.maximum(target.log_rates, -30))
            crosses.append(np.array([target.whitened(each) for each in slopes * target.variances]))
            information += (slopes * target.variances) @ slopes.T - crosses[-1] @ crosses[-1].T
        self._cross, self._cuts = np.hstack(crosses), np.cumsum([each.shape[1] for each in crosses])[:-1]
        (own, shared), pooled = information[0], information[1, 1]
        affordable = shared**2 / max(own, 1e-30) * (1 + 1 / POOLED_COST) - pooled
        spread = self.typical_rate * (POOLED_SPREAD if pooling else 1e-4)
        self._precision = np.array([0.0, max(spread**-2, affordable)])
        information += np.diag(self._precision)
        slip = information[0, 1] / information[1, 1]
        left = max(information[0, 0] - slip * information[0, 1], (100 * self.typical_rate) ** -2)
        self.standard_error = float(left**-0.5)
        self._axes = np.array([[1, 0], [-slip, 0]]) * self.standard_error + np.diag(
            [0, information[1, 1] ** -0.5]
        )
        self._start = np.r_[0.0, 0.0, np.concatenate([each.gradient for each in expansions])]

    def best(self, weight: float | None = None) -> Point:
        """The highest point, or the highest at one w."""
        checkpoint()
        held = np.array([] if weight is None else [weight / self.standard_error])

        def loss(free: Floats) -> tuple[float, Floats]:
            weights, moves = self._unpacked(np.r_[held, free])
            values, by_weights, by_moves = zip(
                *(t.gain(weights, m) for t, m in zip(self.targets, moves, strict=True)), strict=True
            )
            by_move = np.concatenate(by_moves)
            by_axes = (sum(by_weights) - self._precision * weights - self._cross @ by_move) @ self._axes
            return self._precision @ weights**2 / 2 - sum(values), -np.r_[by_axes, by_move][len(held) :]

        found = scipy.optimize.minimize(
            loss, self._start[len(held) :], jac=True, method="L-BFGS-B", options={"gtol": 0.01, "maxfun": 60}
        )
        if weight is None:
            self._start = found.x
        return Point(
            *self._unpacked(np.r_[held, found.x]), -float(found.fun), bool(found.jac @ found.jac < 0.2)
        )

    def excess(self, point: Point) -> float:
        """The spikes that w adds, as a share of those expected without it."""
        pairs = zip(self.targets, point.moves, strict=True)
        extra, expected = np.sum([target.spikes(point.weights, move) for target, move in pairs], axis=0)
        return max(float(extra / max(expected, 1e-12)), -1.0)

    def _unpacked(self, place: Floats) -> tuple[Floats, list[Floats]]:
        weights = self._axes @ place[:2]
        return weights, np.split(place[2:] - weights @ self._cross, self._cuts)
