"""How a fit changes with Δ, β, η and the candidate set."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from hth_core.diagnostics.third_order import ratios_and_exposure
from hth_core.fitting.fit import fit_with
from hth_core.fitting.options import FitOptions
from hth_core.fitting.result import Fit, as_fit, candidate_score
from hth_core.model.edges import Edge
from hth_core.solver.solution import add_terms, connected
from hth_core.spikes.recording import Recording
from hth_core.support.convergence import warns_unless_converged
from hth_core.support.errors import InputError, non_negative, positive, several
from hth_core.support.summary import Summarised, Summary, convergence
from hth_core.support.tasks import (
    Executor,
    Progress,
    Threads,
    as_executor,
    cancellable,
    checkpoint,
)

# Plain EM never takes a weight to exactly 0, so one is active if it accounts for this many spikes.
ACTIVE_SPIKES = 0.01
_PATH_POINTS, _PATH_DECADES = 25, 3


@dataclass(frozen=True, eq=False)
class Sweep(Summarised):
    """Fits over a grid of settings. Made by `sweep` and `penalty_path`.

    Attributes:
        rows: For each setting: `beta` (1/s), `delta` and `eta` (s); `log_likelihood`,
            `pairwise_log_likelihood` and `gain` (nats); `delta_s`; the number of `active` hyperedges; `aic`,
            `bic` and `converged`. AIC and BIC count active hyperedges, and are given less those of the
            pairwise model at the same β. Lower is better, and 0 is no hyperedge.
        weights: The same rows, with each candidate's weight in 1/s.
    """

    rows: pd.DataFrame
    weights: pd.DataFrame

    def _describe(self) -> Summary:
        facts = {
            "candidates": list(self.weights),
            "fits": f"{len(self.rows):,}, {convergence(self.converged)}",
        }
        return Summary(
            facts, self.rows[["beta", "delta", "eta", "log_likelihood", "gain", "delta_s", "active"]]
        )

    @property
    def table(self) -> pd.DataFrame:
        """The main table, which is `rows`."""
        return self.rows

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return bool(self.rows["converged"].all())


@dataclass(frozen=True, eq=False)
class LeaveOneOut(Summarised):
    """The fit without each candidate, and with each alone. Made by `leave_one_out`.

    Attributes:
        table: By candidate: `gain_lost` (nats) on dropping it, `delta_s_without`, `delta_s_alone` and
            `converged`.
    """

    table: pd.DataFrame

    def _describe(self) -> Summary:
        return Summary({"fits": convergence(self.converged)}, self.table)

    @property
    def converged(self) -> bool:
        """Whether every fit converged."""
        return bool(self.table["converged"].all())


@warns_unless_converged
@cancellable
def sweep(
    result: Fit,
    *,
    betas: Iterable[float] | float | None = None,
    deltas: Iterable[float] | float | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Fit again at every pair of β and Δ. Every other setting stays as it is.

    Args:
        result: The fit to start from.
        betas: Decay rates in 1/s. By default it is the fit's own.
        deltas: Trigger windows in seconds. By default it is the fit's own.
        executor: A cluster from `connect`. By default the work runs on this machine's cores.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import fit, sweep
        >>> result = fit(demo(), [("n03", "n06", "n09")], beta=50.0)
        >>> table = sweep(result, betas=[10.0, 50.0, 250.0]).table
        >>> float(table.loc[table["log_likelihood"].idxmax(), "beta"])  # the true β
        50.0
    """
    result = as_fit(result)
    rates = _values("betas", several("beta", result.beta if betas is None else betas, positive))
    windows = _values("deltas", several("delta", result.delta if deltas is None else deltas, positive))
    # The fits at one β share their pairwise model, so they make one task unless it is the one at hand.
    grid = [[(beta, delta, result.eta) for delta in windows] for beta in rates]
    return _run(
        result, [[point] for point in grid[0]] if rates == [result.beta] else grid, executor, progress
    )


