"""Each source's recent spikes, as exponential traces, and for close sources also by their short lags."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache, partial

import numpy as np

from hth_core.glm.bins import Bins, mean_decay
from hth_core.glm.features.block import Block
from hth_core.support.arrays import Floats, Ints, Singles
from hth_core.support.jit import kernel, vector_kernel

TIMESCALES = np.array([0.005, 0.012, 0.03, 0.08, 0.2, 1.0])
# The target and the members have every timescale, and other sources these.
_ALL, _FEW = np.arange(len(TIMESCALES)), np.array([0, 2, 4, 5])
# A synapse or a burst acts after a delay, which decaying traces cannot express.
SHORT_LAGS = np.array([0.001, 0.0035, 0.0075, 0.015, 0.03])
_SPREAD, _SHORT_SPREAD = 0.25, 0.15


def couplings(
    close: Mapping[str, Floats], others: Mapping[str, Floats], are_seen: bool, seconds: float
) -> Iterator[Block]:
    """The blocks of each named train. Bins restart at the `close` spikes, and at the others if `are_seen`."""
    tables = lru_cache(1)(_decay_tables)  # they serve every source, and go with the blocks

    def block(name: str, train: Floats, scales: Ints, is_seen: bool, uncentred: int) -> Block:
        def columns(bins: Bins) -> Singles:
            levels = usual * (np.arange(len(scales)) >= uncentred), usual * (not is_seen)
            return _traces(np.r_[train, np.inf], scales, *levels, bins.starts, bins.origins, *tables(bins))

        usual = len(train) / seconds * (taus := TIMESCALES[scales])
        # Slow traces, and those of a busy source, sum more spikes, so each spike is expected to weigh less.
        spreads = _SPREAD / np.sqrt((1 + taus / 0.05) * (1 + usual))
        return Block(name, spreads, columns, inside=True, uncentred=uncentred)

    for name, train in close.items():
        # Not centred, but for the slowest, so that they add to the resting rate as in the paper's model.
        yield block(name, train, _ALL, True, len(_ALL) - 1)
        spreads = np.full(len(SHORT_LAGS) - 1, _SHORT_SPREAD)
        yield Block(f"{name}, short lags", spreads, partial(_short_lags, train), True, uncentred=len(spreads))
    yield from (block(name, train, _FEW, are_seen, 0) for name, train in others.items())


def _decay_tables(bins: Bins) -> tuple[Singles, Singles]:
    """By bin and timescale: the decay since the last bin, and the mean decay within this one."""
    rates = (1 / TIMESCALES).astype(np.float32)
    steps = np.diff(bins.starts, prepend=-np.inf).astype(np.float32)
    return np.exp(-np.minimum(steps[:, None] * rates, 30)), mean_decay(bins.widths[:, None] * rates)


@vector_kernel
def _traces(
    train: Floats,
    scales: Ints,
    initial: Floats,
    unseen: Floats,
    starts: Floats,
    origins: Floats,
    decays: Singles,
    means: Singles,
) -> Singles:
    """Each trace's mean over each planned bin. It starts each segment at its `initial` level.

    An unseen source may fire within a bin, so its trace tends to the `unseen` level there, and not to 0.
    """
    columns, traces = np.empty((len(scales), len(starts)), np.float32), np.zeros(len(scales))
    rates, spike = 1 / TIMESCALES[scales], 0
    for row in range(len(starts)):
        if row == 0 or origins[row] != origins[row - 1]:
            for place in range(len(scales)):
                traces[place] = initial[place] * math.exp((origins[row] - starts[row]) * rates[place])
        else:
            for place in range(len(scales)):
                left = traces[place] * decays[row, np.uint64(scales[place])]
                traces[place] = left if left > 1e-7 else 0.0  # far above the denormals
        while train[spike] <= starts[row]:
            if train[spike] >= origins[row]:
                for place in range(len(scales)):
                    traces[place] += math.exp((train[spike] - starts[row]) * rates[place])
            spike += 1
        for place in range(len(scales)):
            mean = means[row, np.uint64(scales[place])]
            columns[place, row] = traces[place] * mean + unseen[place] * (1 - mean)
    return columns


def _short_lags(train: Floats, bins: Bins) -> Singles:
    return _triangles(train, bins.starts, bins.widths, bins.origins)[:-1]


@kernel
def _triangles(train: Floats, starts: Floats, widths: Singles, origins: Floats) -> Singles:
    """A row for each knot: the earlier spikes, weighted by how near their lag at the bin's middle is."""
    columns, seen = np.zeros((len(SHORT_LAGS), len(starts)), np.float32), 0
    for row in range(len(starts)):
        while seen < len(train) and train[seen] <= starts[row]:
            seen += 1
        knot = 0
        for spike in range(seen - 1, -1, -1):
            lag = max(starts[row] - train[spike] + widths[row] / 2, SHORT_LAGS[0])
            if lag >= SHORT_LAGS[-1] or train[spike] < origins[row]:
                break
            while lag >= SHORT_LAGS[knot + 1]:
                knot += 1
            share = (lag - SHORT_LAGS[knot]) / (SHORT_LAGS[knot + 1] - SHORT_LAGS[knot])
            columns[knot, row] += 1 - share
            columns[knot + 1, row] += share
    return columns
