"""A verdict in plain words, and as a row of a table."""

import math
from collections.abc import Sequence
from typing import Any

from hth_core.inference.excess import LEVEL, Excess
from hth_core.inference.verdict import ASSOCIATION, EXPLAINED, RESPONSE, SUPPRESSION, THRESHOLD, Effect
from hth_core.model.edges import drives_its_members, targets_of
from hth_core.support.errors import counted, listing

# The tails of Student's t are not to be trusted much further than this.
SMALLEST_P = 1e-4
# Beyond this share, an effect is given in spikes.
LARGEST_SHARE = 10.0
IN_SPIKES = "spikes a completion ("


def estimate(effect: Effect, covariates: Sequence[str], group: str, targets: str) -> str:
    """The estimate as a sentence, with the caller's names for the units."""
    if (excess := effect.excess) is None:
        return effect.obstacle
    who = (
        "they fire"
        if drives_its_members(effect.edge)
        else f"{targets} fire{'s' * (len(targets_of(effect.edge)) == 1)}"
    )
    ends = excess.size, excess.low, excess.high
    amount = (
        in_spikes(*(each.spikes for each in ends))
        if is_extreme(excess)
        else in_words(*(each.share for each in ends))
    )
    after = f"From {1000 * delay:g} ms after" if (delay := effect.trigger.timing.delay) else "After"
    allowing = f", allowing for {listing(covariates)}" * bool(covariates)
    return f"{after} {group} fire together, {who} {amount} than pairwise effects predict{allowing}."


def interpretation(effect: Effect, covariates: Sequence[str]) -> str:
    """What the estimate does and does not show."""
    if (excess := effect.excess) is None:
        return ""
    episodes = counted(len(effect.trigger.episodes), "episode")
    # Or the interval would seem to contradict the finding.
    sided = ", one-sided" * (excess.low.share <= 0 <= excess.high.share)
    if effect.finding in (RESPONSE, SUPPRESSION):
        kind = "a response" if effect.finding == RESPONSE else "suppression"
        return (
            f"That is {kind}: it follows the group in time ({p_in_words(effect.p_finding)}{sided}, "
            f"{episodes}). "
            "It shows a dependence, not a circuit: a hidden input with a sharp onset, or an overlapping "
            "group, could also cause it."
        )
    if effect.finding == ASSOCIATION:
        step = "allow for other behaviour" if covariates else "allow for position, heading or events"
        return (
            f"That is an association ({p_in_words(effect.p_adjusted)}{sided}, {episodes}), and not shown to "
            f"be a response: {_undirected(effect)}. Shared tuning, a brief shared state such as a ripple, or "
            f"a sorting error can do that. Next, {step}, or leave out rest."
        )
    return _negative(effect, excess)


def _undirected(effect: Effect) -> str:
    if effect.reversal and effect.adjusted(effect.reversal.p) > LEVEL:
        backward = _amount(effect.reversal.excess)
        return f"played backwards, the recording gives {backward}, which is not clearly different"
    return "it is not clearly different from the sum of the members' own effects"


def _negative(effect: Effect, excess: Excess) -> str:
    p, high = p_in_words(effect.p_adjusted), excess.high
    largest = f"{high.spikes:.2g} spikes a completion" if is_extreme(excess) else f"{_percent(high.share)}%"
    bound = f"{f'an excess above {largest}' if high.share > 0 else 'any excess'} is ruled out at this Δ and β"
    if effect.outcome == EXPLAINED and effect.shuffled:
        return (
            f"The stimulus can explain that: with the trials shuffled, the excess is still "
            f"{_percent(effect.shuffled.share)}% ({p} for the difference), and {bound}."
        )
    if effect.outcome == THRESHOLD and effect.over_sum:
        return (
            f"That is {_amount(effect.over_sum)} than the sum of the members' own effects, as any spike "
            f"threshold would give. There is no evidence that it is particular to this group ({p})."
        )
    if high.share < 0:
        return (
            f"That is no evidence of suppression, because {_doubt(effect, excess, excess.p_deficit)}. "
            f"{_capital(bound)}."
        )
    if excess.low.share <= 0:
        return f"That is no evidence of a group effect ({p}), and {bound}."
    return (
        f"That is no evidence of a group effect ({p}), because {_doubt(effect, excess, excess.p)}. "
        f"{_capital(bound)}."
    )


def _doubt(effect: Effect, excess: Excess, p: float) -> str:
    if effect.reversal:
        return _undirected(effect)
    if effect.shuffled:
        return "it is not clearly above what shuffled trials give"
    if p <= LEVEL:
        return "chance can give as much to the best of all that was tried"
    return f"it is not clearly beyond the {_percent(excess.margin)}% that misfit alone can give"


def row(effect: Effect, covariates: Sequence[str]) -> dict[str, Any]:
    excess, timing, nothing = effect.excess, effect.trigger.timing, (math.nan,) * 3
    targets = "the targets" if len(targets_of(effect.edge)) > 1 else "the target"
    words = estimate(effect, covariates, "the members", targets), interpretation(effect, covariates)
    shares = (excess.size.share, excess.low.share, excess.high.share) if excess else nothing
    return {
        "members": tuple(effect.edge),
        "targets": tuple(targets_of(effect.edge)),
        "episodes": len(effect.trigger.episodes),
        **dict(zip(("excess", "low", "high"), shares, strict=True)),
        "p_adjusted": effect.p_adjusted,
        "outcome": effect.outcome,
        "verdict": " ".join(words).strip(),
        "margin": excess.margin if excess else math.nan,
        "completions": len(effect.trigger.completions),
        "finding": effect.finding,
        "p_finding": effect.p_finding,
        "se": excess.standard_error if excess else math.nan,
        "spikes_added": excess.size.spikes if excess else math.nan,
        "backward": effect.reversal.excess.size.share if effect.reversal else math.nan,
        "delta": timing.delta,
        "beta": timing.beta,
        "delay": timing.delay,
    }


def is_extreme(excess: Excess) -> bool:
    """Whether the predicted rate is so near 0 that a share of it says nothing."""
    return excess.is_floored or excess.high.share > LARGEST_SHARE


def in_words(share: float, low: float, high: float) -> str:
    """'38% more (27 to 49%)', or '5% less (12% less to 3% more)'."""
    if low < 0 <= high:
        return f"{_signed(share)} ({_signed(low)} to {_signed(high)})"
    near, far = sorted((abs(low), abs(high)))
    return f"{_signed(share)} ({_percent(near)} to {_percent(far)}%)"


def in_spikes(spikes: float, low: float, high: float) -> str:
    """'0.42 more spikes a completion (0.35 to 0.5)'."""
    side = -1 if spikes < 0 else 1
    near, far = sorted((side * low, side * high))
    return f"{abs(spikes):.2g} {'fewer' if side < 0 else 'more'} {IN_SPIKES}{near:.2g} to {far:.2g})"


def p_in_words(p: float) -> str:
    return f"p < {SMALLEST_P:g}" if p < SMALLEST_P else f"p = {p:.2g}"


def _amount(excess: Excess) -> str:
    if excess.is_floored or excess.size.share > LARGEST_SHARE:
        return in_spikes(*[excess.size.spikes] * 3).partition(" (")[0]
    return _signed(excess.size.share)


def _signed(share: float) -> str:
    return f"{_percent(abs(share))}% {'less' if share <= -0.0005 else 'more'}"


def _percent(share: float) -> str:
    return f"{100 * share:,.0f}" if abs(share) >= 0.0095 else f"{100 * share:.1f}"


def _capital(words: str) -> str:
    return words[0].upper() + words[1:]
