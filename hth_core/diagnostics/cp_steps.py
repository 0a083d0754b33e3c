"""Block-coordinate steps on non-negative CP factors.

`factors` is (units, rank) and `members` is (edges, units). With every other entry held, each weight is
affine in one entry: rest + slope * entry.
"""

import numpy as np

from hth_core.support.arrays import Floats, Mask
from hth_core.support.jit import kernel


@kernel
def cp_weights(factors: Floats, members: Mask) -> Floats:
    """α_e = Σ_r Π_{v in e} F_vr."""
    weights = np.zeros(len(members))
    for edge in range(len(members)):
        for component in range(factors.shape[1]):
            weights[edge] += _product(factors, members[edge], component, -1)
    return weights


@kernel
def jacobian(factors: Floats, members: Mask) -> Floats:
    """The slope of each weight (row) in each entry of the factors (column)."""
    units, rank = factors.shape
    slopes = np.zeros((len(members), units * rank))
    for edge in range(len(members)):
        for unit in range(units):
            for component in range(rank if members[edge, unit] else 0):
                slopes[edge, unit * rank + component] = _product(factors, members[edge], component, unit)
    return slopes


@kernel
def m_step(factors: Floats, members: Mask, attributed: Floats, cost: Floats, sweeps: int) -> None:
    """The paper's M-step: maximise Σ A log α - L α exactly in one entry after another."""
    for _ in range(sweeps):
        for unit in range(factors.shape[0]):
            edges = np.flatnonzero(members[:, unit])
            rest, slope = np.empty(len(edges)), np.empty(len(edges))
            counts, costs = attributed[edges], cost[edges]
            for component in range(factors.shape[1]):
                for row, edge in enumerate(edges):
                    slope[row], rest[row] = _product(factors, members[edge], component, unit), 0.0
                    for other in range(factors.shape[1]):
                        if other != component:
                            rest[row] += _product(factors, members[edge], other, -1)
                factors[unit, component] = _best_entry(rest, slope, counts, costs, factors[unit, component])


@kernel
def quadratic_step(factors: Floats, members: Mask, gradient: Floats, curvature: Floats, sweeps: int) -> float:
    """Climb gradient·d - d'Cd/2 in the weights' change d, entry by entry. Return the height reached."""
    residual, height = gradient.copy(), 0.0
    for _ in range(sweeps):
        before = height
        for unit in range(factors.shape[0]):
            edges = np.flatnonzero(members[:, unit])
            for component in range(factors.shape[1]):
                pushed, rise, bend = np.zeros(len(members)), 0.0, 0.0
                slope = np.array([_product(factors, members[edge], component, unit) for edge in edges])
                for row, edge in enumerate(edges):
                    rise += slope[row] * residual[edge]
                    for other in range(len(members)):
                        pushed[other] += slope[row] * curvature[edge, other]
                for row, edge in enumerate(edges):
                    bend += slope[row] * pushed[edge]
                if bend > 1e-100:
                    step = max(rise / bend, -factors[unit, component])
                    factors[unit, component] += step
                    height += step * (rise - step * bend / 2)
                    for other in range(len(members)):
                        residual[other] -= step * pushed[other]
        if height - before < 1e-8:
            break
    return height


@kernel
def _product(factors: Floats, inside: Mask, component: int, left_out: int) -> float:
    product = 1.0
    for unit in range(len(inside)):
        if inside[unit] and unit != left_out:
            product *= factors[unit, component]
    return product


@kernel
def _best_entry(rest: Floats, slope: Floats, counts: Floats, costs: Floats, current: float) -> float:
    """The x ≥ 0 that maximises Σ count log(rest + slope x) - cost slope x."""
    price = 0.0
    for row in range(len(rest)):
        price += costs[row] * slope[row]
    if price < 1e-100:
        return current
    # No term alone may pull harder than the price. From there the derivative is convex and falling,
    # so Newton's method rises to its root without overshooting.
    entry = 0.0
    for row in range(len(rest)):
        if slope[row] > 0.0:
            entry = max(entry, counts[row] / price - rest[row] / slope[row])
    for _ in range(100):
        pull = bend = 0.0
        for row in range(len(rest)):
            if counts[row] > 0.0 and slope[row] > 0.0:
                ratio = 1.0 / (rest[row] / slope[row] + entry)
                pull += counts[row] * ratio
                bend += counts[row] * ratio * ratio
        if not pull > price * (1 + 1e-12):
            break
        entry += (pull - price) / bend
    return entry
