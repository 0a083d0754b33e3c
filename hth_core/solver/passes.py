"""The kernels that read one target's columns: the E-step, and the rows of the Hessian.

`own` is the target's weights, binned first and then one for each row of `columns`. `weights` are
those of the `shared` rows, which belong to group terms.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from hth_core.support.arrays import Floats, Ints
from hth_core.support.jit import vector_helper, vector_kernel

# Spikes handled at once, so that the gradient finds the columns still in cache.
_TILE = 512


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
    total = 0.0
    for first in range(0, spikes, _TILE):
        last = min(first + _TILE, spikes)
        rate = intensity[first:last]
        for spike in range(len(rate)):
            rate[spike] = own[bins[first + spike]] if dense else 0.0
        for row in range(width):
            _add_scaled(rate, own[dense + row], columns[row, first:last])
        for row in range(len(weights)):
            _add_scaled(rate, weights[row], shared[row, first:last])
        for spike in range(len(rate)):
            inverse[spike] = 1.0 / rate[spike]
        total += _sum_of_logs(rate)
        for row in range(width):
            own_gradient[dense + row] += _dot(columns[row, first:last], inverse)
        for row in range(len(weights)):
            shared_gradient[row] += _dot(shared[row, first:last], inverse)
        if dense:
            for spike in range(len(rate)):
                own_gradient[bins[first + spike]] += inverse[spike]
    return total


@vector_helper
def _add_scaled(total: Floats, weight: float, values: Floats) -> None:
    if weight != 0.0:
        for index in range(len(total)):
            total[index] += weight * values[index]


@vector_helper
def _dot(first: Floats, second: Floats) -> float:
    total = 0.0
    for index in range(len(first)):
        total += first[index] * second[index]
    return total


@vector_helper
def _sum_of_logs(values: Floats) -> float:
    """One logarithm for each product of 32 values, unless that product is out of range."""
    total = 0.0
    for first in range(0, len(values), 32):
        chunk = values[first : first + 32]
        product = 1.0
        for index in range(len(chunk)):
            product *= chunk[index]
        if 1e-200 < product < 1e200:
            total += math.log(product)
        else:
            for index in range(len(chunk)):
                total += math.log(chunk[index])
    return total


@vector_kernel
def scaled_rows(columns: Floats, shared: Floats, rows: Ints, inverse: Floats, scaled: NDArray[Any]) -> None:
    """Write x/λ for the chosen rows, counted through `columns` and on into `shared`."""
    width = columns.shape[0]
    for position in range(len(rows)):
        values = columns[rows[position]] if rows[position] < width else shared[rows[position] - width]
        line = scaled[position]
        for spike in range(len(inverse)):
            line[spike] = values[spike] * inverse[spike]


@vector_kernel
def binned_hessian(
    scaled: NDArray[Any], bins: Ints, inverse: Floats, diagonal: Floats, cross: Floats
) -> None:
    """Add the Hessian's entries among the bins (a diagonal) and between each row and each bin."""
    for spike in range(len(bins)):
        diagonal[bins[spike]] += inverse[spike] * inverse[spike]
    for row in range(scaled.shape[0]):
        for spike in range(len(bins)):
            cross[np.uint32(bins[spike]), row] += scaled[row, spike] * inverse[spike]
