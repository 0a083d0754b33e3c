"""The paper's EM, and the Newton finish that takes it to a certified optimum."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from hth_core.solver.problem import Point, Problem
from hth_core.solver.quadratic import Hessian, newton_target
from hth_core.solver.working_set import thinned, working_set
from hth_core.support.arrays import Floats
from hth_core.support.errors import one_of, positive, whole

Method = Literal["newton", "em"]

TOLERANCE = 1e-3
OPENING_EM_STEPS = 1
_DEFAULT_STEPS = {"newton": 200, "em": 2000}
SINGLE_PRECISION_STEPS = 10
# A Hessian is used again for as long as each step cuts the gap to this share.
_REUSE_BELOW = 0.1
FAR, LEAST_KEPT = 0.03, 0.3
SUFFICIENT_GAIN, COLLAPSED_RATIO = 1e-4, 10.0


@dataclass(frozen=True)
class Solver:
    """How far to go. `tolerance` is the certified gap, in nats, of a whole model."""

    method: Method = "newton"
    tolerance: float = TOLERANCE
    max_steps: int | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, _DEFAULT_STEPS)
        object.__setattr__(self, "tolerance", positive("tolerance", self.tolerance))
        if self.max_steps is not None:
            object.__setattr__(self, "max_steps", whole("max_steps", self.max_steps))

    def tolerance_of(self, problem: Problem) -> float:
        return self.tolerance * problem.spikes / max(problem.design.recording.spikes, 1)


class Step(NamedTuple):
    method: str
    objective: float
    gap: float


def maximise(
    problem: Problem,
    start: Floats,
    solver: Solver,
    em_steps: int = OPENING_EM_STEPS,
    heartbeat: Callable[[], None] = lambda: None,
) -> tuple[Point, list[Step]]:
    """Climb from `start` until this problem's share of the tolerance is met, or the steps run out."""
    tolerance = solver.tolerance_of(problem)
    point = problem.evaluate(thinned(problem, start) if solver.method == "newton" else start)
    trace = [Step("start", point.objective, point.gap)]
    newton = _Newton(problem)
    for step in range(solver.max_steps or _DEFAULT_STEPS[solver.method]):
        if point.gap <= tolerance:
            break
        heartbeat()
        better = newton.step(point) if solver.method == "newton" and step >= em_steps else None
        point = better or em_step(problem, point)
        trace.append(Step("Newton" if better else "EM", point.objective, point.gap))
    return point, trace


def em_step(problem: Problem, point: Point) -> Point:
    """The M-step θ ← θ·g/c: the spikes attributed to a weight over its exposure. Then the next E-step."""
    theta = point.theta.copy()
    np.divide(theta * point.log_gradient, problem.cost, out=theta, where=problem.free)
    theta[theta < 1e-150] = 0.0  # on its way to a denormal
    return problem.evaluate(theta)


class _Newton:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._hessian: Hessian | None = None
        self._movable = self._left_out = problem.free
        self._steps = 0

    def step(self, point: Point) -> Point | None:
        """A better point, or None if the quadratic model finds none."""
        problem = self._problem
        gradient = point.log_gradient - problem.cost
        self._steps += 1
        if self._hessian is None or np.count_nonzero(gradient[self._left_out] > 0):
            self._movable = working_set(problem, point)
            self._left_out = problem.free > self._movable
            self._hessian = problem.hessian(point, self._movable, self._steps > SINGLE_PRECISION_STEPS)
        # Far from the optimum the quadratic model overshoots. A lone spike rests on the background
        # alone, and Newton only doubles an intensity that was driven near 0, so let it fall by stages.
        floor = np.zeros(len(gradient))
        if point.gap > FAR * problem.spikes:
            floor[problem.background] = LEAST_KEPT * point.theta[problem.background]
        target = np.empty(len(gradient))
        for _ in range(6):
            if newton_target(self._hessian, gradient, point.theta - floor, self._movable, target):
                break
            self._hessian.ridge[:] *= 30
        better = self._line_search(point, target + floor, gradient)
        if better is None or better.gap > _REUSE_BELOW * point.gap:
            self._hessian = None
        return better

    def _line_search(self, point: Point, target: Floats, gradient: Floats) -> Point | None:
        direction = target - point.theta
        predicted_gain = float(gradient @ direction)
        if not predicted_gain > 0:
            return None
        rounding = 1e-14 * (abs(point.objective) + self._problem.spikes)
        for length in (1.0, 0.9, 0.5, 0.2, 0.05, 0.01, 1e-3):
            trial = self._problem.evaluate(target if length == 1 else point.theta + length * direction)
            # Newton only doubles an intensity that has been driven near 0, so do not go there.
            collapsed = trial.max_ratio > max(COLLAPSED_RATIO, point.max_ratio)
            if (
                trial.objective >= point.objective + SUFFICIENT_GAIN * length * predicted_gain - rounding
                and not collapsed
            ):
                return trial
        return None
