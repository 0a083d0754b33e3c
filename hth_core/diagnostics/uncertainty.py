"""Profile-likelihood intervals for hyperedge weights."""

import math
from dataclasses import dataclass

import pandas as pd
import scipy

from hth_core.diagnostics.profiling import Profile
from hth_core.fitting.result import Fit, as_fit
from hth_core.solver.solution import connected
from hth_core.support.convergence import warns_unless_converged
from hth_core.support.errors import InputError, finite
from hth_core.support.summary import Summarised, Summary, convergence
from hth_core.support.tasks import Progress, cancellable, ignore, single_threaded_blas


@dataclass(frozen=True, eq=False)
class WeightIntervals(Summarised):
    """Profile-likelihood intervals, without the ℓ1 penalty. Made by `weight_intervals`.

    They assume that the model is true, and that the candidates, Δ and β were chosen without looking at
    these spikes.

    Attributes:
        table: By candidate: `weight`, `lower` and `upper` (1/s), `gain_lost` (nats) on dropping it, and
            `converged`.
        level: The intervals' coverage, such as 0.95.
    """

    table: pd.DataFrame
    level: float

    def _describe(self) -> Summary:
        return Summary({"level": self.level, "fits": convergence(self.converged)}, self.table)

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return bool(self.table["converged"].all())


@warns_unless_converged
@cancellable
def weight_intervals(
    result: Fit, *, level: float = 0.95, progress: Progress | None = None
) -> WeightIntervals:
    """The weights that a likelihood-ratio test keeps, with all other weights fitted again.

    Args:
        result: The fit whose candidates get intervals.
        level: The coverage, between 0 and 1.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import fit, weight_intervals
        >>> result = fit(demo(), [("n03", "n06", "n09")], beta=50.0)
        >>> table = weight_intervals(result).table
        >>> table["lower"].item() < 20 < table["upper"].item()  # the planted weight is 20/s
        True
    """
    result, level = as_fit(result), finite("level", level)
    if not 0 < level < 1:
        raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level:g}.")
    report, reach = progress or ignore, float(scipy.special.ndtri((1 + level) / 2))
    rows: dict[int, tuple[float, float, float, float, bool]] = {}
    with single_threaded_blas():
        for _, positions in connected([term.targets for term in result.solution.terms]):
            profile = Profile(result, positions, eta=0.0)
            for slot, position in enumerate(positions):
                report(len(rows) / len(result.candidates))
                rows[position] = (*_interval(profile, slot, reach), profile.converged)
    columns = ["weight", "lower", "upper", "gain_lost", "converged"]
    return WeightIntervals(pd.DataFrame([rows[n] for n in sorted(rows)], result.edges.index, columns), level)


def _interval(profile: Profile, slot: int, reach: float) -> tuple[float, float, float, float]:
    """The weight, its bounds and the gain lost. `reach` is the bounds' distance in standard errors."""
    best = profile.best
    weight, cost = float(best.theta[profile.shared][slot]), profile.problem.cost[profile.shared][slot]
    if cost <= 1e-12:  # it never acts, so every weight fits equally well
        return 0.0, 0.0, math.inf, 0.0
    profile.hold([slot])
    points = {weight: best}

    def loss(held: float) -> float:
        if held not in points:
            points[held] = profile.at(held, points[min(points, key=lambda other: abs(other - held))])
        return max(best.objective - points[held].objective, 0.0)

    def excess(held: float) -> float:
        # The root of the deviance is nearly straight in the weight, so few fits find the crossing.
        return math.sqrt(2 * loss(held)) - reach

    inner, outer = weight, weight + (reach**2 + reach * math.sqrt(cost * weight)) / cost
    while excess(outer) < 0:
        inner, outer = outer, weight + 2.5 * (outer - weight)
    precision = 1e-3 * (outer - weight)
    upper = scipy.optimize.brentq(excess, inner, outer, xtol=precision)
    lower = scipy.optimize.brentq(excess, 0.0, weight, xtol=precision) if excess(0.0) > 0 else 0.0
    return weight, lower, upper, loss(0.0)
