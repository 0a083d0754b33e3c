"""Block-coordinate steps on non-negative CP factors.

`factors` is (units, rank) and `members` is (edges, units). With every other entry held, each weight is
affine in one entry: rest + coefficient * entry.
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
    """The derivative of each weight (row) in each entry of the factors (column)."""
    units, rank = factors.shape
    derivatives = np.zeros((len(members), units * rank))
    for edge in range(len(members)):
        for unit in range(units):
            for component in range(rank if members[edge, unit] else 0):
                derivatives[edge, unit * rank + component] = _product(factors, members[edge], component, unit)
    return derivatives


@kernel
def m_step(factors: Floats, members: Mask, attributed: Floats, cost: Floats, sweeps: int) -> None:
    """The paper's M-step: maximise Σ A log α - L α exactly in one entry after another."""
    for _ in range(sweeps):
        for unit in range(factors.shape[0]):
            edges = np.flatnonzero(members[:, unit])
            rest, coefficient = np.empty(len(edges)), np.empty(len(edges))
            counts, costs = attributed[edges], cost[edges]
            for component in range(factors.shape[1]):
                for row, edge in enumerate(edges):
                    coefficient[row], rest[row] = _product(factors, members[edge], component, unit), 0.0
                    for other in range(factors.shape[1]):
                        if other != component:
                            rest[row] += _product(factors, members[edge], other, -1)
                factors[unit, component] = _best_entry(
                    rest, coefficient, counts, costs, factors[unit, component]
                )


@kernel
def quadratic_step(factors: Floats, members: Mask, gradient: Floats, hessian: Floats, sweeps: int) -> float:
    """Climb gradient·d - d'Cd/2 in the weights' change d, entry by entry. Return the height reached."""
    residual, height = gradient.copy(), 0.0
    for _ in range(sweeps):
        before = height
        for unit in range(factors.shape[0]):
            edges = np.flatnonzero(members[:, unit])
            for component in range(factors.shape[1]):
                hessian_column, derivative, curvature = np.zeros(len(members)), 0.0, 0.0
                coefficient = np.array([_product(factors, members[edge], component, unit) for edge in edges])
                for row, edge in enumerate(edges):
                    derivative += coefficient[row] * residual[edge]
                    for other in range(len(members)):
                        hessian_column[other] += coefficient[row] * hessian[edge, other]
                for row, edge in enumerate(edges):
                    curvature += coefficient[row] * hessian_column[edge]
                if curvature > 1e-100:
                    step = max(derivative / curvature, -factors[unit, component])
                    factors[unit, component] += step
                    height += step * (derivative - step * curvature / 2)
                    for other in range(len(members)):
                        residual[other] -= step * hessian_column[other]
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
def _best_entry(rest: Floats, coefficient: Floats, counts: Floats, costs: Floats, current: float) -> float:
    """The x ≥ 0 that maximises Σ count log(rest + coefficient x) - cost coefficient x."""
    marginal_cost = 0.0
    for row in range(len(rest)):
        marginal_cost += costs[row] * coefficient[row]
    if marginal_cost < 1e-100:
        return current
    # No term alone may have a derivative above the marginal cost. From there the derivative is convex
    # and falling, so Newton's method rises to its root without overshooting.
    entry = 0.0
    for row in range(len(rest)):
        if coefficient[row] > 0.0:
            entry = max(entry, counts[row] / marginal_cost - rest[row] / coefficient[row])
    for _ in range(100):
        derivative = curvature = 0.0
        for row in range(len(rest)):
            if counts[row] > 0.0 and coefficient[row] > 0.0:
                ratio = 1.0 / (rest[row] / coefficient[row] + entry)
                derivative += counts[row] * ratio
                curvature += counts[row] * ratio * ratio
        if not derivative > marginal_cost * (1 + 1e-12):
            break
        entry += (derivative - marginal_cost) / curvature
    return entry
