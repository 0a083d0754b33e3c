"""What every part of the flexible model has in common."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from hth_core.glm.bins import Bins
from hth_core.support.arrays import Floats


@dataclass(frozen=True, eq=False)
class Block:
    """Some columns of the design, whose weights share one learned prior variance.

    `columns` gives a row for each weight and a column for each bin. `spreads` has each weight's usual
    standard deviation. With `inside`, the block adds to the index that passes through the link, and otherwise
    to the logarithm of the rate. `cuts` are times at which it changes so quickly that it needs a bin's edge.

    The design centres the columns that are inside, apart from the first `uncentred`.
    """

    name: str
    spreads: Floats
    columns: Callable[[Bins], np.ndarray]
    inside: bool
    cuts: Floats = field(default_factory=lambda: np.empty(0))
    uncentred: int = 0
