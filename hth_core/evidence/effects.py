"""How much more a group's targets fire after its completions than pairwise effects predict."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from hth_core.evidence.controls import FLEXIBLE, gains_by_control
from hth_core.evidence.judging import UNDECIDED, Effect
from hth_core.evidence.response import Response, response_of
from hth_core.evidence.screening import Candidate, Screen
from hth_core.evidence.search import LARGEST, Search
from hth_core.evidence.shortlist import Shortlist, family_size
from hth_core.fitting.default_beta import default_beta
from hth_core.fitting.fit import analysable, fit_candidates
from hth_core.flexible.held_out import held_out
from hth_core.flexible.population import FlexibleModel
from hth_core.model.baseline import Baseline
from hth_core.model.edges import Edge, as_edge, as_edges, edge_name, targets_of
from hth_core.model.parameters import DEFAULT_DELTA
from hth_core.spikes.recording import Recording
from hth_core.support.convergence import warns_unless_converged
from hth_core.support.errors import InputError, counted, described, flag, is_collection, positive, whole
from hth_core.support.summary import Summarised, Summary
from hth_core.support.tasks import Progress, Threads, cancellable, in_place, part

DEFAULT_TOP = 5
FIXED_NOTE = (
    "The p-values hold only if these groups, Δ, β and the span were fixed before looking at the data."
)


@dataclass(frozen=True, eq=False)
class Effects(Summarised):
    """Made by `measure_effects`, `find_readers` and `find_drivers`.

    While one is kept, later calls on the same recording reuse its fits, whatever their Δ and β.

    Attributes:
        beta: The hyperedge's decay rate, in 1/s.
        delta: The trigger window, in seconds.
        searched: How many candidates were screened, or 0 if they were given.
        notes: What to bear in mind when reading the table.
    """

    beta: float
    delta: float
    searched: int
    notes: tuple[str, ...]
    _model: FlexibleModel
    _found: tuple[Effect, ...]
    _responses: dict[Effect, Response] = field(default_factory=dict)

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each candidate.

        `excess` is how much more its `targets` fire after its `members` complete than the flexible pairwise
        model predicts, as a share (0.38 is 38% more), and `low` and `high` are its 95% interval. `episodes`
        counts the separate clumps of its `completions`. `p_adjusted` is family-wise, and tests whether the
        excess is above the `margin`. A short `outcome` goes with a `verdict` in words.
        """
        names = pd.Index([edge_name(each.edge) for each in self._found], name="edge")
        return pd.DataFrame([each.row() for each in self._found], names)

    @property
    def converged(self) -> bool:
        """Whether every fit settled. The model is not concave, so this is no certificate of the optimum."""
        return all(each.outcome != UNDECIDED for each in self._found)

    def response(self, row: int | str = 0) -> Response:
        """The targets' firing around one candidate's completions, beside what each model predicts.

        Args:
            row: The candidate's position or name in `table`.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import measure_effects
            >>> effects = measure_effects(demo().select(stop=60), [("n03", "n06", "n09")], beta=50.0)
            >>> first = effects.response().rates.loc[0:0.02].mean()
            >>> bool(first["observed"] > first["pairwise"])
            True
        """
        names = self.table.index.tolist()
        position = names.index(row) if isinstance(row, str) and row in names else row
        if type(position) not in (int, np.int64, np.int32) or not 0 <= int(position) < len(names):
            raise InputError(f"There is no row {described(row)}. Give a position or a name from the table.")
        if (effect := self._found[int(position)]) not in self._responses:
            self._responses[effect] = response_of(self._model, effect, self.delta)
        return self._responses[effect]

    @cancellable
    def gains(self, *, self_excitation: bool = True, progress: Progress | None = None) -> pd.DataFrame:
        """Each candidate's gain in nats, from the paper's model through each control to the flexible model.

        Args:
            self_excitation: As in `fit`. The flexible model always has each unit's own history.
            progress: Called with the fraction done.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import measure_effects
            >>> effects = measure_effects(demo().select(stop=60), [("n03", "n06", "n09")], beta=50.0)
            >>> effects.gains().columns[[0, -1]].tolist()
            ["paper's model", 'flexible model']
        """
        recording = self._model.recording
        strong = Baseline.strong(recording, trial_length=self._model.trial_length)
        settings: dict[str, Any] = {
            "beta": self.beta,
            "delta": self.delta,
            "self_excitation": self_excitation,
        }
        base = fit_candidates(recording, (), **settings, baseline=strong)
        gains = gains_by_control(base, [each.edge for each in self._found], progress)
        gains[FLEXIBLE] = [each.excess.gain if each.excess else math.nan for each in self._found]
        return gains

    @cancellable
    def held_out(self, *, progress: Progress | None = None) -> pd.DataFrame:
        """How well the flexible model and the paper's predict each target's held-out spikes.

        Every fourth of 20 blocks is held out. `paper` and `flexible` are bits a spike above a constant rate.

        Args:
            progress: Called with the fraction done.

        Example:
            >>> from hth_app import demo
            >>> from hth_core import measure_effects
            >>> effects = measure_effects(demo().select(stop=60), [("n03", "n06", "n09")], beta=50.0)
            >>> effects.held_out().index.tolist()
            ['n03', 'n06', 'n09']
        """
        recording = self._model.recording
        targets = sorted({recording.index(unit) for each in self._found for unit in targets_of(each.edge)})
        return held_out(recording, targets, self.beta, self._model.trial_length, progress)

    def _describe(self) -> Summary:
        facts = {"β": f"{self.beta:g}/s", "Δ": f"{1000 * self.delta:g} ms"}
        shown = self.table[["episodes", "excess", "low", "high", "p_adjusted", "outcome"]]
        return Summary(
            facts | ({"searched": f"{self.searched:,}"} if self.searched else {}), shown, self.notes
        )


