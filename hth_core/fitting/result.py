"""What a fit returns."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import zip_longest
from typing import Any

import numpy as np
import pandas as pd

from hth_core.fitting.options import FitOptions
from hth_core.fitting.responsibility import Attribution, attributed_spikes, responsibility_table
from hth_core.model.baseline import Baseline
from hth_core.model.edges import Edge, as_edge, edge_name, targets_of
from hth_core.model.parameters import Model
from hth_core.solver.maximise import Solver
from hth_core.solver.solution import Solution
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import Floats, frozen
from hth_core.support.convergence import warns_unless_converged
from hth_core.support.errors import InputError, counted, instance, suggestion, whole
from hth_core.support.summary import Summarised, Summary, convergence

# With fewer completions than this, a weight rests on a handful of spikes.
THIN_COMPLETIONS = 30


def candidate_score(gain: float, candidates: int, spikes: int) -> float:
    """ΔS_cand: twice the log-likelihood gain, less log(spikes) for each candidate."""
    return 2 * gain - candidates * math.log(spikes)


@dataclass(frozen=True, eq=False, repr=False)
class CandidateFit(Summarised):
    """Both models of the candidates' targets. Every other unit is the same in both, and adds no gain."""

    recording: Recording
    candidates: tuple[Edge, ...]
    # The solver's own view of the fit, for the other layers of this package.
    options: FitOptions
    pairwise_solution: Solution
    solution: Solution
    _notes: tuple[str, ...]

    def _describe(self) -> Summary:
        facts = {
            "recording": f"{counted(len(self.recording.labels), 'unit')}, {counted(self.spikes, 'spike')}",
            "settings": f"beta {self.beta:g}/s, delta {self.delta:g} s, eta {self.eta:g}",
            "gain": f"{self.gain:.3f}",
            "delta_s": f"{self.delta_s:.3f}",
            "gap": f"{self.gap:.2g} ({convergence(self.converged)})",
        }
        return Summary(facts, self.edges[["weight", "completions", "attributed", "thin"]], self.notes)

    @property
    def beta(self) -> float:
        """The decay rate β, in 1/s."""
        return self.options.beta

    @property
    def delta(self) -> float:
        """The trigger window Δ, in seconds."""
        return self.options.delta

    @property
    def eta(self) -> float:
        """The ℓ1 penalty η, in seconds."""
        return self.options.eta

    @property
    def self_excitation(self) -> bool:
        """Whether a unit's spikes could raise its own rate."""
        return self.options.self_excitation

    @property
    def baseline(self) -> Baseline:
        """The controls that both models have."""
        return self.options.baseline

    @property
    def solver(self) -> Solver:
        return self.options.solver

    @property
    def spikes(self) -> int:
        """The number of spikes that were fitted."""
        return self.recording.spikes

    @property
    def gain(self) -> float:
        """The log-likelihood that the hyperedges add, in nats."""
        gain = self.solution.log_likelihood - self.pairwise_solution.log_likelihood
        return 0.0 if -1e-7 < gain < 0 else gain  # sums taken in another order

    @property
    def delta_s(self) -> float:
        """ΔS_cand on the fitted data. It describes; it is not a calibrated test."""
        return candidate_score(self.gain, len(self.candidates), self.spikes)

    @property
    def gap(self) -> float:
        """Neither model is further than this from its optimum, in nats."""
        return max(self.solution.gap, self.pairwise_solution.gap)

    @property
    def tolerance(self) -> float:
        """The gap, in nats, at which this fit counts as converged."""
        return self.options.tolerance

    @property
    def converged(self) -> bool:
        """Whether the `gap` is within the `tolerance`."""
        return self.gap <= self.tolerance

    @property
    def edges(self) -> pd.DataFrame:
        """By candidate: members, weight (1/s), completions, exposure, spikes attributed, thin, targets.

        The exposure is Λ_e in seconds, which the likelihood counts once for each target.
        """
        terms = self.solution.terms
        completions = np.array([len(term.knots) for term in terms], dtype=np.int64)
        columns = {
            "members": [tuple(edge) for edge in self.candidates],
            "weight": self.solution.term_weights,
            "completions": completions,
            "exposure": np.array([term.total_exposure for term in terms]),
            "attributed": attributed_spikes(self.solution),
            "thin": completions < THIN_COMPLETIONS,
            "targets": [targets_of(edge) for edge in self.candidates],
        }
        return pd.DataFrame(columns, index=pd.Index(map(edge_name, self.candidates), name="edge", dtype=str))

    @property
    def table(self) -> pd.DataFrame:
        """The main table, which is `edges`."""
        return self.edges

    @property
    def notes(self) -> tuple[str, ...]:
        """What a reader of these numbers should know."""
        notes = list(self._notes)
        if not self.converged:
            notes.append(
                f"Not converged: the log-likelihoods may be up to {self.gap:.3g} nats short, and ΔS_cand off "
                "by twice that. Use the Newton finish, or allow more steps."
            )
        for edge, term in zip(self.candidates, self.solution.terms, strict=True):
            if not len(term.knots):
                notes.append(
                    f"{edge_name(edge)} never completes within {1000 * self.delta:g} ms, so its weight is 0."
                )
        return tuple(notes)

    def completions(self, members: Edge) -> Floats:
        """The times, in seconds, at which one of the candidates completes.

        Args:
            members: The candidate's unit labels, in any order.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import fit
            >>> result = fit(demo(), [("n03", "n06", "n09")], beta=50.0)
            >>> len(result.completions(("n03", "n06", "n09")))
            855
        """
        edge = as_edge(members, self.recording.labels)
        for candidate, term in zip(self.candidates, self.solution.terms, strict=True):
            if tuple(candidate) == tuple(edge):  # whom a group drives has no bearing on when it completes
                return frozen(term.knots)
        raise InputError(f"{edge_name(edge)} is not a candidate of this fit. Fit it first.")


