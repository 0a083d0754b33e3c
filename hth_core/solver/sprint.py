"""A small target's climb in one compiled call, since Python would take longer than the steps themselves.

The call takes an EM step and then whole Newton steps, and stops at the first that fails. `maximise` goes on
from there with its safeguards, so the result and its certificate do not rest on this shortcut.
"""

import math

import numpy as np

from hth_core.solver.maximise import (
    COLLAPSED_RATIO,
    FAR,
    LEAST_KEPT,
    SINGLE_PRECISION_STEPS,
    SUFFICIENT_GAIN,
    Solver,
    Step,
    maximise,
)
from hth_core.solver.passes import SPARE_ROWS, TILE_ROOM, add_hessian, e_step
from hth_core.solver.problem import SINGLE_RIDGE, Point, Problem, certificate, set_ridge
from hth_core.solver.quadratic import Hessian, newton_target
from hth_core.solver.working_set import admit, most_entering, thinned
from hth_core.support.arrays import Floats, Ints, Mask
from hth_core.support.jit import kernel

# The call cannot be cancelled, and at this many column entries it takes some milliseconds.
SMALL_ENTRIES = 400_000


def maximise_target(problem: Problem, start: Floats, solver: Solver) -> tuple[Point, list[Step]]:
    """`maximise`, for a problem of one target and no group terms."""
    design, (target,) = problem.design, problem.targets
    if solver.method == "em" or solver.max_steps or not 0 < problem.spikes * design.width <= SMALL_ENTRIES:
        return maximise(problem, start, solver)
    theta, scores = thinned(problem, start).copy(), np.empty((2 + SINGLE_PRECISION_STEPS, 2))
    arrays = problem.columns(0), design.bins(target), problem.cost, problem.free
    limits = design.first_source, most_entering(problem.spikes), solver.tolerance_of(problem)
    reached = _sprint(*arrays, *limits, theta, scores)
    if reached < 2:
        return maximise(problem, theta, solver)
    point, (last, *rest) = maximise(problem, theta, solver, em_steps=0)
    methods = ["start", "EM", *["Newton"] * (reached - 2)]
    steps = [Step(method, *score) for method, score in zip(methods, scores.tolist(), strict=False)]
    return point, [*steps[:-1], last._replace(method=methods[-1]), *rest]


@kernel
def _sprint(
    columns: Floats,
    bins: Ints,
    cost: Floats,
    free: Mask,
    first_source: int,
    entering: int,
    tolerance: float,
    theta: Floats,
    scores: Floats,
) -> int:
    """Move `theta`, and count the points reached. `scores` gets the objective and the gap of each."""
    size, spikes = len(theta), columns.shape[1]
    no_rows, no_weights = np.empty((0, spikes)), np.empty(0)
    trial, intensity, floor, gradient = theta.copy(), np.empty(spikes), np.empty(size), np.empty(size)
    least_objective, highest_ratio = -math.inf, math.inf
    for reached in range(len(scores)):
        log_gradient = np.zeros(size)
        logs = e_step(columns, no_rows, bins, trial, no_weights, intensity, log_gradient, no_weights)
        compensator, gap, ratio = certificate(trial, log_gradient, cost, free, spikes)
        objective = logs - compensator
        if not (objective > least_objective and ratio <= highest_ratio):
            return reached
        scores[reached, 0], scores[reached, 1], least_objective = objective, gap, objective
        for weight in range(size):
            theta[weight] = trial[weight]
        if gap <= tolerance:
            return reached + 1
        if reached == 0:
            for weight in range(size):
                trial[weight] *= log_gradient[weight] / cost[weight] if free[weight] else 1.0
            continue

        movable, above = np.empty(size, np.bool_), np.empty(size)
        admit(theta, log_gradient, cost, free, ratio, first_source, entering, movable)
        for weight in range(size):
            floor[weight] = LEAST_KEPT * theta[weight] * (weight < first_source and gap > FAR * spikes)
            gradient[weight], above[weight] = (
                log_gradient[weight] - cost[weight],
                theta[weight] - floor[weight],
            )
        hessian = _hessian(columns, bins, intensity, movable)
        set_ridge(hessian, cost, spikes, SINGLE_RIDGE)
        if not newton_target(hessian, gradient, above, movable, trial):
            return reached + 1
        predicted_gain = 0.0
        for weight in range(size):
            trial[weight] += floor[weight]
            predicted_gain += gradient[weight] * (trial[weight] - theta[weight])
        least_objective += SUFFICIENT_GAIN * max(predicted_gain, 0.0)
        highest_ratio = max(COLLAPSED_RATIO, ratio)
    return len(scores)


@kernel
def _hessian(columns: Floats, bins: Ints, intensity: Floats, movable: Mask) -> Hessian:
    size, count = len(movable), 0
    cells, rows = size - len(columns), np.empty(size, np.int64)
    for row in range(len(columns)):
        rows[count] = row
        count += movable[cells + row]
    slots, counts = np.empty((1, count), np.int64), np.empty(1, np.int64)
    counts[0] = count
    for place in range(count):
        slots[0, place] = cells + rows[place]
    dense, cross, diagonal = np.zeros((1, count, count)), np.zeros((1, cells, count)), np.zeros((1, cells))
    no_rows, scratch = np.empty((0, len(intensity))), np.empty((count + SPARE_ROWS, TILE_ROOM), np.float32)
    add_hessian(columns, no_rows, bins, rows[:count], intensity, scratch, dense[0], cross[0], diagonal[0])
    return Hessian(dense, cross, diagonal, slots, counts, np.empty(size), size, size)
