"""The kernels that read one target's columns: the E-step, and the Hessian.

`own` is the target's weights, binned first and then one for each row of `columns`. `weights` are
those of the `shared` rows, which belong to group terms.

Loops take several rows at once, so that each value loaded is used several times. They count in
unsigned integers, since the check for a negative index would keep them from vectorising.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hth_core.support.arrays import Floats, Ints
from hth_core.support.jit import vector_kernel

# Spikes handled at once, so that what is read twice is still in cache.
_TILE = 512
# In a tile of x/λ, spare rows complete the last block, and spare columns stagger the cache.
SPARE_ROWS, TILE_ROOM = 3, _TILE + 16


@vector_kernel
def e_step(
    columns: Floats,
    shared: Floats,
    bins: Ints,
    own: Floats,
    weights: Floats,
    intensity: Floats,
    own_gradient: Floats,
    shared_gradient: Floats,
) -> float:
    """Return Σ log λ, write λ, and add its gradient g = Σ x/λ.

    A weight times its g is the sum of its responsibilities over the target's spikes.
    """
    width, spikes = columns.shape
    dense = len(own) - width
    inverse = np.empty(_TILE)
    used = np.empty(width + len(weights), np.int64)
    total = 0.0
    for first in range(0, spikes, _TILE):
        rate = intensity[first : first + _TILE]
        for spike in range(len(rate)):
            rate[spike] = own[bins[first + spike]] if dense else 0.0
        for matrix, factors in ((columns, own[dense:]), (shared, weights)):
            count = 0
            for row in range(len(factors)):
                used[count] = row
                count += factors[row] != 0.0
            _add_rows(matrix, factors, used[:count], np.uint64(first), rate)
        for spike in range(len(rate)):
            inverse[spike] = 1.0 / rate[spike]
        total += _sum_of_logs(rate)
        for matrix, gradient in ((columns, own_gradient[dense:]), (shared, shared_gradient)):
            _add_products(matrix, np.uint64(first), inverse[: len(rate)], gradient)
        if dense:
            for spike in range(len(rate)):
                own_gradient[bins[first + spike]] += inverse[spike]
    return total


@vector_kernel
def _add_rows(matrix: Floats, factors: Floats, rows: Ints, first: Any, total: Floats) -> None:
    """Add each of the `rows`, from column `first` on, times its factor."""
    last = len(rows) - 1
    for start in range(0, len(rows), 4):
        a, b = rows[start], rows[min(start + 1, last)]
        c, d = rows[min(start + 2, last)], rows[min(start + 3, last)]
        times_a, times_b = factors[a], factors[b] * (start + 1 <= last)
        times_c, times_d = factors[c] * (start + 2 <= last), factors[d] * (start + 3 <= last)
        for index in range(np.uint64(len(total))):
            at = first + index
            total[index] += (
                times_a * matrix[a, at]
                + times_b * matrix[b, at]
                + times_c * matrix[c, at]
                + times_d * matrix[d, at]
            )


@vector_kernel
def _add_products(matrix: Floats, first: Any, vector: Floats, products: Floats) -> None:
    """Add the product of each row, from column `first` on, with `vector`."""
    last = len(matrix) - 1
    for a in range(0, len(matrix), 4):
        b, c, d = min(a + 1, last), min(a + 2, last), min(a + 3, last)
        sum_a = sum_b = sum_c = sum_d = 0.0
        for index in range(np.uint64(len(vector))):
            at, value = first + index, vector[index]
            sum_a += matrix[a, at] * value
            sum_b += matrix[b, at] * value
            sum_c += matrix[c, at] * value
            sum_d += matrix[d, at] * value
        # All four are read before any is written, since the last row may stand in for missing ones.
        sums = products[a] + sum_a, products[b] + sum_b, products[c] + sum_c, products[d] + sum_d
        products[a], products[b], products[c], products[d] = sums


@vector_kernel
def _sum_of_logs(values: Floats) -> float:
    """One logarithm for each product of 32 values, unless that product is out of range."""
    total = 0.0
    for first in range(0, len(values), 32):
        begin, end = np.uint64(first), np.uint64(min(first + 32, len(values)))
        product = 1.0
        for index in range(begin, end):
            product *= values[index]
        if 1e-200 < product < 1e200:
            total += math.log(product)
        else:
            for index in range(begin, end):
                total += math.log(values[index])
    return total


def hessian_scratch(rows: int, precise: bool) -> NDArray[Any]:
    """Room for a tile of x/λ."""
    return np.empty((rows + SPARE_ROWS, TILE_ROOM), np.float64 if precise else np.float32)


@vector_kernel
def add_hessian(
    columns: Floats,
    shared: Floats,
    bins: Ints,
    rows: Ints,
    intensity: Floats,
    scaled: NDArray[Any],
    dense: Floats,
    cross: Floats,
    diagonal: Floats,
) -> None:
    """Add Σ x x'/λ² among the `rows`, between each bin and each row, and among the bins (a diagonal).

    The rows are counted through `columns` and on into `shared`. `scaled` is a `hessian_scratch`.
    """
    width, count = len(columns), len(rows)
    inverse = np.empty(_TILE)
    for first in range(0, len(intensity), _TILE):
        begin, size = np.uint64(first), np.uint64(min(_TILE, len(intensity) - first))
        padded = np.uint64((np.int64(size) + 15) // 16 * 16)
        for spike in range(size):
            inverse[spike] = 1.0 / intensity[begin + spike]
        for position in range(count + SPARE_ROWS):
            if position < count:
                row = rows[position]
                values = columns[row] if row < width else shared[row - width]
                for spike in range(size):
                    scaled[position, spike] = values[begin + spike] * inverse[spike]
            for spike in range(size if position < count else np.uint64(0), padded):
                scaled[position, spike] = 0.0
        _add_gram(scaled, count, padded, dense)
        if len(diagonal):
            for spike in range(size):
                diagonal[bins[begin + spike]] += inverse[spike] * inverse[spike]
            for position in range(count):
                for spike in range(size):
                    cross[np.uint32(bins[begin + spike]), position] += (
                        scaled[position, spike] * inverse[spike]
                    )
    for row in range(count):
        for column in range(row):
            dense[column, row] = dense[row, column]


@vector_kernel
def _add_gram(matrix: NDArray[Any], count: int, length: Any, gram: Floats) -> None:
    """Add the products of the first `count` rows with each other to the lower triangle, 3 by 3."""
    zero = matrix[count, 0]  # a spare row, which gives the sums the matrix's precision
    for row in range(0, count, 3):
        for column in range(0, row + 1, 3):
            s00 = s01 = s02 = s10 = s11 = s12 = s20 = s21 = s22 = zero
            for at in range(length):
                a0, a1, a2 = matrix[row, at], matrix[row + 1, at], matrix[row + 2, at]
                b0, b1, b2 = matrix[column, at], matrix[column + 1, at], matrix[column + 2, at]
                s00, s01, s02 = s00 + a0 * b0, s01 + a0 * b1, s02 + a0 * b2
                s10, s11, s12 = s10 + a1 * b0, s11 + a1 * b1, s12 + a1 * b2
                s20, s21, s22 = s20 + a2 * b0, s21 + a2 * b1, s22 + a2 * b2
            sums = s00, s01, s02, s10, s11, s12, s20, s21, s22
            for down in range(min(3, count - row)):
                for across in range(min(3, count - column)):
                    gram[row + down, column + across] += sums[3 * down + across]