@warns_unless_converged
@cancellable
def penalty_path(
    result: Fit,
    etas: Iterable[float] | float | None = None,
    *,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Fit again at each value of the ℓ1 penalty η (Xu 2026, Syn02).

    Args:
        result: A fit with at least one candidate.
        etas: Penalties in seconds. By default they span three decades, up to where no hyperedge is left.
        executor: A cluster from `connect`. By default the work runs on this machine's cores.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import fit, penalty_path
        >>> result = fit(demo(), [("n03", "n06", "n09")], beta=50.0)
        >>> path = penalty_path(result)
        >>> path.table["active"].iloc[[0, -1]].tolist()
        [1, 0]
    """
    _need_candidates(result)
    if etas is None:
        etas = (1.05 * silencing_penalty(result) or 1.0) * np.logspace(-_PATH_DECADES, 0, _PATH_POINTS)
    penalties = _values("etas", several("eta", etas, non_negative))
    return _run(result, [[(result.beta, result.delta, eta)] for eta in penalties], executor, progress)


def silencing_penalty(result: Fit) -> float:
    """The least η at which every hyperedge weight is 0: the largest gradient at the pairwise fit."""
    parts = (ratios_and_exposure(result.pairwise_solution, term) for term in result.solution.terms)
    return max([0.0, *(float(ratios.sum()) - cost for ratios, cost in parts)])


@warns_unless_converged
@cancellable
def leave_one_out(result: Fit, *, progress: Progress | None = None) -> LeaveOneOut:
    """Fit again without each candidate, and with each alone.

    Args:
        result: A fit with at least one candidate.
        progress: A function that is called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_app import demo
        >>> from hth_core import fit, leave_one_out
        >>> result = fit(demo(), [("n03", "n06", "n09"), ("n01", "n02")], beta=50.0)
        >>> leave_one_out(result).table["gain_lost"].idxmax()
        'n03 + n06 + n09'
    """
    _need_candidates(result)
    pairwise, terms, solver = result.pairwise_solution, result.solution.terms, result.solver
    # Dropping a candidate changes only those that it is joined to by shared targets.
    joined = {
        position: tuple(positions)
        for _, positions in connected([term.targets for term in terms])
        for position in positions
    }
    needed = [
        (joined[position], tuple(other for other in joined[position] if other != position), (position,))
        for position in range(len(terms))
    ]

    def gain(positions: tuple[int, ...]) -> tuple[float, bool]:
        solution = add_terms(pairwise, [terms[position] for position in positions], solver, result.eta)
        return solution.log_likelihood - pairwise.log_likelihood, solution.gap <= solver.tolerance

    subsets = list(dict.fromkeys(subset for each in needed for subset in each))
    gains = dict(zip(subsets, Threads().map(gain, subsets, progress), strict=True))
    rows = []
    for together, without, alone in needed:
        lost = gains[together][0] - gains[without][0]
        lost = 0.0 if -solver.tolerance < lost < 0 else lost
        rows.append(
            {
                "gain_lost": lost,
                "delta_s_without": candidate_score(result.gain - lost, len(terms) - 1, result.spikes),
                "delta_s_alone": candidate_score(gains[alone][0], 1, result.spikes),
                "converged": result.converged and all(gains[each][1] for each in (together, without, alone)),
            }
        )
    return LeaveOneOut(pd.DataFrame(rows, index=result.edges.index))


def _values(name: str, values: list[float]) -> list[float]:
    if not values:
        raise InputError(f"{name} is empty. Give at least one value.")
    return sorted(set(values))


def _need_candidates(result: Fit) -> None:
    if not as_fit(result).candidates:
        raise InputError("This fit has no candidate hyperedges. Add at least one.")


def _run(
    result: Fit,
    tasks: list[list[tuple[float, float, float]]],
    executor: Executor | None,
    progress: Progress | None,
) -> Sweep:
    executor = as_executor(executor)
    # The fit at hand is a head start, but too large to send to another process.
    reuse = result if isinstance(executor, Threads) else None
    work = partial(_fit_points, result.recording, result.candidates, result.options, reuse)
    points = [point for done in executor.map(work, tasks, progress) for point in done]
    rows, weights = zip(*points, strict=True)
    return Sweep(pd.DataFrame(list(rows)), pd.DataFrame(list(weights), columns=result.edges.index))


def _fit_points(
    recording: Recording,
    candidates: tuple[Edge, ...],
    options: FitOptions,
    reuse: Fit | None,
    points: list[tuple[float, float, float]],
) -> list[tuple[dict[str, Any], list[float]]]:
    fitted = []
    for beta, delta, eta in points:
        checkpoint()
        result = reuse = fit_with(
            recording, candidates, replace(options, beta=beta, delta=delta, eta=eta), reuse
        )
        weights = result.solution.term_weights
        exposures = [len(term.targets) * term.total_exposure for term in result.solution.terms]
        active = int((weights * exposures > ACTIVE_SPIKES).sum())
        row = {
            "beta": beta,
            "delta": delta,
            "eta": eta,
            "log_likelihood": result.log_likelihood,
            "pairwise_log_likelihood": result.pairwise_log_likelihood,
            "gain": result.gain,
            "delta_s": result.delta_s,
            "active": active,
            "aic": 2 * active - 2 * result.gain,
            "bic": active * math.log(result.spikes) - 2 * result.gain,
            "converged": result.converged,
        }
        fitted.append((row, weights.tolist()))
    return fitted