@dataclass(frozen=True, eq=False, repr=False)
class Fit(CandidateFit):
    """The pairwise and hyperedge-triggered models of one recording. Made by `fit`.

    Attributes:
        recording: The spikes that were fitted.
        candidates: The hyperedges, with their members in the recording's order.
    """

    def _describe(self) -> Summary:
        summary = super()._describe()
        return replace(summary, facts={**summary.facts, "log_likelihood": f"{self.log_likelihood:.3f}"})

    @warns_unless_converged
    def refit(self, **changes: Any) -> "Fit":
        """Fit the same recording again. What the changes leave valid is not computed again.

        Args:
            **changes: New `candidates`, or any keyword of `fit`. Everything else stays as it is.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import fit
            >>> result = fit(demo(), [("n03", "n06", "n09")], beta=50.0)
            >>> wider = result.refit(delta=0.05)
            >>> wider.beta, wider.delta
            (50.0, 0.05)
        """
        from hth_core.fitting.fit import fit  # that module builds this class

        arguments = {"candidates": self.candidates, **vars(self.options), "progress": None}
        for name in changes.keys() - arguments.keys():
            raise InputError(f"A refit cannot change {name!r}. {suggestion(name, arguments)}")
        result = fit(self.recording, **(arguments | changes), reuse=self)
        # The notes say how β was chosen, which holds for as long as the pairwise model is the same.
        same = (
            result.pairwise_solution is self.pairwise_solution and changes.get("beta", self.beta) is not None
        )
        return replace(result, _notes=self._notes) if same else result

    @property
    def log_likelihood(self) -> float:
        """Of the model with hyperedges, in nats, without the penalty."""
        return self.solution.log_likelihood

    @property
    def pairwise_log_likelihood(self) -> float:
        """Of the model without hyperedges, in nats."""
        return self.pairwise_solution.log_likelihood

    @property
    def design_bytes(self) -> int:
        """The size of the design matrix, with which the cost of another fit grows."""
        return self.pairwise_solution.design.column_bytes

    @cached_property
    def model(self) -> Model:
        """The fitted parameters, with hyperedges."""
        edges = dict(zip(self.candidates, self.solution.term_weights.tolist(), strict=True))
        return self.solution.design.model(self.solution.weights, self.delta, edges)

    @cached_property
    def pairwise_model(self) -> Model:
        """The fitted parameters of the model without hyperedges."""
        return self.pairwise_solution.design.model(self.pairwise_solution.weights, self.delta, {})

    @property
    def trace(self) -> pd.DataFrame:
        """By step: the method, the penalised objective and the gap, summed over units, for both models."""
        rows = []
        for name, solution in (("pairwise", self.pairwise_solution), ("hyperedge", self.solution)):
            traces = [trace for trace in solution.traces if trace]
            if name == "hyperedge" and self.solver.method == "newton":
                # Units in no candidate are already solved when this model takes over.
                solved = {id(trace) for trace in self.pairwise_solution.traces}
                traces = [trace[-1:] if id(trace) in solved else trace for trace in traces]
            for step, states in enumerate(zip_longest(*traces)):
                now = [state or trace[-1] for state, trace in zip(states, traces, strict=True)]
                methods = {state.method for state in states if state} if step else {"start"}
                method = "Newton" if "Newton" in methods else methods.pop()
                rows.append((name, step, method, sum(s.objective for s in now), sum(s.gap for s in now)))
        table = pd.DataFrame(rows, columns=["model", "step", "method", "objective", "gap"])
        return table if self.candidates else table[table["model"] == "pairwise"]

    @cached_property
    def attribution(self) -> Attribution:
        return Attribution(self.solution)

    def responsibilities(self, start: float | None = None, stop: float | None = None) -> pd.DataFrame:
        """How the credit for each spike is split among its possible sources.

        Args:
            start: The first time, in seconds. By default it is the recording's start.
            stop: The time to stop before, in seconds. By default it is the recording's end.

        Returns:
            A row for each spike, with its `time`, its `unit`, and shares that sum to 1. The shares are
            `background`, `from <unit>` for each source, and `edge <members>` for each candidate.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import fit
            >>> result = fit(demo(), [("n03", "n06", "n09")], beta=50.0)
            >>> spikes = result.responsibilities(start=10.0, stop=11.0)
            >>> spikes.columns[[0, 1, 2, 3, -1]].tolist()
            ['time', 'unit', 'background', 'from n01', 'edge n03 + n06 + n09']
        """
        return responsibility_table(self.solution, self.candidates, start, stop)

    # The public class lists all its public methods itself.
    completions = CandidateFit.completions

    def top_pairs(self, count: int) -> tuple[Edge, ...]:
        """The paper's nomination: the pairs with the largest (α_ab + α_ba)/2 in the pairwise model.

        Equal pairs, such as those with no weight at all, rank by the product of their spike counts.

        Args:
            count: The number of pairs.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import fit
            >>> fit(demo(), beta=50.0).top_pairs(1)
            (('n04', 'n10'),)
        """
        labels = self.recording.labels
        first, second = np.triu_indices(len(labels), 1)
        if (count := whole("The number of pairs", count)) > len(first):
            raise InputError(
                f"These units make only {len(first)} of the {count} pairs. Ask for fewer, or add units."
            )
        alpha = self.pairwise_model.branching.to_numpy()
        spikes = np.diff(self.recording.events.offsets)
        weights = (alpha + alpha.T)[first, second]
        leading = np.flatnonzero(weights >= np.partition(weights, -count)[-count])
        first, second = first[leading], second[leading]
        order = np.lexsort((-spikes[first] * spikes[second], -weights[leading]))[:count]
        return tuple((labels[first[pair]], labels[second[pair]]) for pair in order)


def as_fit(value: object, name: str = "result") -> Fit:
    return instance(name, value, Fit, "Make one with hth_core.fit.")
