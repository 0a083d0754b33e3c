"""Solve a whole model, target by target, then add group terms to it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from hth_core.model.anchors import GroupTerm
from hth_core.model.design import Design
from hth_core.solver.maximise import Solver, Step, maximise
from hth_core.solver.problem import FEWEST_ENTRIES_A_THREAD, THREADED_ENTRIES, Problem
from hth_core.solver.sprint import maximise_target
from hth_core.solver.working_set import sparse_start
from hth_core.support.arrays import Floats
from hth_core.support.tasks import Progress, Threads, ignore, in_place, single_threaded_blas


@dataclass(frozen=True, eq=False)
class Solution:
    """Fitted weights, with the intensity at each target's spikes.

    It may cover only some targets. The others have weights of 0 and no intensities, and add nothing to sums.
    """

    design: Design
    weights: Floats  # (targets, design.size)
    intensities: tuple[Floats, ...]
    # By target. A set of targets solved together is entered under its first, and the rest are empty.
    traces: tuple[list[Step], ...]
    terms: tuple[GroupTerm, ...]
    term_weights: Floats
    eta: float

    @property
    def log_likelihood(self) -> float:
        """Without the penalty."""
        objective = sum(trace[-1].objective for trace in self.traces if trace)
        return objective + self.eta * float(self.term_weights.sum())

    @property
    def gap(self) -> float:
        return sum(trace[-1].gap for trace in self.traces if trace)

    def weights_for(self, design: Design) -> Floats | None:
        """These weights with their branching ratios kept, as a start for a design at another β."""
        if design.size != self.design.size:
            return None
        weights = self.weights.copy()
        for term, new, old in zip(design.pairwise, design.betas, self.design.betas, strict=True):
            weights[:, design.slots[term]] *= new / old
        return weights


def unsolved(design: Design) -> Solution:
    """The solution that covers no target yet."""
    count = design.events.unit_count
    return Solution(
        design, np.zeros((count, design.size)), (np.empty(0),) * count, ([],) * count, (), np.empty(0), 0.0
    )


def solve_baseline(
    design: Design, solver: Solver, warm: Floats | None = None, progress: Progress | None = None
) -> Solution:
    """Fit every target on its own. `warm` holds weights to start near."""
    return solve_targets(unsolved(design), range(design.events.unit_count), solver, warm, progress)


def solve_targets(
    baseline: Solution,
    targets: Iterable[int],
    solver: Solver,
    warm: Floats | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Extend a solution without group terms to these `targets`."""
    design, counts = baseline.design, np.diff(baseline.design.events.offsets)
    missing = [target for target in targets if not baseline.traces[target]]
    if not missing:
        return baseline

    def solve(target: int) -> tuple[Floats, Floats, list[Step]]:
        problem = Problem(design, [target])
        if warm is not None and warm[target].any():
            # A little background keeps every intensity positive.
            start = problem.free * (0.95 * warm[target] + 0.1 * problem.background * problem.cold_start())
        else:
            # EM cannot move a weight off 0.
            start = problem.cold_start() if solver.method == "em" else sparse_start(problem)
        point, trace = maximise_target(problem, start, solver)
        return point.theta, point.intensities[0], trace

    enough = max(THREADED_ENTRIES, FEWEST_ENTRIES_A_THREAD * len(missing))
    threaded = counts[missing].sum() * design.width > enough or solver.method == "em"
    weights, intensities, traces = baseline.weights.copy(), list(baseline.intensities), list(baseline.traces)
    with single_threaded_blas():
        for target, solved in zip(
            missing, list((Threads().map if threaded else in_place)(solve, missing, progress)), strict=True
        ):
            weights[target], intensities[target], traces[target] = solved
    return replace(baseline, weights=weights, intensities=tuple(intensities), traces=tuple(traces))


def add_terms(
    baseline: Solution,
    terms: Sequence[GroupTerm],
    solver: Solver,
    eta: float = 0.0,
    fixed: dict[int, float] | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Refit the targets of `terms` with those terms; other units keep their baseline solution.

    `fixed` holds some terms, by position, at given weights.
    """
    design, fixed, report = baseline.design, fixed or {}, progress or ignore
    weights, term_weights = baseline.weights.copy(), np.zeros(len(terms))
    intensities, traces = list(baseline.intensities), list(baseline.traces)
    components = connected([term.targets for term in terms])
    for done, (targets, positions) in enumerate(components):
        with single_threaded_blas():
            problem = Problem(design, targets, [terms[position] for position in positions], eta)
            # EM cannot move a weight off 0, so it starts afresh; Newton goes on from the baseline.
            onward = np.concatenate([*weights[targets], np.zeros(len(positions))])
            start = problem.cold_start() if solver.method == "em" else onward
            for slot, position in enumerate(positions, start=problem.first_shared):
                if position in fixed:
                    start[slot], problem.free[slot] = fixed[position], False
            point, trace = maximise(problem, start, solver, 0, partial(report, done / len(components)))
        weights[targets] = point.theta[: problem.first_shared].reshape(len(targets), -1)
        term_weights[positions] = point.theta[problem.first_shared :]
        for target, intensity in zip(targets, point.intensities, strict=True):
            intensities[target], traces[target] = intensity, trace if target == targets[0] else []
    return Solution(design, weights, tuple(intensities), tuple(traces), tuple(terms), term_weights, eta)


def connected(groups: Sequence[Sequence[int]]) -> list[tuple[list[int], list[int]]]:
    """The (units, positions in `groups`) of each set of groups that overlap one another."""
    components: list[tuple[set[int], list[int]]] = []
    for position, members in enumerate(groups):
        touched = [component for component in components if component[0].intersection(members)]
        components = [component for component in components if component not in touched]
        units = set(members).union(*(units for units, _ in touched))
        components.append((units, [position, *(other for _, others in touched for other in others)]))
    return [(sorted(units), sorted(positions)) for units, positions in components]
