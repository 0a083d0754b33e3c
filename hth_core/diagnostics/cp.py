"""Hyperedge weights under a non-negative CP constraint, by the paper's generalised EM (Xu 2026)."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from hth_core.diagnostics.cp_steps import cp_weights, jacobian, m_step, quadratic_step
from hth_core.diagnostics.profiling import Profile
from hth_core.fitting.result import Fit, as_fit, candidate_score
from hth_core.model.edges import drives_its_members, edge_name
from hth_core.solver.maximise import TOLERANCE
from hth_core.solver.problem import Point
from hth_core.support.arrays import Floats
from hth_core.support.convergence import warns_unless_converged
from hth_core.support.errors import InputError, listing, several, whole
from hth_core.support.summary import Summarised, Summary, convergence
from hth_core.support.tasks import Progress, cancellable, part, single_threaded_blas

_EM_STEPS, _M_SWEEPS = 20, 10
_FINISH_STEPS, _FINISH_SWEEPS = 150, 300
# The finish stops when a step promises less than this many nats.
_SETTLED = 2e-5


@dataclass(frozen=True, eq=False)
class CPFit(Summarised):
    """The best start found at one rank. The problem is not concave, so a better one may exist.

    Attributes:
        rank: The number of components.
        factors: By unit and component. The weights settle them only up to order, and often not even so.
        weights: By candidate, the `cp` and the `independent` weight in 1/s.
        log_likelihood: In nats, without the penalty.
        distance: Nats below the independent fit's penalised objective. No CP fit can exceed that, so this
            is also the most that another start could gain.
        parameters: The number of directions in which the factors can move the weights.
        converged: Whether the best start stopped improving.
        trace: The penalised objective, in nats, by start and step.
    """

    rank: int
    factors: pd.DataFrame
    weights: pd.DataFrame
    log_likelihood: float
    distance: float
    parameters: int
    converged: bool
    trace: pd.DataFrame

    def _describe(self) -> Summary:
        facts = {
            "rank": self.rank,
            "parameters": self.parameters,
            "log_likelihood": f"{self.log_likelihood:.3f}",
            "distance": f"{self.distance:.3g} nats below independent weights",
            "best start": convergence(self.converged),
        }
        return Summary(facts, self.weights)

    @property
    def table(self) -> pd.DataFrame:
        """The main table, which is `weights`."""
        return self.weights


@dataclass(frozen=True, eq=False)
class CPRanks(Summarised):
    """CP fits of several ranks. Made by `compare_ranks`.

    Attributes:
        table: By rank: `parameters`, `log_likelihood`, `distance` and `converged`, as in `CPFit`; `score`,
            which is ΔS_cand with parameters counted in place of candidates; `starts`; and `agreeing`,
            the starts that ended within 0.01 nats of the best.
        fits: The `CPFit` of each rank.
    """

    table: pd.DataFrame
    fits: Mapping[int, CPFit]

    def _describe(self) -> Summary:
        return Summary({"fits": convergence(self.converged)}, self.table)

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return bool(self.table["converged"].all())


@warns_unless_converged
def fit_cp(
    result: Fit, rank: int, *, restarts: int = 5, seed: int = 0, progress: Progress | None = None
) -> CPFit:
    """Fit the candidates again under a low-rank constraint: α_e = Σ_r Π_{v in e} F_vr (Xu 2026).

    Args:
        result: A fit whose candidates drive their own members.
        rank: The number of components r.
        restarts: The most random starts. The search ends early if one fits as well as independent weights.
        seed: Fixes the random starts.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import fit, fit_cp
        >>> result = fit(demo(), [("n03", "n06"), ("n03", "n09"), ("n06", "n09")], beta=50.0)
        >>> fit_cp(result, rank=1).factors.index.tolist()
        ['n03', 'n06', 'n09']
    """
    rank = whole("A rank", rank)
    return compare_ranks(result, [rank], restarts=restarts, seed=seed, progress=progress).fits[rank]


@warns_unless_converged
@cancellable
def compare_ranks(
    result: Fit,
    ranks: Iterable[int] = (1, 2, 3),
    *,
    restarts: int = 5,
    seed: int = 0,
    progress: Progress | None = None,
) -> CPRanks:
    """Run `fit_cp` at each rank. Each also gets one start from the best fit of the rank before.

    Args:
        result: A fit whose candidates drive their own members.
        ranks: The numbers of components to try.
        restarts: The most random starts. The search ends early if one fits as well as independent weights.
        seed: Fixes the random starts.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import compare_ranks, fit
        >>> result = fit(demo(), [("n03", "n06"), ("n03", "n09"), ("n06", "n09")], beta=50.0)
        >>> compare_ranks(result, [1, 2]).table["parameters"].tolist()
        [3, 3]
    """
    result = as_fit(result)
    ordered = sorted(set(several("A rank", ranks, whole)))
    restarts, seed = whole("restarts", restarts), whole("The seed", seed, minimum=0)
    if not result.candidates or not ordered:
        raise InputError("CP weights need at least one candidate hyperedge and one rank. Add one.")
    if readers := [edge_name(edge) for edge in result.candidates if not drives_its_members(edge)]:
        raise InputError(
            "CP weights are products over a group's members, so they cannot describe a candidate with "
            f"targets of its own: {listing(readers, 3)}. Leave such candidates out."
        )
    fits: dict[int, CPFit] = {}
    with single_threaded_blas():
        search, lower = _MultiStart(result), None
        for done, rank in enumerate(ordered):
            report = part(progress, done / len(ordered), (done + 1) / len(ordered))
            fits[rank] = search.best(rank, restarts, np.random.default_rng([seed, rank]), lower, report)
            lower = fits[rank].factors.to_numpy()
    rows = [_summary(each, result) for each in fits.values()]
    return CPRanks(pd.DataFrame(rows, pd.Index(ordered, name="rank")), fits)


def _summary(cp: CPFit, result: Fit) -> dict[str, float]:
    ends = cp.trace.groupby("start")["objective"].last()
    gain = cp.log_likelihood - result.pairwise_log_likelihood
    return {
        "parameters": cp.parameters,
        "log_likelihood": cp.log_likelihood,
        "distance": cp.distance,
        "score": candidate_score(gain, cp.parameters, result.spikes),
        "starts": len(ends),
        "agreeing": int((ends > ends.max() - 0.01).sum()),
        "converged": cp.converged and result.converged,
    }


class _Run(NamedTuple):
    factors: Floats
    point: Point
    steps: list[tuple[str, float]]
    settled: bool


class _MultiStart:
    def __init__(self, result: Fit) -> None:
        self.result = result
        self.profile = profile = Profile(result, range(len(result.candidates)), result.eta)
        profile.hold(range(len(result.candidates)))
        self.members = np.array(
            [[unit in term.targets for unit in profile.targets] for term in profile.terms]
        )
        self.cost = profile.problem.cost[profile.shared]
        # Units in no candidate add a constant, which is their pairwise fit.
        others = (
            trace for unit, trace in enumerate(result.pairwise_solution.traces) if unit not in profile.targets
        )
        self.offset = sum(trace[-1].objective for trace in others)

    def best(
        self,
        rank: int,
        restarts: int,
        generator: np.random.Generator,
        lower: Floats | None,
        progress: Progress,
    ) -> CPFit:
        profile, result = self.profile, self.result
        typical = profile.loosened(profile.best.theta, 0.1)[profile.shared].mean() / rank
        scale = typical ** (1 / self.members.sum(axis=1).mean())
        starts = list(scale * generator.exponential(size=(restarts + 1, len(profile.targets), rank)))
        generic = starts.pop()
        if lower is not None:
            starts.insert(0, np.c_[lower, 0.01 * generic[:, lower.shape[1] :]] + 1e-6 * generic)
        runs: list[_Run] = []
        for done, start in enumerate(starts):
            runs.append(self.run(start, partial(progress, done / len(starts))))
            if runs[-1].point.objective >= profile.best.objective - TOLERANCE:
                break  # it has reached the bound
        best = max(runs, key=lambda run: run.point.objective)
        weights = best.point.theta[profile.shared]
        trace = [
            (start, step, method, objective + self.offset)
            for start, run in enumerate(runs, start=1)
            for step, (method, objective) in enumerate(run.steps)
        ]
        return CPFit(
            rank=rank,
            factors=self._labelled(best.factors),
            weights=pd.DataFrame(
                {"cp": weights, "independent": profile.best.theta[profile.shared]}, result.edges.index
            ),
            log_likelihood=best.point.objective + self.offset + result.eta * float(weights.sum()),
            distance=max(profile.best.objective - best.point.objective, 0.0),
            parameters=int(
                np.linalg.matrix_rank(jacobian(1 + generator.random(generic.shape), self.members))
            ),
            converged=best.settled and profile.converged,
            trace=pd.DataFrame(trace, columns=["start", "step", "method", "objective"]),
        )

    def run(self, factors: Floats, heartbeat: Callable[[], None], em_steps: int = _EM_STEPS) -> _Run:
        """The paper's generalised EM from these factors, then the finish."""
        profile, problem = self.profile, self.profile.problem
        factors, theta = np.array(factors, order="C"), profile.loosened(profile.best.theta, 0.02)
        theta[profile.shared] = cp_weights(factors, self.members)
        point = problem.evaluate(theta)
        steps = [("start", point.objective)]
        for _ in range(em_steps):
            heartbeat()
            attributed = point.theta * point.log_gradient
            attributed[attributed < 1e-60] = 0.0  # on its way to a denormal
            m_step(factors, self.members, attributed[profile.shared], self.cost, _M_SWEEPS)
            theta = np.divide(attributed, problem.cost, out=np.zeros(len(theta)), where=problem.free)
            theta[profile.shared] = cp_weights(factors, self.members)
            point = problem.evaluate(theta)
            steps.append(("EM", point.objective))
        return self._finish(factors, point, steps, heartbeat)

    def _finish(
        self, factors: Floats, point: Point, steps: list[tuple[str, float]], heartbeat: Callable[[], None]
    ) -> _Run:
        """EM crawls near the end. So climb a BFGS model of the profile, keeping only steps that gain."""
        profile, shared = self.profile, self.profile.shared
        point = max(point, profile.at(point.theta[shared], point), key=lambda each: each.objective)
        steps.append(("finish", point.objective))
        # The floor gives a scale to a term that is 0 at every spike.
        hessian = np.diag(profile.information(point) + self.cost**2 / profile.problem.spikes)
        for _ in range(_FINISH_STEPS):
            heartbeat()
            moved = factors.copy()
            gradient = point.log_gradient[shared] - self.cost
            if quadratic_step(moved, self.members, gradient, hessian, _FINISH_SWEEPS) < _SETTLED:
                return _Run(factors, point, steps, True)
            trial = profile.at(cp_weights(moved, self.members), point)
            step, change = (
                (trial.theta - point.theta)[shared],
                (point.log_gradient - trial.log_gradient)[shared],
            )
            if step @ change > 0:
                hessian_step = hessian @ step
                hessian += np.outer(change, change) / (step @ change) - np.outer(
                    hessian_step, hessian_step
                ) / (step @ hessian_step)
            if trial.objective > point.objective:
                factors, point = moved, trial
                steps.append(("finish", point.objective))
            else:
                hessian *= 2
        return _Run(factors, point, steps, False)

    def _labelled(self, factors: Floats) -> pd.DataFrame:
        """With the component that accounts for most spikes first."""
        spikes = [
            self.cost @ cp_weights(factors[:, [r]].copy(), self.members) for r in range(factors.shape[1])
        ]
        labels = pd.Index([self.result.recording.labels[unit] for unit in self.profile.targets], name="unit")
        components = pd.RangeIndex(1, factors.shape[1] + 1, name="component")
        return pd.DataFrame(factors[:, np.argsort(spikes)[::-1]], labels, components)
