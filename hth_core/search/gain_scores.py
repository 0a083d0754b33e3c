"""A group's score: an estimate, in nats, of the gain from adding it, without refitting the baseline.

With the baseline frozen, the gain max Σ log(1 + w x/λ) - w c is a problem in one weight. Letting the
baseline give way flattens that curve by the share of x/λ that the baseline's directions explain. So the
score is the frozen gain times (information / efficient information). On plentiful data it is half the
squared score statistic; unlike that statistic, it stays near the exact gain when completions are few.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hth_core.model.anchors import WINDOW_SLACK, _completions, _pieces
from hth_core.search.grow import Group, Search
from hth_core.search.nuisance import NuisanceBasis
from hth_core.spikes.arrays import SpikeArrays
from hth_core.support.arrays import Floats, Ints
from hth_core.support.jit import kernel, vector_kernel
from hth_core.support.tasks import Progress, Threads, in_place

# An anchor is followed for this many e-folds, in its column and its exposure alike.
_HORIZON = 10.0
# Below this share, what is left of a column after projection is rounding error.
_LEAST_LEFT = 1e-4
_TASK = 2_000_000  # in members' spikes


@dataclass(frozen=True)
class GainSearch:
    """Score the `given` groups, and those that any `search` tries. Surrogates use their recording's."""

    delta: float
    beta: float
    given: tuple[Group, ...] = ()
    search: Search | None = None

    @property
    def targets(self) -> Sequence[int]:
        """The units whose baseline must be fitted."""
        return (
            range(self.search.units)
            if self.search
            else sorted({unit for group in self.given for unit in group})
        )

    def run(
        self, events: SpikeArrays, basis: NuisanceBasis, progress: Progress | None = None
    ) -> dict[Group, float]:
        def score(groups: list[Group], progress: Progress | None) -> Floats:
            members, trains = np.array(groups, np.int64), (events.by_unit, events.offsets, events.segments)
            tasks = min(members.size * len(events.by_unit) // (events.unit_count * _TASK) + 1, len(groups))
            found = (Threads().map if tasks > 1 else in_place)(
                lambda some: _scores(*trains, basis, some, self.delta + WINDOW_SLACK, float(self.beta)),
                np.array_split(members, tasks),
                progress,
            )
            return np.concatenate(list(found))

        found = self.search.run(score, progress) if self.search else {}
        return found | {group: float(score([group], None)[0]) for group in self.given if group not in found}


@kernel
def _scores(
    by_unit: Floats,
    offsets: Ints,
    segments: Floats,
    basis: NuisanceBasis,
    groups: Ints,
    window: float,
    beta: float,
) -> Floats:
    found = np.zeros(len(groups))
    size = groups.shape[1]
    room = 0
    for unit in range(len(offsets) - 1):  # numba takes four seconds to compile np.diff
        room = max(room, size * (offsets[unit + 1] - offsets[unit]))
    # The members' spikes that an anchor reaches, one member after another, and x/λ at each.
    spikes, ratios, firsts = np.empty(room, np.int64), np.empty(room), np.zeros(size + 1, np.int64)
    for group in range(len(groups)):
        members = groups[group]
        knots = _completions(by_unit, offsets, segments, members, window)
        ends, limits, _ = _pieces(knots, np.ones(len(knots)), segments, beta)
        exposure = 0.0
        for knot in range(len(knots)):
            ends[knot] = min(ends[knot], knots[knot] + _HORIZON / beta)
            exposure -= size * math.expm1(-beta * (ends[knot] - knots[knot])) / beta
        for position in range(size):
            target, first = members[position], firsts[position]
            train = by_unit[offsets[target] : offsets[target + 1]]
            count = _reach(train, knots, limits, beta, spikes[first:], ratios[first:])
            firsts[position + 1] = first + count
            for row in range(first, first + count):
                ratios[row] *= basis.inverse[offsets[target] + spikes[row]]
            if basis.dead_times[target] > 0.0:
                exposure -= _lost(train, basis.dead_times[target], knots, ends, segments, beta)
        reached = ratios[: firsts[size]]
        if exposure <= 1e-12 or reached.sum() <= exposure:
            continue
        information, explained = (reached * reached).sum(), 0.0
        for position in range(size):
            own, target = slice(firsts[position], firsts[position + 1]), members[position]
            explained += _explained(basis, target, offsets[target], spikes[own], ratios[own])
        found[group] = _frozen_gain(reached, exposure) / max(1.0 - explained / information, _LEAST_LEFT)
    return found


@kernel
def _reach(train: Floats, knots: Floats, limits: Floats, beta: float, spikes: Ints, values: Floats) -> int:
    """Write the spikes at which the anchor trace is above nothing, and its values. Return how many."""
    count, spike = 0, 0
    for knot in range(len(knots)):
        while spike < len(train) and train[spike] <= knots[knot]:
            spike += 1
        last = min(knots[knot + 1] if knot + 1 < len(knots) else math.inf, knots[knot] + _HORIZON / beta)
        while spike < len(train) and train[spike] <= last and train[spike] < limits[knot]:
            spikes[count], values[count] = spike, math.exp(-beta * (train[spike] - knots[knot]))
            count += 1
            spike += 1
    return count


@kernel
def _lost(train: Floats, dead: float, knots: Floats, ends: Floats, segments: Floats, beta: float) -> float:
    """The anchor trace's integral over one member's dead time."""
    total, first, segment = 0.0, 0, 0
    whole = -math.expm1(-beta * dead)
    for knot in range(len(knots)):
        start = knots[knot]
        while segment + 1 < len(segments) and start >= segments[segment + 1, 0]:
            segment += 1
        while first < len(train) and (train[first] + dead <= start or train[first] < segments[segment, 0]):
            first += 1
        spike = first
        while spike < len(train) and train[spike] < ends[knot]:
            begin, end = max(train[spike], start), min(train[spike] + dead, ends[knot])
            uncut = begin == train[spike] and end < ends[knot]
            total += math.exp(-beta * (begin - start)) * (
                whole if uncut else -math.expm1(-beta * (end - begin))
            )
            spike += 1
    return total / beta


@vector_kernel
def _explained(basis: NuisanceBasis, target: int, offset: int, spikes: Ints, ratios: Floats) -> float:
    """The squared length of x/λ along one target's directions."""
    rank, scales = basis.ranks[target], basis.bin_scales[target]
    vectors: NDArray[np.float32] = basis.vectors[basis.starts[target] :]
    along, in_bins = np.zeros(rank), np.zeros(len(scales))
    for row in range(len(spikes)):
        spike, ratio = spikes[row], ratios[row]
        line = vectors[spike * rank : (spike + 1) * rank]
        for axis in range(rank):
            along[axis] += ratio * line[axis]
        in_bins[basis.bins[offset + spike]] += ratio * basis.inverse[offset + spike]
    return (along * along).sum() + (in_bins * in_bins * scales).sum()


@vector_kernel
def _frozen_gain(ratios: Floats, exposure: float) -> float:
    """max over w of Σ log(1 + w r) - w c, for Σ r > c."""
    weight = 0.0
    for _ in range(50):
        pull = curvature = 0.0
        for row in range(len(ratios)):
            share = ratios[row] / (1.0 + weight * ratios[row])
            pull += share
            curvature += share * share
        # Newton's step on 1/pull, which is linear in w when the ratios are equal.
        weight += pull * (pull - exposure) / (exposure * curvature)
        if (pull - exposure) ** 2 < 1e-3 * curvature:
            break
    gain = -weight * exposure
    for row in range(len(ratios)):
        gain += math.log1p(weight * ratios[row])
    return max(gain, 0.0)
