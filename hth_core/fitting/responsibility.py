"""The E-step's answer: how much of each spike belongs to each source."""

import math

import numpy as np
import pandas as pd

from hth_core.model.edges import Edge, edge_name
from hth_core.solver.solution import Solution
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError, finite

SOURCES = ("background", "pairwise", "hyperedge")
_MOST_CELLS = 100_000_000


class Attribution:
    """Responsibilities by class of source, which need no pairwise columns and so stay cheap.

    shares: (3, spikes) in the order of `SOURCES`, with spikes grouped by unit as in `Events.by_unit`.
    by_unit: (units, 3) sums. by_edge: (units, group terms) sums.
    """

    def __init__(self, solution: Solution) -> None:
        design, events = solution.design, solution.design.events
        self.shares = np.empty((3, len(events.by_unit)), dtype=np.float32)
        self.by_unit = np.zeros((events.unit_count, 3))
        self.by_edge = np.zeros((events.unit_count, len(solution.terms)))
        for target, intensity in enumerate(solution.intensities):
            background = design.background(target, solution.weights[target]) / intensity
            hyperedge = np.zeros(len(intensity))
            for position, share in _edge_shares(solution, target).items():
                hyperedge += share
                self.by_edge[target, position] = share.sum()
            shares = np.array([background, np.maximum(1 - background - hyperedge, 0), hyperedge])
            self.shares[:, events.rows(target)] = shares
            self.by_unit[target] = shares.sum(axis=1)


def attributed_spikes(solution: Solution) -> Floats:
    """The spikes that each group term accounts for, which needs only its targets."""
    attributed = np.zeros(len(solution.terms))
    for target in sorted({target for term in solution.terms for target in term.targets}):
        for position, share in _edge_shares(solution, target).items():
            attributed[position] += share.sum()
    return attributed


def _edge_shares(solution: Solution, target: int) -> dict[int, Floats]:
    return {
        position: weight * term.column(target) / solution.intensities[target]
        for position, (term, weight) in enumerate(zip(solution.terms, solution.term_weights, strict=True))
        if target in term.targets
    }


def _bound(name: str, value: float | None, default: float) -> float:
    if value is None:
        return default
    return value if isinstance(value, float) and math.isinf(value) else finite(name, value)


def responsibility_table(
    solution: Solution, edges: tuple[Edge, ...], start: float | None, stop: float | None
) -> pd.DataFrame:
    design, events, labels = solution.design, solution.design.events, solution.design.recording.labels
    span = [_bound("start", start, -math.inf), _bound("stop", stop, math.inf)]
    names = ["background", *(f"from {label}" for label in labels), *(f"edge {edge_name(e)}" for e in edges)]
    cuts = [slice(*np.searchsorted(events.train(target), span)) for target in range(len(labels))]
    trains = [events.train(target)[cut] for target, cut in enumerate(cuts)]
    counts = [len(train) for train in trains]
    if sum(counts) * len(names) > _MOST_CELLS:
        raise InputError(
            f"{sum(counts):,} spikes by {len(names):,} sources is too large a table. Ask for a shorter span."
        )
    times = np.concatenate(trains)
    order = np.argsort(times, kind="stable")
    rows = np.split(np.argsort(order), np.cumsum(counts)[:-1])
    shares = np.zeros((len(times), len(names)))
    for target in np.flatnonzero(counts).tolist():
        cut, weights = cuts[target], solution.weights[target]
        intensity = solution.intensities[target][cut]
        shares[rows[target], 0] = design.background(target, weights)[cut] / intensity
        parts = weights[design.bin_count :, None] * design.columns(target)[:, cut] / intensity
        # The pairwise terms come last, one block of sources for each timescale.
        by_timescale = parts[-len(design.pairwise) * len(labels) :].reshape(-1, len(labels), len(intensity))
        shares[rows[target], 1 : 1 + len(labels)] = by_timescale.sum(axis=0).T
        for position, share in _edge_shares(solution, target).items():
            shares[rows[target], 1 + len(labels) + position] = share[cut]
    table = pd.DataFrame(shares, columns=names, copy=False)
    table.insert(0, "unit", np.repeat(np.array(labels, dtype=object), counts)[order])
    table.insert(0, "time", times[order])
    return table
