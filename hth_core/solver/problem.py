"""One concave maximisation: a target, or several that share group terms.

With λ = x·θ at each spike and costs c (exposure, plus η for a hyperedge), the objective is
Σ log λ - c·θ over θ ≥ 0. θ holds each target's own weights in turn, then the shared ones.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from hth_core.model.anchors import GroupTerm
from hth_core.model.design import Design
from hth_core.model.terms import Term
from hth_core.solver.passes import add_hessian, e_step, hessian_scratch
from hth_core.solver.quadratic import Hessian
from hth_core.support.arrays import Floats, Mask
from hth_core.support.jit import kernel
from hth_core.support.tasks import Threads, checkpoint

Result = TypeVar("Result")

# Columns that one problem holds on to. Further targets are swept again whenever they are needed.
HOLD_BYTES = 768 << 20
# Below this many column entries, handing work to another thread costs more than it saves.
THREADED_ENTRIES = 400_000
# A target with fewer is mostly solved in Python, so two at once only queue for the interpreter.
FEWEST_ENTRIES_A_THREAD = 90_000
SINGLE_RIDGE, _DOUBLE_RIDGE = 1e-6, 1e-11
_NO_TERMS = np.empty(0), np.empty(0)


class Point(NamedTuple):
    """Everything that one pass over the columns says about θ."""

    theta: Floats
    log_gradient: Floats  # g = Σ x/λ, the gradient of Σ log λ. The objective's gradient is g - c.
    intensities: list[Floats]
    objective: float
    gap: float  # at least the distance to the optimum, in nats
    max_ratio: float  # the largest g/c, which is 1 at the optimum


class Problem:
    def __init__(
        self, design: Design, targets: Sequence[int], terms: Sequence[GroupTerm] = (), eta: float = 0.0
    ) -> None:
        self.design, self.targets = design, targets
        self.first_shared = len(targets) * design.size
        self.cost = np.zeros(self.first_shared + len(terms))
        self.own = [slice(k * design.size, (k + 1) * design.size) for k in range(len(targets))]
        self.sources = [slice(own.start + design.first_source, own.stop) for own in self.own]
        self.counts = [len(design.events.train(target)) for target in targets]
        self.spikes = sum(self.counts)
        self._threads = (
            Threads() if len(targets) > 1 and self.spikes * design.width > THREADED_ENTRIES else None
        )
        self._bins = [design.bins(target) for target in targets]
        self._shared_index = [
            np.array(
                [self.first_shared + n for n, term in enumerate(terms) if target in term.targets], np.int64
            )
            for target in targets
        ]
        self._index = [
            np.concatenate([np.arange(own.start + design.bin_count, own.stop), shared])
            for own, shared in zip(self.own, self._shared_index, strict=True)
        ]
        prepared = self._each(lambda block: self._prepare(block, terms))
        self._held, self._shared, exposures = zip(*prepared, strict=True)
        for index, exposure in zip(self._shared_index, exposures, strict=True):
            self.cost[index] += exposure
        # A weight without exposure stays 0, and a caller may fix others at their starting value.
        self.free: Mask = self.cost > 1e-12
        self.cost[self.first_shared :] += eta
        self.background: Mask = np.zeros(len(self.cost), dtype=bool)
        for own in self.own:
            self.background[own][: design.first_source] = True

    def _prepare(self, block: int, terms: Sequence[GroupTerm]) -> tuple[Floats | None, Floats, list[float]]:
        design, target = self.design, self.targets[block]
        hold = block == 0 or 8 * design.width * sum(self.counts[: block + 1]) <= HOLD_BYTES
        columns = design.columns(target) if hold else None
        self.cost[self.own[block]] = design.exposure(target, columns)
        mine = [terms[position - self.first_shared] for position in self._shared_index[block]]
        shared = np.empty((len(mine), self.counts[block]))
        for row, term in enumerate(mine):
            shared[row] = term.column(target)
        dead = design.dead(target) if mine else np.empty((0, 2))
        return columns, shared, [term.exposure(dead) for term in mine]

    def _each(self, work: Callable[[int], Result]) -> list[Result]:
        checkpoint()
        return list((self._threads.map if self._threads else map)(work, range(len(self.targets))))

    def columns(self, block: int) -> Floats:
        held = self._held[block]
        return self.design.columns(self.targets[block]) if held is None else held

    def cold_start(self) -> Floats:
        """Half of each target's spikes go to a flat background, and the rest evenly to its other terms."""
        design = self.design
        theta = np.zeros(len(self.cost))
        for own, spikes in zip(self.own, self.counts, strict=True):
            weights, cost = theta[own], self.cost[own]
            backgrounds: list[Term] = [design.constant, *design.stepped]
            for term in backgrounds:
                exposure = cost[design.slots[term]].sum()
                weights[design.slots[term]] = spikes / (2 * len(backgrounds) * max(exposure, 1e-12))
            sources = slice(design.first_source, design.size)
            weights[sources] = spikes / (2 * max(cost[sources].sum(), 1e-12))
        shared = self.cost[self.first_shared :]
        theta[self.first_shared :] = self.spikes / (20 * max(shared.sum(), 1e-12))
        return np.where(self.free, theta, 0.0)

    def evaluate(self, theta: Floats) -> Point:
        log_gradient = np.zeros(len(theta))

        def sweep(block: int) -> tuple[float, Floats, Floats]:
            own, index = self.own[block], self._shared_index[block]
            intensity = np.empty(self.counts[block])
            weights, shared_gradient = (theta[index], np.zeros(len(index))) if len(index) else _NO_TERMS
            arrays = self.columns(block), self._shared[block], self._bins[block]
            return (
                e_step(*arrays, theta[own], weights, intensity, log_gradient[own], shared_gradient),
                intensity,
                shared_gradient,
            )

        total, intensities = 0.0, []
        for index, (logs, intensity, shared_gradient) in zip(
            self._shared_index, self._each(sweep), strict=True
        ):
            total += logs
            intensities.append(intensity)
            if len(index):
                log_gradient[index] += shared_gradient
        compensator, gap, max_ratio = certificate(theta, log_gradient, self.cost, self.free, self.spikes)
        if not math.isfinite(total):
            return Point(theta, log_gradient, intensities, -math.inf, math.inf, math.inf)
        return Point(theta, log_gradient, intensities, total - compensator, gap, max_ratio)

    def hessian(self, point: Point, movable: Mask, precise: bool) -> Hessian:
        """Σ x x'/λ² over the `movable` weights, with a ridge just above its rounding error.

        It only steers the search, so single precision does not touch the result.
        """
        blocks, bins = len(self.targets), self.design.bin_count
        rows = [movable[index].nonzero()[0] for index in self._index]
        most = max(map(len, rows))
        hessian = Hessian(
            dense=np.zeros((blocks, most, most)),
            cross=np.zeros((blocks, bins, most)),
            diagonal=np.zeros((blocks, bins)),
            slots=np.empty((blocks, most), np.int64),
            counts=np.array([len(each) for each in rows], np.int64),
            ridge=np.empty(len(movable)),
            stride=self.design.size,
            first_shared=self.first_shared,
        )

        def fill(block: int) -> None:
            chosen = rows[block]
            arrays = self.columns(block), self._shared[block], self._bins[block]
            parts = hessian.dense[block], hessian.cross[block], hessian.diagonal[block]
            add_hessian(
                *arrays, chosen, point.intensities[block], hessian_scratch(len(chosen), precise), *parts
            )
            hessian.slots[block, : len(chosen)] = self._index[block][chosen]

        self._each(fill)
        set_ridge(hessian, self.cost, self.spikes, _DOUBLE_RIDGE if precise else SINGLE_RIDGE)
        return hessian


