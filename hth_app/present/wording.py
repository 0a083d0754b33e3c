"""A result in words that claim no more than a fitted model can."""

from collections.abc import Callable, Iterable

from hth_app.present import text
from hth_core import Fit
from hth_core.fitting.default_beta import BetaChoice
from hth_core.fitting.result import THIN_COMPLETIONS
from hth_core.model.edges import Edge, edge_name
from hth_core.support.errors import listing

# A β that fits this much worse than the best leaves room for a hyperedge to stand in for it.
_POOR_BETA_NATS = 5.0


def sentence(result: Fit) -> str:
    if not result.converged:
        return "The fit has not converged, so its scores say nothing yet about any group."
    if not result.candidates:
        share = result.attribution.by_unit[:, 1].sum() / result.spikes
        return (
            f"The pairwise model credits {text.percent(share)} of these spikes to earlier spikes; "
            "add a group to see whether its joint firing predicts more."
        )
    count = len(result.candidates)
    groups = edge_name(result.candidates[0]) if count == 1 else f"these {count} groups"
    opening = f"At Δ = {text.milliseconds(result.delta)} and β = {result.beta:g}/s, adding {groups}"
    if result.delta_s > 0:
        return (
            f"{opening} fits the spikes better than pairwise excitation alone; "
            "that describes the fit, and is neither a calibrated test nor evidence of a circuit."
        )
    return (
        f"{opening} gains too little over pairwise excitation to pay for the extra "
        f"{'weight' if count == 1 else 'weights'}, which does not rule out an effect at other settings."
    )


def chosen_caveat(chosen: Iterable[Edge]) -> list[str]:
    names = [edge_name(edge) for edge in chosen]
    if not names:
        return []
    return [f"Chosen by looking at these data, which flatters a score on the same data: {listing(names)}."]


def caveats(result: Fit, chosen: Iterable[Edge] = ()) -> list[str]:
    """What must stand beside this fit's numbers."""
    notes = [*result.notes, *chosen_caveat(chosen)]
    counts = result.edges["completions"]
    if thin := list(counts.index[(counts > 0) & (counts < THIN_COMPLETIONS)]):
        notes.append(f"Fewer than {THIN_COMPLETIONS} completions, so a weight is rough: {listing(thin)}.")
    return notes


def is_poor_beta(beta: float, best: BetaChoice) -> bool:
    """Whether the pairwise model fits clearly worse at `beta` than at the best one."""
    profile = best.profile
    nearest = abs(profile.index / beta - beta / profile.index).argmin()
    return not 0.6 < beta / best.beta < 1.6 and profile.max() - profile.iloc[nearest] >= _POOR_BETA_NATS


def beta_caveat(result: Fit, find_best: Callable[[], BetaChoice]) -> list[str]:
    """A warning for a positive score at a β that the paper's pairwise model fits badly."""
    if result.delta_s <= 0 or result.baseline.timescales:
        return []
    if not is_poor_beta(result.beta, best := find_best()):
        return []
    return [
        f"The pairwise model fits better near β = {best.beta:g}/s. At a poor β, a hyperedge can score "
        "well just by making up for it, so check the score there."
    ]