def effects_in(effects: Effects) -> tuple[Effect, ...]:
    """What lies behind each row of the table."""
    return effects._found  # noqa: SLF001


@warns_unless_converged
@cancellable
def measure_effects(
    recording: Recording,
    candidates: Iterable[object] = (),
    *,
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    from_data: bool | Iterable[object] = False,
    top: int = DEFAULT_TOP,
    trial_length: float | None = None,
    progress: Progress | None = None,
) -> Effects:
    """Test whether each group, firing together, predicts more than a flexible pairwise model does.

    That model has signed couplings at several timescales, each unit's own history, a learned link, drift,
    and the stimulus if there are trials.

    Args:
        recording: The spikes. Every unit in it serves as a control.
        candidates: Groups of labels, or `Hyperedge` objects. By default, the best groups of a scan.
        beta: The hyperedge's decay rate in 1/s. By default it is the best for the paper's pairwise model.
        delta: The trigger window in seconds.
        from_data: True if the candidates were chosen by looking at this recording, or those of them that
            were. Their p-values then allow for every group that could have been chosen.
        top: How many groups a scan gives.
        trial_length: The period in seconds of a stimulus that repeats, if there are no trial marks.
        progress: Called with the fraction done. Raise from it to cancel.

    Example:
        >>> from hth_core import Model, measure_effects, simulate
        >>> truth = Model(("a", "b", "c"), mu=8.0, beta=50.0, delta=0.02, edges={("a", "b"): 15.0})
        >>> effects = measure_effects(simulate(truth, 200, seed=0), [("a", "b"), ("a", "c")], beta=50.0)
        >>> effects.table["outcome"].tolist()
        ['survives the controls', 'no evidence']
    """
    study = Study(recording, beta, delta, trial_length, part(progress, 0, 0.1))
    labels, top = study.recording.labels, whole("The number of groups", top)
    if not (edges := as_edges(candidates, labels)):
        return study.scan(top, part(progress, 0.1, 1))
    chosen = chosen_among(edges, from_data, labels)
    # All that were chosen belong to one family, which shares the error rate with each of the others.
    families = len(edges) - len(chosen) + bool(chosen)
    factors = {edge: families * (family_size(edge, len(labels)) if edge in chosen else 1) for edge in edges}
    notes = [FIXED_NOTE] * (len(chosen) < len(edges)) + [study.search_note()] * bool(chosen)
    return study.effects(study.test(factors, part(progress, 0.1, 1)), 0, notes)


@warns_unless_converged
@cancellable
def find_readers(
    recording: Recording,
    group: Iterable[object],
    *,
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    top: int = DEFAULT_TOP,
    trial_length: float | None = None,
    progress: Progress | None = None,
) -> Effects:
    """Rank every other unit by how much it answers a group, beyond its answers to each member.

    The p-values allow for the search over units. `beta`, `delta`, `top`, `trial_length` and `progress` are
    as in `measure_effects`.

    Args:
        recording: The spikes.
        group: The labels of the members.

    Example:
        >>> from hth_core import Hyperedge, Model, find_readers, simulate
        >>> reader = Hyperedge(("a", "b"), targets=("d",))
        >>> truth = Model(("a", "b", "c", "d"), mu=8.0, beta=50.0, delta=0.02, edges={reader: 20.0})
        >>> find_readers(simulate(truth, 200, seed=0), ("a", "b"), beta=50.0).table.index[0]
        'a + b → d'
    """
    study = Study(recording, beta, delta, trial_length, part(progress, 0, 0.1))
    labels = study.recording.labels
    members = tuple(map(study.recording.index, as_edge(group, labels)))
    if len(members) == len(labels):
        raise InputError("Every unit is in the group, so none can be its reader. Select more units.")
    readers = [Candidate(members, (unit,)) for unit in range(len(labels)) if unit not in members]
    return study.best_of(readers, top, counted(len(readers), "possible reader"), part(progress, 0.1, 1))


