"""Array aliases and the one way arrays are made immutable."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]


def frozen(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """A private, contiguous, read-only copy."""
    copy = np.array(values, dtype=dtype, order="C")
    copy.flags.writeable = False
    return copy
