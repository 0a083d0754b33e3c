"""Which weights a Newton step may move.

With many units the optimum is sparse: a target with m spikes keeps about 3√m sources, and needs at most m.
So Newton steps see only the weights in use and the most promising of the rest. The certificate still
covers every weight, so these choices change the time that a fit takes and not its result.
"""

import math

import numpy as np

from hth_core.solver.problem import Point, Problem
from hth_core.support.arrays import Floats, Mask
from hth_core.support.jit import kernel

# How many sources a target starts with, and how many may enter at once, in units of √m.
_AT_FIRST, _ENTERING = 2.5, 2.0


def sparse_start(problem: Problem) -> Floats:
    """The cold start, on only those sources that have the largest g/c under a flat background."""
    theta = problem.cold_start()
    if problem.design.size - problem.design.first_source <= _limit(_AT_FIRST, min(problem.counts)):
        return theta
    flat = problem.evaluate(theta * problem.background)
    for sources, spikes in zip(problem.sources, problem.counts, strict=True):
        weights, cost, kept = theta[sources], problem.cost[sources], problem.free[sources].copy()
        _keep_best(kept, flat.log_gradient[sources], cost, _limit(_AT_FIRST, spikes))
        explained = weights @ cost
        weights *= kept
        weights *= explained / max(float(weights @ cost), 1e-12)
    return theta


def thinned(problem: Problem, start: Floats) -> Floats:
    """`start`, unless it gives a target more sources than spikes, which makes the Hessian singular."""
    for sources, spikes in zip(problem.sources, problem.counts, strict=True):
        if np.count_nonzero(start[sources]) > max(2 * spikes, 50):
            return np.where(problem.free, sparse_start(problem), start)
    return start


def working_set(problem: Problem, point: Point) -> Mask:
    movable = np.empty(len(point.theta), np.bool_)

    def mark(part: slice, first: int, most: int) -> None:
        arrays = point.theta[part], point.log_gradient[part], problem.cost[part], problem.free[part]
        admit(*arrays, point.max_ratio, first, most, movable[part])

    for own, spikes in zip(problem.own, problem.counts, strict=True):
        mark(own, problem.design.first_source, most_entering(spikes))
    mark(slice(problem.first_shared, None), 0, len(movable) - problem.first_shared)
    return movable


def most_entering(spikes: int) -> int:
    return _limit(_ENTERING, spikes)


def _limit(scale: float, spikes: int) -> int:
    return 1 + int(scale * math.sqrt(spikes))


@kernel
def admit(
    theta: Floats,
    log_gradient: Floats,
    cost: Floats,
    free: Mask,
    max_ratio: float,
    first: int,
    most: int,
    movable: Mask,
) -> None:
    """Mark the weights above 0, and those at 0 whose gradient is positive or nearly so.

    From the `first` on, only the `most` with the largest gradients may leave 0.
    """
    margin = min(max(max_ratio - 1, 0.0), 0.01)
    for weight in range(len(theta)):
        is_wanted = log_gradient[weight] > (1 - margin) * cost[weight]
        movable[weight] = free[weight] and theta[weight] == 0 and is_wanted
    _keep_best(movable[first:], log_gradient[first:], cost[first:], most)
    for weight in range(len(theta)):
        movable[weight] |= free[weight] and theta[weight] > 0


@kernel
def _keep_best(chosen: Mask, log_gradient: Floats, cost: Floats, most: int) -> None:
    """Of the `chosen` weights, leave the `most` with the largest g/c."""
    best, ratios, count = np.empty(most + 1, np.int64), np.empty(most + 1), 0
    for weight in range(len(chosen)):
        if chosen[weight]:
            chosen[weight], ratio, place = False, log_gradient[weight] / cost[weight], count
            while place > 0 and ratios[place - 1] < ratio:
                best[place], ratios[place] = best[place - 1], ratios[place - 1]
                place -= 1
            best[place], ratios[place], count = weight, ratio, min(count + 1, most)
    for place in range(count):
        chosen[best[place]] = True
