"""One candidate's excess of spikes over the flexible model, with its interval and its unadjusted p-values.

They come from the signed root of the likelihood ratio, scaled by a sandwich variance over blocks of time.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import scipy

from hth_core.glm.model import FlexibleModel
from hth_core.inference.episodes import Trigger
from hth_core.inference.profile import Contrast, Profile
from hth_core.inference.sandwich import Sandwich
from hth_core.support.arrays import Floats
from hth_core.support.tasks import single_threaded_blas

LEVEL = 0.05
# No model is exact, and a long recording makes any small misfit significant. So the effect must exceed this
# share of the rate that is predicted after completions, or of the mean rate if that is higher.
MARGIN = 0.05
# A share of almost nothing is absurd, so the predicted rate counts as at least this share of the mean rate.
LEAST_RATE = 0.05
# In nats: for the fit at the margin, and for those at the ends of the interval.
_TEST_TOLERANCE, _INTERVAL_TOLERANCE = 0.01, 0.05
_MOST_SECANT_STEPS, _NEAR_ENOUGH = 8, 0.1
_MOST_OPTIMA, _BETTER = 5, 0.5
_Z = 1.96


class Size(NamedTuple):
    """An effect as a `share` of the predicted rate, as w in spikes/s, and in `spikes` a completion."""

    share: float
    weight: float
    spikes: float


@dataclass(frozen=True, eq=False)
class Excess:
    """`p` tests for an excess above the `margin`, which is a share, and `p_deficit` for as large a deficit.

    `root` is the signed root of the likelihood ratio at w = 0. `low` and `high` are the ends of the 95%
    interval, which allows for the margin. Their w does not, and nor does the share's `standard_error`.
    `predicted` is the rate that shares are of, in spikes/s. `weights` has each target's at the best w, and
    `scales` what turns w into its input.
    """

    size: Size
    low: Size
    high: Size
    standard_error: float
    margin: float
    p: float
    p_deficit: float
    root: float
    sandwich: Sandwich
    predicted: float
    is_floored: bool
    weights: list[Floats]
    scales: tuple[float, ...]
    converged: bool

    @property
    def gain(self) -> float:
        """In nats. As in the paper, a negative weight gains nothing."""
        return max(self.root, 0) ** 2 / 2


@single_threaded_blas()
def measure(
    model: FlexibleModel,
    trigger: Trigger,
    additive: bool = False,
    interval: bool = True,
    boundaries: Floats | None = None,
) -> Excess:
    """With `additive`, against a model in which the sources' effects only add.

    Without `interval`, its ends come from the curvature alone, which is quicker. `boundaries` cut the
    recording into other blocks than the trigger's own.
    """
    profile = Profile(model, trigger, additive)
    for _ in range(_MOST_OPTIMA):
        found = _excess(profile, trigger, interval, trigger.boundaries if boundaries is None else boundaries)
        # The problem is not concave, so the profile can lead to a better optimum.
        if profile.highest.value < profile.best.value + _BETTER:
            return found
        profile.maximise_from(profile.highest.weights)
    return replace(found, converged=False)


def _excess(profile: Profile, trigger: Trigger, interval: bool, boundaries: Floats) -> Excess:
    sandwich = Sandwich.of(profile, boundaries)
    seconds = [
        float(each.bins.exposures @ anchor)
        for each, anchor in zip(profile.designs, profile.anchors, strict=True)
    ]
    usual = sum(each.mean_rate * time for each, time in zip(profile.designs, seconds, strict=True))
    unraised = sum(
        float(each.expected @ a) for each, a in zip(profile.unraised, profile.anchors, strict=True)
    )

    def size_of(contrast: Contrast) -> tuple[Size, float]:
        expected = max(contrast.expected, LEAST_RATE * usual, 1e-12)
        each = contrast.added / len(seconds) / max(len(trigger.completions), 1)
        return Size(max(contrast.added / expected, -1.0), contrast.weight, each), expected

    size, expected = size_of(profile.best_contrast)
    goal = float(scipy.special.stdtrit(sandwich.freedom, 1 - LEVEL / 2)) * math.sqrt(sandwich.dispersion)

    def end(side: int) -> Size:
        """The root is nearly straight in w, so a secant finds where it reaches the goal."""
        distance, stretch = goal * profile.standard_error, 1.0
        weights = np.r_[profile.best.weights[:-1], profile.weight + side * distance]
        for _ in range(_MOST_SECANT_STEPS * interval):
            point = profile.at(profile.weight + side * distance, _INTERVAL_TOLERANCE)
            weights, stretch = point.weights, goal / max(abs(profile.signed_root(point)), goal / 4)
            distance *= stretch
            if abs(stretch - 1) < _NEAR_ENOUGH or (
                side < 0 and stretch > 1 and size_of(profile.contrast(weights))[0].share <= -1
            ):
                break
        last, base = size_of(contrast := profile.contrast(weights))
        share, *rest = np.add(size, np.subtract(last, size) * stretch).tolist()
        # Even a known w would leave the share uncertain, since the link and the history scale its effect.
        reach = math.hypot(share - size.share, goal * profile.error_of(contrast, last.share) / base)
        return _at_least(size, Size(max(share, -1.0), *rest), math.copysign(reach, share - size.share))

    least = MARGIN * max(unraised, usual)
    at_margin = profile.at(
        math.copysign(least, profile.weight) / max(profile.spikes_a_weight(), 1e-12), _TEST_TOLERANCE
    )
    # Where the link is not monotonic, neither is the share in w.
    ends = np.array([size, end(-1), end(1)])
    root, low, high = profile.signed_root(at_margin), Size(*ends.min(0).tolist()), Size(*ends.max(0).tolist())
    # On the other side of 0, the test at 0 gives a p-value that is nearly 1 in any case.
    p = sandwich.tail(root) if profile.weight > 0 else 1.0
    p_deficit = sandwich.tail(-root) if profile.weight < 0 else 1.0
    # The profile assumes the shape that the link gives the effect. One of another shape is known no
    # better than its spikes can be counted. Where the test has passed, the end nearer to 0 is its own,
    # unless the estimate has been cut off at -100%.
    reach = _Z * _counting_error(profile, LEAST_RATE * usual)
    low = low if p <= LEVEL else _at_least(size, low, -reach)
    high = high if p_deficit <= LEVEL and size.share > -1 else _at_least(size, high, reach)
    below, above = size.share - low.share, high.share - size.share
    margin = float(least / max(unraised, LEAST_RATE * usual, 1e-12))
    is_settled = profile.null.converged and profile.best.converged and at_margin.converged
    return Excess(
        size=size,
        # Misfit does not shrink in a long recording, so the interval allows for as much as the test does.
        low=_at_least(size, low, -below - margin),
        high=_at_least(size, high, above + margin),
        standard_error=(above if low.share <= -1 else (below + above) / 2) / _Z,
        margin=margin,
        p=p,
        p_deficit=p_deficit,
        root=profile.signed_root(profile.null),
        sandwich=sandwich,
        predicted=expected / max(sum(seconds), 1e-12),
        is_floored=expected <= LEAST_RATE * usual,
        weights=profile.by_target(profile.best.weights),
        scales=profile.scales,
        converged=is_settled and math.isfinite(size.share + low.share + high.share),
    )


def _counting_error(profile: Profile, least: float) -> float:
    """The Poisson standard error of a share that is estimated by counting spikes, weighted by the anchor."""
    raised, unraised = (
        sum(float(each.expected @ anchor**2) for each, anchor in zip(fits, profile.anchors, strict=True))
        for fits in (profile.fitted, profile.unraised)
    )
    return math.sqrt(max(raised, 1)) / max(unraised, least / 2, 1e-12)


def _at_least(size: Size, end: Size, reach: float) -> Size:
    """The interval's end, with its share at least `reach` from the estimate. Its w stays the profile's."""
    if (moved := abs(end.share - size.share)) >= abs(reach):
        return end
    spikes = size.spikes + (end.spikes - size.spikes) * abs(reach) / moved if moved else end.spikes
    return Size(float(max(size.share + reach, -1.0)), end.weight, float(spikes))
