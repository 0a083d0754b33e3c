"""From a candidate to its verdict: whether it can be tested, its excess, and the rung that it reaches."""

import math
from dataclasses import dataclass, replace

from hth_core.glm.model import FlexibleModel
from hth_core.inference.episodes import FEWEST_EPISODES, FEWEST_SPIKES, Timing, Trigger, episode_length
from hth_core.inference.excess import LEVEL, Excess, measure
from hth_core.inference.reversal import Reversal, against_reversal
from hth_core.inference.shuffled_trials import Shuffled, against_shuffles
from hth_core.model.edges import Edge, drives_its_members, units_of
from hth_core.spikes.soundness import check_soundness
from hth_core.support.errors import counted

# The values of `outcome`.
SURVIVES, NO_EVIDENCE, EXPLAINED = "survives the controls", "no evidence", "explained away"
THRESHOLD, NOT_TESTABLE, UNDECIDED = "more than the sum", "not testable", "undecided"
# The values of `finding`, best first.
FINDINGS = RESPONSE, SUPPRESSION, ASSOCIATION, NOTHING = "response", "suppression", "association", "none"
# The targets must fire in this many episodes or, for a deficit, be expected to.
FEWEST_ANSWERS = 5
_UNSETTLED = "The fit did not converge, so there is no estimate. Try a longer or steadier span."


@dataclass(frozen=True, eq=False)
class Effect:
    """One candidate. `factor` is Bonferroni's. Without an `excess`, `obstacle` says why there is none.

    `over_sum` is the excess over a model in which the members' effects only add, for one with other targets.
    `shuffled` and `reversal` are further tests, which only one that would otherwise pass has to take.
    """

    edge: Edge
    trigger: Trigger
    factor: float
    obstacle: str = ""
    excess: Excess | None = None
    over_sum: Excess | None = None
    shuffled: Shuffled | None = None
    reversal: Reversal | None = None

    @classmethod
    def of(cls, model: FlexibleModel, edge: Edge, timing: Timing, factor: float) -> "Effect":
        untested = cls(edge, trigger := Trigger.of(model.inputs, edge, timing), factor)
        if obstacle := obstacle_to(model, edge, trigger):
            return replace(untested, obstacle=obstacle)
        excess = measure(model, trigger)
        # Where no spike answers, w falls without end. The missing spikes are then the cause to name.
        if obstacle := _too_few_answers(excess) or ("" if excess.converged else _UNSETTLED):
            return replace(untested, obstacle=obstacle)
        found = replace(untested, excess=excess)
        if found.p_adjusted <= LEVEL:
            found = replace(found, shuffled=against_shuffles(model, edge, trigger, excess))
        if min(found.p_adjusted, excess.p_deficit * factor) <= LEVEL:
            found = replace(found, reversal=against_reversal(model, edge, trigger, excess))
        if not drives_its_members(edge):
            found = replace(found, over_sum=measure(model, trigger, additive=True, interval=False))
        controls = found.shuffled, found.reversal and found.reversal.excess, found.reversal and found.over_sum
        if not all(each.converged for each in controls if each):
            return replace(untested, obstacle=_UNSETTLED)
        return found if not found.over_sum or found.over_sum.converged else replace(found, over_sum=None)

    @property
    def p(self) -> float:
        """For an excess, before the correction."""
        return max(self.excess.p, self.shuffled.p if self.shuffled else 0.0) if self.excess else 1.0

    @property
    def p_adjusted(self) -> float:
        return self.adjusted(self.p)

    @property
    def p_sum(self) -> float:
        """Whether a reader's effect also differs from the sum of its answers, on the same side."""
        if not (self.excess and self.over_sum):
            return 0.0
        return self.over_sum.sandwich.tail(math.copysign(1, self.excess.root) * self.over_sum.root)

    @property
    def p_finding(self) -> float:
        """Adjusted, for a response or a suppression. It is NaN unless the first rung was reached."""
        if not (self.excess and self.reversal):
            return math.nan
        return self.adjusted(max(min(self.p, self.excess.p_deficit), self.reversal.p, self.p_sum))

    @property
    def finding(self) -> str:
        if self.p_finding <= LEVEL:
            return RESPONSE if self.p_adjusted <= LEVEL else SUPPRESSION
        return ASSOCIATION if self.p_adjusted <= LEVEL else NOTHING

    @property
    def outcome(self) -> str:
        if self.excess is None:
            return UNDECIDED if self.obstacle == _UNSETTLED else NOT_TESTABLE
        if self.p_adjusted <= LEVEL:
            return SURVIVES
        if self.shuffled and self.shuffled.share > self.excess.margin:
            return EXPLAINED
        return THRESHOLD if self.over_sum and self.adjusted(self.over_sum.p) <= LEVEL else NO_EVIDENCE

    @property
    def rank(self) -> tuple[float, ...]:
        """Best first. The adjusted p is not capped at 1 here, so that it still tells the rest apart."""
        if self.excess is None:
            return len(FINDINGS), -len(self.trigger.episodes)
        p = self.excess.p_deficit if self.finding == SUPPRESSION else self.p
        return FINDINGS.index(self.finding), p * self.factor if p < 1 else math.inf, -self.excess.root

    def adjusted(self, p: float) -> float:
        return min(p * self.factor, 1.0)


def obstacle_to(model: FlexibleModel, edge: Edge, trigger: Trigger) -> str:
    """Why a candidate cannot be tested, if that is plain before any fit."""
    episodes, units = len(trigger.episodes), units_of(edge)
    if not episodes:
        return "The members never fire together within Δ, so there is nothing to test. Try a wider Δ."
    if model.once(("shared", units), lambda: len(check_soundness(model.recording.select(units)).pairs)):
        return (
            "Two of its units share spikes within 0.5 ms, far beyond chance. One neuron sorted twice would "
            "do that and fake an effect, so there is no verdict. Check the sorting, or leave one of them out."
        )
    if episodes < FEWEST_EPISODES:
        length = episode_length(trigger.timing.delta, trigger.timing.beta)
        remedy = "a wider Δ, a longer span or a smaller group"
        if 2 * FEWEST_EPISODES * length > model.inputs.seconds:
            remedy = f"a longer span: an episode lasts {length:.2g} s at this Δ and β"
        return (
            f"The members fire together in only {counted(episodes, 'separate episode')}, and a verdict needs "
            f"{FEWEST_EPISODES}. Try {remedy}."
        )
    if min(model.inputs.counts[target.unit] for target in trigger.targets) < FEWEST_SPIKES:
        return f"A target has fewer than {FEWEST_SPIKES} spikes, too few to model. Try a longer span."
    return ""


def _too_few_answers(excess: Excess) -> str:
    answers, due = excess.sandwich.answers, excess.sandwich.due
    if answers >= FEWEST_ANSWERS or (excess.root < 0 and due >= FEWEST_ANSWERS):
        return ""
    return (
        f"A target's spike follows the group in only {counted(answers, 'episode')}, where about {due:.1f} "
        f"would by chance, and a verdict needs {FEWEST_ANSWERS}. Try a longer span or a smaller β."
    )
