"""A recording as the arrays that kernels sweep."""

from functools import cached_property

import numpy as np

from hth_core.support.arrays import Floats, Ints
from hth_core.support.jit import kernel


class Events:
    """Spikes twice over: grouped by unit (`by_unit`, cut by `offsets`), and in time order (`times`).

    `units` names the unit of each spike in time order. `earlier` counts, for each spike of
    `by_unit`, the spikes strictly before it, which is how ties come not to excite each other.
    """

    def __init__(self, by_unit: Floats, offsets: Ints, segments: Floats) -> None:
        self.by_unit, self.offsets, self.segments = by_unit, offsets, segments
        self.unit_count = len(offsets) - 1

    @cached_property
    def _merged(self) -> tuple[Floats, Ints, Ints]:
        # Sorting waits until it is needed, since a raster reads only `by_unit`.
        return _merge(self.by_unit, self.offsets, np.argsort(self.by_unit, kind="stable"))

    @property
    def times(self) -> Floats:
        return self._merged[0]

    @property
    def units(self) -> Ints:
        return self._merged[1]

    @property
    def earlier(self) -> Ints:
        return self._merged[2]

    def rows(self, unit: int) -> slice:
        """Where one unit's spikes lie in `by_unit`."""
        return slice(self.offsets[unit], self.offsets[unit + 1])

    def train(self, unit: int) -> Floats:
        return self.by_unit[self.rows(unit)]


@kernel
def _merge(by_unit: Floats, offsets: Ints, order: Ints) -> tuple[Floats, Ints, Ints]:
    count = len(by_unit)
    owner = np.empty(count, np.int32)
    for unit in range(len(offsets) - 1):
        for spike in range(offsets[unit], offsets[unit + 1]):
            owner[spike] = unit
    times = np.empty(count)
    units = np.empty(count, np.int32)
    earlier = np.empty(count, np.int32)
    first_tied = 0
    for rank in range(count):
        spike = order[rank]
        times[rank] = by_unit[spike]
        units[rank] = owner[spike]
        if times[rank] > times[first_tied]:
            first_tied = rank
        earlier[spike] = first_tied
    return times, units, earlier
