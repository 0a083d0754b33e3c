"""The Newton subproblem: maximise gradient·d - d'Hd/2 while theta + d stays non-negative.

H has an arrow shape. For each target k it has a `diagonal` over the target's bins, a `dense` block
over the weights `slots[k, :counts[k]]`, and the `cross` entries between the two. Weights from
`first_shared` on may stand in several blocks, always last. Eliminating bins, then each target's own
weights, leaves a small system in the shared ones.
"""

import math
from typing import NamedTuple

import numpy as np

from hth_core.support.arrays import Floats, Ints, Mask
from hth_core.support.jit import vector_kernel

_PIVOTING_ROUNDS = 12


class Hessian(NamedTuple):
    dense: Floats  # (targets, rows, rows)
    cross: Floats  # (targets, bins, rows)
    diagonal: Floats  # (targets, bins)
    slots: Ints  # (targets, rows)
    counts: Ints
    ridge: Floats  # added to the diagonal, for each weight
    stride: int  # own weights for each target
    first_shared: int


@vector_kernel
def newton_target(hessian: Hessian, gradient: Floats, theta: Floats, movable: Mask, target: Floats) -> bool:
    """Write the subproblem's best theta + d, moving only `movable` weights. False if H is not definite.

    Block pivoting swaps every wrongly bound or freed weight at once and usually ends in a few rounds.
    It can cycle, so after that a monotone active-set method takes over.
    """
    size = len(theta)
    free = np.empty(size, np.bool_)
    step, residual = np.empty(size), np.empty(size)
    for weight in range(size):
        free[weight] = movable[weight] and (theta[weight] > 0.0 or gradient[weight] > 0.0)
        target[weight] = theta[weight]
    for attempt in range(_PIVOTING_ROUNDS + 3 * size):
        if attempt == _PIVOTING_ROUNDS:
            for weight in range(size):
                free[weight] = free[weight] or (movable[weight] and target[weight] > 0.0)
        for weight in range(size):
            step[weight] = -theta[weight] if movable[weight] and not free[weight] else 0.0
        _residual(hessian, gradient, step, residual)
        if not _solve(hessian, free, residual, step):
            return False
        if attempt >= _PIVOTING_ROUNDS and _walk_until_blocked(theta, step, free, target):
            continue
        _residual(hessian, gradient, step, residual)
        wrong = 0
        for weight in range(size):
            if free[weight] and theta[weight] + step[weight] < 0.0:
                free[weight] = False
                wrong += 1
            elif movable[weight] and not free[weight] and residual[weight] > 1e-11 * abs(gradient[weight]):
                free[weight] = True
                wrong += 1
        if wrong == 0:
            for weight in range(size):
                target[weight] = theta[weight] + step[weight]
            break
    return True


@vector_kernel
def _walk_until_blocked(theta: Floats, step: Floats, free: Mask, position: Floats) -> bool:
    """Move `position` towards theta + step; bind the first weight to reach 0, and say if one did."""
    reach, blocker = 1.0, -1
    for weight in range(len(theta)):
        goal = theta[weight] + step[weight]
        if free[weight] and goal < 0.0 and position[weight] <= reach * (position[weight] - goal):
            reach, blocker = position[weight] / (position[weight] - goal), weight
    for weight in range(len(theta)):
        moved = position[weight] + reach * (theta[weight] + step[weight] - position[weight])
        position[weight] = max(moved, 0.0)
    if blocker >= 0:
        position[blocker], free[blocker] = 0.0, False
    return blocker >= 0


@vector_kernel
def _residual(hessian: Hessian, gradient: Floats, step: Floats, residual: Floats) -> None:
    """gradient - H step."""
    for weight in range(len(step)):
        residual[weight] = gradient[weight] - hessian.ridge[weight] * step[weight]
    gathered = np.empty(hessian.slots.shape[1])
    product = np.empty(hessian.slots.shape[1])
    for block in range(len(hessian.counts)):
        count, index = hessian.counts[block], hessian.slots[block]
        dense, cross = hessian.dense[block], hessian.cross[block]
        for row in range(count):
            gathered[row] = step[index[row]]
        for row in range(count):
            product[row] = _inner(dense[row], gathered, count)
        for cell in range(cross.shape[0]):
            weight = block * hessian.stride + cell
            residual[weight] -= hessian.diagonal[block, cell] * step[weight]
            residual[weight] -= _inner(cross[cell], gathered, count)
            _subtract_scaled(product, -step[weight], cross[cell], count)
        for row in range(count):
            residual[index[row]] -= product[row]


