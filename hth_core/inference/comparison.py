"""Whether a group's effect differs between conditions, or between spans of time."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from hth_core.glm.model import FlexibleModel
from hth_core.inference import wording
from hth_core.inference.arguments import Setup, timings_tried
from hth_core.inference.caveats import verdict_notes
from hth_core.inference.effects import SHOWN_COLUMNS
from hth_core.inference.excess import LEVEL, Excess
from hth_core.inference.family import family_size
from hth_core.inference.verdict import NOT_TESTABLE, UNDECIDED, Effect
from hth_core.model.edges import as_edge, edge_name
from hth_core.model.parameters import DEFAULT_DELTA
from hth_core.spikes import intervals
from hth_core.spikes.covariates import Covariate
from hth_core.spikes.recording import Recording
from hth_core.spikes.trials import in_natural_order
from hth_core.support.arrays import Floats
from hth_core.support.convergence import warns_unless_converged
from hth_core.support.errors import InputError, counted, flag, listing, mapping
from hth_core.support.notes import Caveat
from hth_core.support.summary import Summarised, Summary
from hth_core.support.tasks import Progress, Threads, cancellable, part

# A part does without a covariate that was tracked for less than this share of it.
_LEAST_TRACKED = 0.05


@dataclass(frozen=True, eq=False)
class Comparison(Summarised):
    """Made by `compare_effects`.

    Attributes:
        name: The candidate's name.
        table: A row for each condition or span, with its `seconds` and the columns of `Effects.table`.
            `p_adjusted` allows for the number of rows.
        p_difference: Tests whether the effect is the same in all rows that could be measured. It is NaN
            with fewer than two.
        verdict: The comparison in words.
    """

    name: str
    table: pd.DataFrame
    p_difference: float
    verdict: str
    notes: tuple[str, ...]

    @property
    def converged(self) -> bool:
        """Whether the fits of every part settled."""
        return bool((self.table["outcome"] != UNDECIDED).all())

    def _describe(self) -> Summary:
        return Summary({"candidate": self.name}, self.table[SHOWN_COLUMNS], (self.verdict, *self.notes))


@warns_unless_converged
@cancellable
def compare_effects(
    recording: Recording,
    candidate: Iterable[object],
    spans: Mapping[str, Any] | None = None,
    *,
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    delay: float = 0.0,
    from_data: bool = False,
    tuned: bool = False,
    trial_length: float | None = None,
    progress: Progress | None = None,
) -> Comparison:
    """Measure one candidate's effect in each condition or span, and test whether they differ.

    Each gets a pairwise model of its own, and keeps the spikes before it as history. `beta`, `delta`,
    `delay`, `from_data`, `tuned`, `trial_length` and `progress` are as in `measure_effects`.

    Args:
        recording: The spikes.
        candidate: A group of labels, or a `Hyperedge`.
        spans: By name, a (start, stop) pair in seconds, several, or a rule for `Recording.where`. By
            default, the trials' conditions.

    Example:
        >>> from hth_core import Model, compare_effects, simulate
        >>> truth = Model(("a", "b"), mu=8.0, beta=50.0, delta=0.02, edges={("a", "b"): 15.0})
        >>> spans = {"before": (0, 100), "after": (100, 200)}
        >>> compare_effects(simulate(truth, 200, seed=0), ("a", "b"), spans, beta=50.0).p_difference > 0.05
        True
    """
    model, timing, _ = Setup.of(recording, beta, delta, delay, trial_length, part(progress, 0, 0.1))
    whole, kind = model.recording, "condition" if spans is None else "span"
    edge, windows = (
        as_edge(candidate, whole.labels),
        _conditions(whole) if spans is None else _spans(whole, spans),
    )
    search = timings_tried(tuned) * (
        family_size(edge, len(whole.labels)) if flag("from_data", from_data) else 1
    )

    def measured(name: str) -> tuple[dict[str, Any], Effect, list[str]]:
        kept, notes = _part(whole, windows[name])
        own = model.derived(kept.digest, lambda: FlexibleModel(kept, model.trial_length))
        effect = Effect.of(own, edge, timing, len(windows) * search)
        row = {"seconds": own.inputs.seconds} | wording.row(effect, list(kept.covariates))
        return row, effect, notes + verdict_notes(own, [effect])

    rows, effects, own_notes = zip(
        *Threads().map(measured, list(windows), part(progress, 0.1, 1)), strict=True
    )
    table = pd.DataFrame(rows, pd.Index(windows, name=kind)).drop(columns=["members", "targets"])
    notes = [f"The comparison holds only if the {kind}s were fixed before looking at the data."]
    # A note that holds for only some parts says which.
    for note in dict.fromkeys(note for each in own_notes for note in each):
        names = [name for name, each in zip(windows, own_notes, strict=True) if note in each]
        notes.append(note if len(names) == len(windows) else type(note)(f"In {listing(names)}: {note}"))
    for outcome, why in ((UNDECIDED, "The fit did not converge"), (NOT_TESTABLE, "Not testable")):
        if len(names := table.index[table["outcome"] == outcome]):
            notes.append(Caveat(f"{why}, so left out of the comparison: {listing(names)}."))
    p = _p_difference(found := [effect.excess for effect in effects if effect.excess])
    return Comparison(edge_name(edge), table, p, _verdict(p, counted(len(found), kind)), tuple(notes))


def _conditions(recording: Recording) -> dict[str, Floats]:
    trials = recording.trials
    bounds = {name: trials.of(name).bounds for name in in_natural_order(trials.conditions)} if trials else {}
    seen = {
        name: rows for name, rows in bounds.items() if len(intervals.intersection(recording.segments, rows))
    }
    if len(seen) < 2:
        raise InputError(
            "This recording does not have trials of two or more conditions. Give spans of time to compare, "
            "such as sleep from 0 to 600 s and run from 600 to 1,200 s."
        )
    return seen


def _spans(recording: Recording, spans: Any) -> dict[str, Floats]:
    windows = {
        str(name): recording.where(rows)
        if isinstance(rows, str)
        else intervals.checked(f"The span {name!r}", rows)
        for name, rows in mapping("spans", spans, "{'sleep': (0, 600), 'run': (600, 1200)}").items()
    }
    if len(windows) < 2:
        raise InputError("A comparison needs two or more spans with different names. Give another.")
    intervals.checked("The spans", np.vstack(list(windows.values())))
    for name, rows in windows.items():
        if not len(intervals.intersection(recording.segments, rows)):
            raise InputError(
                f"Nothing was recorded in the span {name!r}. Choose another part of the recording."
            )
    return windows


def _part(recording: Recording, windows: Floats) -> tuple[Recording, list[str]]:
    """Rest is often not tracked, and can still be compared with running."""
    kept = recording.during(windows)
    untracked = [
        name
        for name, each in kept.covariates.items()
        if isinstance(each, Covariate)
        and intervals.length(intervals.intersection(kept.segments, each.tracked))
        < _LEAST_TRACKED * kept.duration
    ]
    notes = [Caveat(f"Not tracked, so not allowed for: {listing(untracked)}.")] * bool(untracked)
    return kept.with_covariates(**dict.fromkeys(untracked)), list(notes)


def _p_difference(measured: Sequence[Excess]) -> float:
    """Cochran's Q. The effect must differ both as a share and in spikes a completion, since a change of rate
    alone changes one of the two.
    """
    if len(measured) < 2:
        return math.nan
    shares, _, spikes = np.array([[each.size, each.low, each.high] for each in measured]).T
    p = 0.0
    for middle, low, high in (shares, spikes):
        # An interval is lopsided, so the side that faces the common value gives the error.
        common = np.linspace(middle.min(), middle.max(), 400)[:, None]
        errors = np.where(common < middle, middle - low, high - middle) / 1.96
        q = ((middle - common) ** 2 / np.maximum(errors**2, 1e-18)).sum(axis=1).min()
        p = max(p, float(scipy.special.chdtrc(len(measured) - 1, q)))
    return p


def _verdict(p: float, parts: str) -> str:
    if math.isnan(p):
        return "The effect cannot be measured in two parts, so there is no comparison. Each row says why."
    if p <= LEVEL:
        return (
            f"The effect differs between the {parts} ({wording.p_in_words(p)}), beyond what a change of rate "
            "gives."
        )
    return (
        f"There is no evidence that the effect differs between the {parts} ({wording.p_in_words(p)}). "
        "The intervals show how large a difference could be missed."
    )
