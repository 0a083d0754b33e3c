"""The learned link, from the index u to the logarithm of the rate.

Its first weight is the curvature of a Box-Cox link: 0 gives 1 + u, as in the paper's model, and 1 gives
exp(u), as in the standard GLM. It falls off exponentially where a straight line would make the rate negative.
The other weights bend it at fixed knots, so that it can saturate.
"""

from typing import NamedTuple

import numpy as np

from hth_core.support.arrays import Floats, Singles
from hth_core.support.jit import kernel, vector_kernel

# On the logarithm of the rate over its resting level. Each bend opens away from 0.
KNOTS, SOFTNESS = np.array([-0.5, 0.5, 1.3, 2.1], np.float32), 0.4
# The usual standard deviation of each weight, by the name of its block.
LINK_SPREADS = {"curvature": np.array([0.4]), "bends": np.full(len(KNOTS), 0.15)}
LINK_WEIGHTS = 1 + len(KNOTS)


class Link(NamedTuple):
    values: Singles
    slopes: Singles  # in the index
    derivatives: Singles  # a row for each weight


def link(indices: Singles, weights: Floats) -> Link:
    power = np.float32(1 - weights[0])
    logs = _bases(indices, power)
    np.log(logs, out=logs)  # NumPy's logarithm uses vector instructions, and numba's does not
    found = Link(np.empty_like(indices), np.empty_like(indices), np.empty((LINK_WEIGHTS, len(indices)), "f4"))
    _box_cox(indices, logs, power, *found)
    _bend(KNOTS, weights[1:].astype(np.float32), *found)
    return found


@kernel
def _bases(indices: Singles, power: np.float32) -> Singles:
    found = np.empty_like(indices)
    for row in range(len(indices)):
        found[row] = max(np.float32(1) + power * indices[row], np.float32(0.5))
    return found


@vector_kernel
def _box_cox(
    indices: Singles, logs: Singles, power: np.float32, values: Singles, slopes: Singles, derivatives: Singles
) -> None:
    half, third, quarter, one = np.float32(1 / 2), np.float32(1 / 3), np.float32(1 / 4), np.float32(1)
    by_curvature, inverse = derivatives[0], one / power
    for row in range(len(indices)):
        index = indices[row]
        scaled = power * index
        floored = max(scaled, -half)
        slope = one / (one + floored)
        exact = (logs[row] + (scaled - floored) * slope) * inverse
        # Near 0 the exact form loses its digits, and a series serves.
        is_small = abs(scaled) < np.float32(0.03)
        series = index * (one - scaled * (half - scaled * (third - scaled * quarter)))
        series_slope = index * index * (half - scaled * (third + third - scaled * (half + quarter)))
        values[row], slopes[row] = series if is_small else exact, slope
        by_curvature[row] = series_slope if is_small else (exact - index * slope) * inverse


@vector_kernel
def _bend(knots: Singles, weights: Singles, values: Singles, slopes: Singles, derivatives: Singles) -> None:
    zero, soft, width = np.float32(0), np.float32(SOFTNESS), np.float32(2 * SOFTNESS)
    added, steepness = np.zeros_like(values), np.ones_like(values)
    for knot in range(len(knots)):
        side, place, hinge = np.float32(np.sign(knots[knot])), knots[knot], derivatives[1 + knot]
        weight, rounding = weights[knot], np.float32(0.5) / width
        turn = weight * side / width
        for row in range(len(values)):
            beyond = side * (values[row] - place)
            eased = min(max(beyond + soft, zero), width)
            height = eased * eased * rounding + max(beyond - soft, zero)
            hinge[row] = height
            added[row] += weight * height
            steepness[row] += turn * eased
    by_curvature = derivatives[0]
    for row in range(len(values)):
        values[row] += added[row]
        slopes[row] *= steepness[row]
        by_curvature[row] *= steepness[row]
