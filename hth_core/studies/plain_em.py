"""The paper's EM, one step at a time and from any start."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from hth_core.fitting.responsibility import SOURCES, Attribution
from hth_core.model.anchors import anchor_term
from hth_core.model.design import Design
from hth_core.model.edges import Edge
from hth_core.model.parameters import Model
from hth_core.solver.maximise import em_step
from hth_core.solver.problem import Point, Problem
from hth_core.solver.solution import Solution
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import Floats


class PlainEM:
    """All the units as one problem, with self-excitation held at 0 as in the paper's studies."""

    def __init__(
        self, recording: Recording, edges: Sequence[Edge], beta: float, delta: float, eta: float = 0.0
    ) -> None:
        self._design = Design(recording, [beta], self_excitation=False)
        self._edges, self._delta, self._eta = edges, delta, eta
        self._terms = tuple(anchor_term(recording, edge, delta, beta) for edge in edges)
        self.problem = Problem(self._design, range(len(recording.labels)), self._terms, eta)

    def random_start(self, generator: np.random.Generator) -> Floats:
        return generator.uniform(0.01, 1.0, len(self.problem.cost))

    def even_start(self, weight: float) -> Floats:
        return np.full(len(self.problem.cost), weight)

    def steps(self, start: Floats, count: int) -> list[Point]:
        """The start, and the point after each of `count` EM steps."""
        points = [self.problem.evaluate(np.where(self.problem.free, start, 0.0))]
        for _ in range(count):
            points.append(em_step(self.problem, points[-1]))
        return points

    def _split(self, point: Point) -> tuple[Floats, Floats]:
        own, shared = np.split(point.theta, [self.problem.first_shared])
        return own.reshape(-1, self._design.size), shared

    def log_likelihood(self, point: Point) -> float:
        """Without the penalty."""
        return point.objective + self._eta * float(self._split(point)[1].sum())

    def model(self, point: Point) -> Model:
        own, shared = self._split(point)
        return self._design.model(own, self._delta, dict(zip(self._edges, shared.tolist(), strict=True)))

    def responsibilities(self, point: Point) -> pd.DataFrame:
        """The E-step at `point`: for each spike in time order, its unit and its three shares."""
        own, shared = self._split(point)
        state = Solution(self._design, own, tuple(point.intensities), (), self._terms, shared, self._eta)
        events = self._design.events
        table = pd.DataFrame(Attribution(state).shares.T.astype(float), columns=list(SOURCES))
        table.insert(0, "unit", np.repeat(self._design.recording.labels, np.diff(events.offsets)))
        table.insert(0, "time", events.by_unit)
        return table.sort_values("time", kind="stable", ignore_index=True)
