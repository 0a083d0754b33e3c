"""A slow change of rate across the recording, as a line with a few bends."""

from collections.abc import Iterator

import numpy as np

from hth_core.glm.bins import Bins
from hth_core.glm.features.block import Block
from hth_core.spikes import intervals
from hth_core.support.arrays import Floats, Singles

_MOST_PIECES, _SECONDS_A_PIECE, _SPIKES_A_PIECE, _SPREAD = 8, 20, 100, 0.15


def drift(windows: Floats, spikes: int) -> Iterator[Block]:
    seconds = intervals.length(windows)
    pieces = int(min(seconds / _SECONDS_A_PIECE, spikes / _SPIKES_A_PIECE, _MOST_PIECES))
    before = np.arange(pieces, dtype=np.float32)[:, None]

    def ramps(bins: Bins) -> Singles:
        """Each rises from 0 to 1 across its own piece."""
        elapsed = (intervals.elapsed(windows, bins.middles) * pieces / seconds).astype(np.float32)
        return np.clip(elapsed - before, 0, 1)

    if pieces:
        yield Block("drift", np.full(pieces, _SPREAD), ramps, inside=True)