@kernel
def certificate(
    theta: Floats, log_gradient: Floats, cost: Floats, free: Mask, spikes: int
) -> tuple[float, float, float]:
    """c·θ, the duality gap, and the largest g/c. The dual point is 1/λ, scaled down until it is feasible."""
    compensator = free_cost = fixed_share = max_ratio = 0.0
    for weight in range(len(theta)):
        compensator += cost[weight] * theta[weight]
        if free[weight]:
            free_cost += cost[weight] * theta[weight]
            max_ratio = max(max_ratio, log_gradient[weight] / cost[weight])
        elif theta[weight] > 0.0:
            fixed_share += log_gradient[weight] * theta[weight]
    if spikes == 0:
        return compensator, free_cost, max_ratio
    if fixed_share > 0.0:
        max_ratio = max(max_ratio, fixed_share / spikes)  # the scale that makes the bound tightest
    return (
        compensator,
        max(spikes * math.log(max_ratio) + fixed_share / max_ratio + free_cost - spikes, 0.0),
        max_ratio,
    )


@kernel
def set_ridge(hessian: Hessian, cost: Floats, spikes: int, relative: float) -> None:
    # c²/m is the least curvature of a weight in use, so it also damps columns that are 0 at every spike.
    for weight in range(len(cost)):
        hessian.ridge[weight] = relative * cost[weight] ** 2 / spikes
    for block in range(len(hessian.counts)):
        for cell in range(hessian.diagonal.shape[1]):
            hessian.ridge[block * hessian.stride + cell] += relative * hessian.diagonal[block, cell]
        for row in range(hessian.counts[block]):
            hessian.ridge[hessian.slots[block, row]] += relative * hessian.dense[block, row, row]