@vector_kernel
def _solve(hessian: Hessian, free: Mask, right: Floats, step: Floats) -> bool:
    """Write the solution of H d = right on the free weights into `step`."""
    blocks, most = hessian.slots.shape
    first_shared = hessian.first_shared
    shared = len(free) - first_shared
    # Lower triangles, each with its right-hand side as a last row.
    factors = np.zeros((blocks, most + 1, most + 8))
    reduced = np.zeros((shared + 1, shared + 1))
    chosen = np.empty((blocks, most), np.int64)
    sizes = np.empty((blocks, 2), np.int64)
    values = np.zeros(max(most, shared))
    for weight in range(shared):
        is_free = free[first_shared + weight]
        reduced[weight, weight] = hessian.ridge[first_shared + weight] if is_free else 1.0
        reduced[shared, weight] = right[first_shared + weight] if is_free else 0.0

    for block in range(blocks):
        index, rows, factor = hessian.slots[block], chosen[block], factors[block]
        count = own = 0
        for row in range(hessian.counts[block]):
            if free[index[row]]:
                rows[count] = row
                count += 1
                own += index[row] < first_shared
        sizes[block, 0], sizes[block, 1] = count, own
        for row in range(count):
            for column in range(row + 1):
                factor[row, column] = hessian.dense[block, rows[row], rows[column]]
            factor[row, row] += hessian.ridge[index[rows[row]]] if row < own else 0.0
            factor[count, row] = right[index[rows[row]]] if row < own else 0.0
        for cell in range(hessian.cross.shape[1]):
            weight = block * hessian.stride + cell
            if free[weight]:
                pivot = hessian.diagonal[block, cell] + hessian.ridge[weight]
                for row in range(count):
                    values[row] = hessian.cross[block, cell, rows[row]]
                    _subtract_scaled(factor[row], values[row] / pivot, values, row + 1)
                _subtract_scaled(factor[count], right[weight] / pivot, values, count)
        if not _eliminate(factor, count, own):
            return False
        for row in range(own, count + 1):
            into = index[rows[row]] - first_shared if row < count else shared
            for column in range(own, min(row + 1, count)):
                reduced[into, index[rows[column]] - first_shared] += factor[row, column]

    if not _eliminate(reduced, shared, shared):
        return False
    _substitute(reduced, shared, shared, values)
    for weight in range(shared):
        if free[first_shared + weight]:
            step[first_shared + weight] = values[weight]

    for block in range(blocks):
        index, rows = hessian.slots[block], chosen[block]
        count, own = sizes[block, 0], sizes[block, 1]
        for row in range(own, count):
            values[row] = step[index[rows[row]]]
        _substitute(factors[block], count, own, values)
        for row in range(own):
            step[index[rows[row]]] = values[row]
        for cell in range(hessian.cross.shape[1]):
            weight = block * hessian.stride + cell
            if free[weight]:
                rest = right[weight]
                for row in range(count):
                    rest -= hessian.cross[block, cell, rows[row]] * values[row]
                step[weight] = rest / (hessian.diagonal[block, cell] + hessian.ridge[weight])
    return True


@vector_kernel
def _eliminate(factor: Floats, count: int, pivots: int) -> bool:
    """Cholesky on the first `pivots` columns, leaving the Schur complement in the rest."""
    line = np.zeros(factor.shape[1])
    for column in range(count):
        known = min(column, pivots)
        for index in range(known):
            line[index] = factor[column, index]
        # The line is 0 from `known` on, so its length can be one that vectorises without a remainder.
        length = min((known + 7) // 8 * 8, len(line))
        for a in range(column, count + 1, 4):
            b, c, d = min(a + 1, count), min(a + 2, count), min(a + 3, count)
            rest_a, rest_b, rest_c, rest_d = (
                factor[a, column],
                factor[b, column],
                factor[c, column],
                factor[d, column],
            )
            for index in range(length):
                rest_a -= factor[a, index] * line[index]
                rest_b -= factor[b, index] * line[index]
                rest_c -= factor[c, index] * line[index]
                rest_d -= factor[d, index] * line[index]
            factor[a, column], factor[b, column], factor[c, column], factor[d, column] = (
                rest_a,
                rest_b,
                rest_c,
                rest_d,
            )
        if column < pivots:
            if not factor[column, column] > 0.0:
                return False
            scale = 1.0 / math.sqrt(factor[column, column])
            for row in range(column, count + 1):
                factor[row, column] *= scale
    return True


@vector_kernel
def _substitute(factor: Floats, count: int, pivots: int, values: Floats) -> None:
    """Solve for the first `pivots` values, given the rest."""
    for row in range(pivots):
        values[row] = factor[count, row]
    for row in range(count - 1, -1, -1):
        if row < pivots:
            values[row] /= factor[row, row]
        _subtract_scaled(values, values[row], factor[row], min(row, pivots))


@vector_kernel
def _inner(first: Floats, second: Floats, count: int) -> float:
    total = 0.0
    for index in range(count):
        total += first[index] * second[index]
    return total


@vector_kernel
def _subtract_scaled(total: Floats, weight: float, values: Floats, count: int) -> None:
    for index in range(count):
        total[index] -= weight * values[index]
