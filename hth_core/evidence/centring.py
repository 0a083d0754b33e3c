"""Expand the targets' fits again about their best point with the hyperedge, until that point stays put.

A fit without the hyperedge bends to imitate it, too far to be undone to first order.
"""

from dataclasses import replace

import numpy as np

from hth_core.evidence.profile import Point, Profile
from hth_core.evidence.trigger import Trigger
from hth_core.flexible.expansion import Expansion
from hth_core.support.tasks import Threads

_FAR = 4.0  # in squared standard errors of the weights
_MOST_ROUNDS, _SHORTEST_STRIDE = 15, 0.2


def centred(
    expansions: list[Expansion], trigger: Trigger, pooling: bool
) -> tuple[list[Expansion], Profile, Point]:
    """The last expansions, their profile, and its top, which is not `settled` if it is still far off."""
    profile = Profile(expansions, trigger, pooling)
    top, centre, stride = profile.top(), np.zeros(2), 1.0
    for _ in range(_MOST_ROUNDS):
        if _is_near(top):
            break
        steps = [(each, stride * move) for each, move in zip(expansions, top.moves, strict=True)]
        expansions = list(Threads().map(lambda step: Expansion.moved(*step), steps))
        centre = centre + stride * (top.weights - centre)
        profile = Profile(expansions, trigger, pooling)
        earlier, top = top, profile.top(near=centre)
        stride = _next_stride(stride, earlier, top)
    return expansions, profile, replace(top, settled=top.settled and _is_near(top))


def _is_near(top: Point) -> bool:
    return all(move @ move < _FAR for move in top.moves)


def _next_stride(stride: float, earlier: Point, top: Point) -> float:
    """Aitken's relaxation. Where the anchor seldom fades, whole steps swing between two wrong answers."""
    before = np.concatenate(earlier.moves)
    change = before - np.concatenate(top.moves)
    best = stride * float(before @ change) / max(float(change @ change), 1e-30)
    return min(max(best, _SHORTEST_STRIDE), 1.0)
