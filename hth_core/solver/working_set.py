"""Which weights a Newton step may move.

With many units the optimum is sparse: a target with m spikes keeps about 3√m sources, and needs at most m.
So Newton steps see only the weights in use and the most promising of the rest. The certificate still
covers every weight, so these choices change the time that a fit takes and not its result.
"""

import math

import numpy as np

from hth_core.solver.problem import Point, Problem
from hth_core.support.arrays import Floats, Mask

# How many sources a target starts with, and how many may enter at once, in units of √m.
_AT_FIRST, _ENTERING = 2.5, 2.0


def sparse_start(problem: Problem) -> Floats:
    """The cold start, on only those sources that have the largest g/c under a flat background."""
    theta = problem.cold_start()
    limits = _limits(problem, _AT_FIRST)
    if limits:
        flat = problem.evaluate(np.where(problem.background, theta, 0.0))
        for sources, most in limits:
            weights, cost = theta[sources], problem.cost[sources]
            spikes = weights @ cost
            ratios = flat.log_gradient[sources] / np.where(cost > 0, cost, np.inf)
            weights[ratios.argpartition(-most)[:-most]] = 0.0
            weights *= spikes / max(float(weights @ cost), 1e-12)
    return theta


def thinned(problem: Problem, start: Floats) -> Floats:
    """`start`, unless it gives a target more sources than spikes, which makes the Hessian singular."""
    for sources, spikes in zip(problem.sources, problem.counts, strict=True):
        if np.count_nonzero(start[sources]) > max(2 * spikes, 50):
            return np.where(problem.free, sparse_start(problem), start)
    return start


def working_set(problem: Problem, point: Point) -> Mask:
    """The weights above 0, and those at 0 whose gradient is largest, if it is positive or nearly so."""
    margin = min(max(point.max_ratio - 1, 0.0), 0.01)
    entering = problem.free & (point.theta == 0) & (point.log_gradient > (1 - margin) * problem.cost)
    for sources, most in _limits(problem, _ENTERING):
        if len(index := sources.start + entering[sources].nonzero()[0]) > most:
            ratios = point.log_gradient[index] / problem.cost[index]
            entering[index[ratios.argpartition(-most)[:-most]]] = False
    return entering | (problem.free & (point.theta > 0))


def _limits(problem: Problem, scale: float) -> list[tuple[slice, int]]:
    """The sources of each target that has more of them than its limit, with that limit."""
    limits = zip(
        problem.sources, (1 + int(scale * math.sqrt(spikes)) for spikes in problem.counts), strict=True
    )
    return [(sources, most) for sources, most in limits if sources.stop - sources.start > most]