@warns_unless_converged
@cancellable
def find_drivers(
    recording: Recording,
    unit: object,
    *,
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    top: int = DEFAULT_TOP,
    trial_length: float | None = None,
    progress: Progress | None = None,
) -> Effects:
    """Rank every pair of other units by how much it drives one unit, beyond what each member does alone.

    The p-values allow for the search over pairs. `beta`, `delta`, `top`, `trial_length` and `progress` are
    as in `measure_effects`.

    Args:
        recording: The spikes.
        unit: The label of the target.

    Example:
        >>> from hth_core import Hyperedge, Model, find_drivers, simulate
        >>> reader = Hyperedge(("a", "b"), targets=("d",))
        >>> truth = Model(("a", "b", "c", "d"), mu=8.0, beta=50.0, delta=0.02, edges={reader: 20.0})
        >>> find_drivers(simulate(truth, 200, seed=0), "d", beta=50.0).table.index[0]
        'a + b → d'
    """
    study = Study(recording, beta, delta, trial_length, part(progress, 0, 0.1))
    target, count = study.recording.index(unit), len(study.recording.labels)
    if count < 3:
        raise InputError("A unit and a pair that drives it make three units. Select more units.")
    pairs = [Candidate(pair, (target,)) for pair in combinations(range(count), 2) if target not in pair]
    return study.best_of(pairs, top, counted(len(pairs), "pair"), part(progress, 0.1, 1))


def chosen_among(edges: Sequence[Edge], from_data: Any, labels: tuple[str, ...]) -> set[Edge]:
    """A caller's `from_data` argument, checked."""
    if not is_collection(from_data):
        return set(edges if flag("from_data", from_data) else ())
    if stray := (chosen := set(as_edges(from_data, labels))).difference(edges):
        raise InputError(
            f"from_data names {edge_name(stray.pop())}, which is not a candidate. Add it to them."
        )
    return chosen


class Study:
    """A caller's recording and settings, checked, with the model that they are tested against."""

    def __init__(self, recording: Any, beta: Any, delta: Any, trial_length: Any, progress: Progress) -> None:
        self.recording, self.delta = analysable(recording), positive("delta", delta)
        period = None if trial_length is None else positive("The trial length", trial_length)
        self.model = FlexibleModel.of(self.recording, period)
        choice = default_beta(self.recording, progress=progress) if beta is None else None
        self.beta = choice.beta if choice else positive("beta", beta)
        self._notes = choice.notes if choice else ()

    def test(self, factors: Mapping[Edge, float], progress: Progress | None) -> list[Effect]:
        # One candidate spreads its targets over the threads, and several spread themselves.
        run = Threads().map if len(factors) > 1 else in_place
        return list(
            run(
                lambda edge: Effect.of(self.model, edge, self.delta, self.beta, factors[edge]),
                list(factors),
                progress,
            )
        )

    def scan(self, top: int, progress: Progress | None) -> Effects:
        units = len(self.recording.labels)
        plan = Search.of_everything(self.recording.events, self.delta, self.beta)
        shortlist = Shortlist(Screen(self.model, self.delta, self.beta))
        shortlist.search(plan, part(progress, 0, 0.85))
        sizes = range(2, min(units, LARGEST) + 1)
        factors = {size: family_size(self.recording.labels[:size], units) for size in sizes}
        return self._leaders(shortlist, top, factors, "", part(progress, 0.85, 1))

    def best_of(self, candidates: Sequence[Candidate], top: int, among: str, progress: Progress) -> Effects:
        shortlist, top = (
            Shortlist(Screen(self.model, self.delta, self.beta)),
            whole("The number of rows", top),
        )
        shortlist.add(candidates, part(progress, 0, 0.8))
        factors = {len(candidates[0].members): len(candidates)}
        return self._leaders(shortlist, top, factors, among, part(progress, 0.8, 1))

    def effects(self, found: Sequence[Effect], searched: int, notes: Iterable[str]) -> Effects:
        return Effects(self.beta, self.delta, searched, (*self._notes, *notes), self.model, tuple(found))

    def search_note(self, among: str = "") -> str:
        among = among or f"every group of these {len(self.recording.labels):,} units"
        return (
            f"The p-values allow for a search over {among}. "
            "The intervals do not, so an effect that was picked for its size is overstated."
        )

    def _leaders(
        self, shortlist: Shortlist, top: int, factors: Mapping[int, float], among: str, progress: Progress
    ) -> Effects:
        found = self.test({edge: factors[len(edge)] for edge in shortlist.leaders(top, factors)}, progress)
        ranked = sorted(found, key=lambda effect: effect.rank)[:top]
        return self.effects(ranked, len(shortlist.scores), [*shortlist.notes, self.search_note(among)])
