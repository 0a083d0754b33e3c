"""The likelihood as a function of some hyperedge weights, with every other weight at its best."""

from collections.abc import Sequence

import numpy as np

from hth_core.fitting.result import Fit
from hth_core.solver.maximise import TOLERANCE, Solver, maximise
from hth_core.solver.problem import Point, Problem
from hth_core.solver.working_set import sparse_start
from hth_core.support.arrays import Floats


class Profile:
    """Some candidates of a fit, by position, and their targets. `best` is the unconstrained optimum.

    It always uses the Newton finish, since a difference of unfinished fits means nothing. `converged`
    turns False if any fit falls short.
    """

    def __init__(self, result: Fit, positions: Sequence[int], eta: float) -> None:
        solution = result.solution
        self.terms = [solution.terms[position] for position in positions]
        self.targets = sorted({unit for term in self.terms for unit in term.targets})
        self.problem = Problem(solution.design, self.targets, self.terms, eta)
        self.shared = slice(self.problem.first_shared, None)
        self.converged = True
        self._exposed, self._cold = self.problem.free.copy(), sparse_start(self.problem)
        self.best = self._maximise(
            np.r_[solution.weights[self.targets].ravel(), solution.term_weights[list(positions)]]
        )

    def hold(self, slots: Sequence[int]) -> None:
        """Keep these terms' weights, and no others, where `at` puts them."""
        self.problem.free[:] = self._exposed
        self._slots = self.problem.first_shared + np.array(slots, dtype=np.int64)
        self.problem.free[self._slots] = False

    def at(self, weights: Floats | float, near: Point) -> Point:
        """The optimum with the held terms at `weights`."""
        start = self.loosened(near.theta, 1e-4)
        start[self._slots] = weights
        return self._maximise(start)

    def loosened(self, theta: Floats, share: float) -> Floats:
        """With a share of the cold start, so that no spike rests on a held weight alone."""
        return (1 - share) * theta + share * self._cold

    def information(self, point: Point) -> Floats:
        """Each term's curvature with the other weights held, which is at least that of the profile."""
        intensities = dict(zip(self.targets, point.intensities, strict=True))
        return np.array(
            [
                sum(np.square(term.column(unit) / intensities[unit]).sum() for unit in term.targets)
                for term in self.terms
            ]
        )

    def _maximise(self, start: Floats) -> Point:
        point, _ = maximise(self.problem, start, Solver(), 0)
        self.converged &= point.gap <= TOLERANCE
        return point
