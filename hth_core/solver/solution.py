"""Solve a whole model, target by target, then add group terms to it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from hth_core.model.anchors import GroupTerm
from hth_core.model.design import Design
from hth_core.solver.maximise import OPENING_EM_STEPS, Solver, Step, maximise
from hth_core.solver.problem import THREADED_ENTRIES, Problem
from hth_core.support.arrays import Floats
from hth_core.support.tasks import Progress, Threads, ignore, in_place, single_threaded_blas


@dataclass(frozen=True, eq=False)
class Solution:
    """Fitted weights, with the intensity at each target's spikes."""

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


def solve_baseline(
    design: Design, solver: Solver, warm: Floats | None = None, progress: Progress | None = None
) -> Solution:
    """Fit every target on its own. `warm` holds weights to start near."""

    def solve_target(target: int) -> tuple[Floats, Floats, list[Step]]:
        problem = Problem(design, [target])
        start = problem.cold_start()
        if warm is not None:
            # A little of the cold start keeps every intensity positive.
            start = np.where(problem.free, 0.95 * warm[target] + 0.05 * start, 0.0)
        point, trace = maximise(problem, start, solver, OPENING_EM_STEPS if warm is None else 1)
        return point.theta, point.intensities[0], trace

    threaded = design.recording.spikes * design.width > THREADED_ENTRIES or solver.method == "em"
    run = Threads().map if threaded else in_place
    with single_threaded_blas():
        solved = list(run(solve_target, range(design.events.unit_count), progress))
    weights, intensities, traces = zip(*solved, strict=True)
    return Solution(design, np.array(weights), intensities, traces, (), np.empty(0), 0.0)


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
