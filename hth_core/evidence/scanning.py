"""Rank groups by what their hyperedge term adds to a baseline."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from hth_core.evidence import nuisance
from hth_core.evidence.search import Group, Search, best
from hth_core.fitting.fit import fit
from hth_core.fitting.result import Fit
from hth_core.model.baseline import Baseline
from hth_core.model.edges import Edge, drives_its_members, edge_name
from hth_core.model.parameters import DEFAULT_DELTA
from hth_core.spikes.recording import Recording
from hth_core.support.errors import InputError, whole
from hth_core.support.tasks import Progress, Threads, part

Rule = Literal["score", "paper"]

CHOSEN_NOTE = (
    "These groups were chosen by looking at the data, so their scores on it are flattering: "
    "the best of many groups scores well by chance. A ranking is not a test."
)


@dataclass(frozen=True, eq=False)
class Scan:
    """Made by `scan`.

    candidates: the leaders, best first. `score` estimates the gain, in nats, from adding that group
        alone. `gain`, `delta_s` and `weight` come from its exact refit; the rest is as in `Fit.edges`.
    scores: the score of every group that was tried, best first.
    pruned: whether some triples were not tried.
    """

    candidates: pd.DataFrame
    scores: pd.Series
    beta: float
    pruned: bool
    notes: tuple[str, ...]


def scan(
    recording: Recording,
    *,
    top: int = 10,
    rule: Rule = "score",
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    self_excitation: bool = True,
    baseline: Baseline | None = None,
    reuse: Fit | None = None,
    progress: Progress | None = None,
) -> Scan:
    """Score every pair and triple, grow larger groups from the best, and refit the `top` exactly.

    rule: "paper" takes the pairs with the largest (α_ab + α_ba)/2 instead, in that order.
    Other arguments are those of `fit`.
    """
    top = whole("The number of groups", top)
    if rule not in ("score", "paper"):
        raise InputError(f"There is no rule {rule!r}. Choose 'score' or 'paper'.")
    base = fit(
        recording,
        beta=beta,
        delta=delta,
        self_excitation=self_excitation,
        baseline=baseline,
        reuse=reuse,
        progress=part(progress, 0, 0.4),
    )
    events, labels = base.recording.events, base.recording.labels
    search = Search.of_everything(events, base.delta, base.beta)
    if rule == "paper":
        pairs = base.top_pairs(min(top, len(labels) * (len(labels) - 1) // 2))
        search = Search(base.delta, base.beta, as_groups(pairs, base.recording))
    scored = search.run(events, nuisance.of_solution(base.pairwise_solution), part(progress, 0.4, 0.9))
    ranked = best(scored, len(scored))
    table = leaders(base, search.given or ranked[:top], scored, part(progress, 0.9, 1))
    names = pd.Index([edge_name(as_labels(group, labels)) for group in ranked], name="edge")
    notes = (*base.notes, *search.notes, *unconverged(table), CHOSEN_NOTE)
    every = pd.Series([scored[group] for group in ranked], names, name="score")
    return Scan(table, every, base.beta, search.parent_pairs is not None, notes)


def leaders(
    base: Fit, groups: Sequence[Group], scored: dict[Group, float], progress: Progress | None
) -> pd.DataFrame:
    """The table of `Scan.candidates`."""
    fits = refits(base, [as_labels(group, base.recording.labels) for group in groups], progress)
    table = pd.concat([each.edges for each in fits]).drop(columns=["attributed", "targets"])
    table.insert(1, "score", np.array([scored[group] for group in groups]))
    table.insert(2, "gain", [each.gain for each in fits])
    table.insert(3, "delta_s", [each.delta_s for each in fits])
    return table.assign(converged=[each.converged for each in fits])


def refits(base: Fit, edges: Sequence[Edge], progress: Progress | None) -> list[Fit]:
    """A pairwise fit with each of `edges` added on its own."""

    def refit(edge: Edge) -> Fit:
        return fit(
            base.recording,
            [edge],
            beta=base.beta,
            delta=base.delta,
            self_excitation=base.self_excitation,
            baseline=base.baseline,
            reuse=base,
        )

    return list(Threads().map(refit, edges, progress))


def unconverged(table: pd.DataFrame) -> tuple[str, ...]:
    names = table.index[~table["converged"]]
    return tuple(f"The refit with {name} did not converge, so its gain is not reliable." for name in names)


def as_groups(edges: Sequence[Edge], recording: Recording) -> tuple[Group, ...]:
    if readers := [edge_name(edge) for edge in edges if not drives_its_members(edge)]:
        raise InputError(
            f"The surrogate test takes only groups that drive their own members, not {readers[0]}. "
            "Leave that candidate out."
        )
    return tuple(tuple(recording.index(unit) for unit in edge) for edge in edges)


def as_labels(group: Group, labels: tuple[str, ...]) -> Edge:
    return tuple(labels[unit] for unit in group)
