"""Calibrated evidence: could the baseline alone have made a candidate look this good?"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from hth_core.evidence import jitter, nuisance
from hth_core.evidence.bootstrap import LEVEL, Surrogates, null_scores, p_values
from hth_core.evidence.controls import gains_by_control
from hth_core.evidence.scanning import as_groups, leaders, unconverged
from hth_core.evidence.search import Search, best
from hth_core.evidence.shared_state import SharedState
from hth_core.evidence.verdicts import Context, verdict
from hth_core.fitting.fit import analysable, fit
from hth_core.model.baseline import Baseline
from hth_core.model.edges import as_edges
from hth_core.model.parameters import DEFAULT_DELTA
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import Floats, frozen
from hth_core.support.errors import counted, whole
from hth_core.support.tasks import Executor, Progress, Threads, part

DEFAULT_SURROGATES, DEFAULT_TOP = 199, 5


@dataclass(frozen=True, eq=False)
class Evidence:
    """Made by `weigh_evidence`.

    candidates: the columns of `Scan.candidates`, then family-wise p-values: `p_baseline` (against the
        baseline's surrogates), `p_shared` (against a hidden state of all units; NaN if there is no sign of
        one), `p_jitter` (against jittered copies; NaN if no group beats the baseline) and `p_adjusted`
        (the largest of these). Then a short `outcome`, with its `verdict`.
    gains: each candidate's exact gain in nats, as each control is added.
    null_scores: the best score of each of the baseline's surrogates.
    groups: how many groups the p-values are adjusted for.
    shared_state_z: how clearly coincidences predict units outside them; NaN without such units.
    """

    candidates: pd.DataFrame
    gains: pd.DataFrame
    null_scores: Floats
    groups: int
    shared_state_z: float
    beta: float
    baseline: Baseline
    notes: tuple[str, ...]


def weigh_evidence(
    recording: Recording,
    candidates: Iterable[Iterable[object]] = (),
    *,
    from_data: bool = False,
    top: int = DEFAULT_TOP,
    surrogates: int = DEFAULT_SURROGATES,
    stop_early: bool = True,
    seed: int = 0,
    beta: float | None = None,
    delta: float = DEFAULT_DELTA,
    self_excitation: bool = True,
    baseline: Baseline | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Evidence:
    """Test each of the `candidates` on its own, or else the `top` groups of a scan.

    from_data: some candidate was chosen by looking at this recording. Then, as for a scan, the whole
        search is repeated on every surrogate.
    stop_early: stop drawing surrogates once no candidate can pass at 5%.
    seed: fixes the result, whatever the `executor` and its number of workers.
    baseline: by default `Baseline.strong(recording)`.
    Other arguments are those of `fit`.
    """
    recording = analysable(recording)
    given = as_groups(as_edges(candidates, recording.labels), recording)
    planned, top = whole("The number of surrogates", surrogates), whole("The number of groups", top)
    seed = whole("The seed", seed, minimum=0)
    base = fit(
        recording,
        beta=beta,
        delta=delta,
        self_excitation=self_excitation,
        baseline=baseline or Baseline.strong(recording),
        progress=part(progress, 0, 0.03),
    )
    search = Search(base.delta, base.beta, given)
    if from_data or not given:
        search = Search.of_everything(recording.events, base.delta, base.beta, given)
    basis = nuisance.of_solution(base.pairwise_solution)
    scored = search.run(recording.events, basis, part(progress, 0.03, 0.04))
    groups = given or best(scored, top)
    table = leaders(base, groups, scored, part(progress, 0.04, 0.05))
    gains = gains_by_control(base, table, part(progress, 0.05, 0.1))
    state = SharedState(base, basis)

    observed = table["score"].to_numpy()
    draws = partial(
        null_scores,
        count=planned,
        stop_at=observed.max() if stop_early else None,
        executor=executor or Threads(),
    )
    simulated = Surrogates.of_fit(base, search, seed)
    null = draws(simulated, progress=part(progress, 0.1, 0.55))
    table["p_baseline"] = p_values(observed, null, planned)
    table["p_shared"] = [state.p_value(group, len(scored)) if state.suspected else np.nan for group in groups]
    table["p_jitter"] = np.nan
    width = jitter.WIDTH * base.delta
    if (table["p_baseline"] <= LEVEL).any():
        jittered = draws(simulated.jittering(recording, width), progress=part(progress, 0.55, 1))
        table["p_jitter"] = p_values(observed, jittered, planned)
    table["p_adjusted"] = table[["p_baseline", "p_shared", "p_jitter"]].max(axis=1)
    context = Context(len(scored), len(null), int(np.isinf(null).sum()), state.z, width)
    verdicts = [verdict(table.iloc[row], gains.iloc[row], context) for row in range(len(table))]
    table["outcome"], table["verdict"] = zip(*verdicts, strict=True)
    notes = (*base.notes, *search.notes, *unconverged(table), *_notes(search, context, planned, state))
    return Evidence(table, gains, frozen(null), len(scored), state.z, base.beta, base.baseline, notes)


def _notes(search: Search, context: Context, planned: int, state: SharedState) -> Iterable[str]:
    if search.units:
        yield (
            "The groups were chosen by looking at the data, so every surrogate was searched too: "
            f"the p-values allow for {counted(context.groups, 'group')}."
        )
    else:
        yield "The p-values hold only if these groups, Δ and the span were fixed before looking at the data."
    if context.drawn < planned:
        yield f"Stopped after {context.drawn} of {planned:,} surrogates, when no candidate could pass at 5%."
    if context.runaways:
        yield f"{counted(context.runaways, 'surrogate')} ran away, and counted against every candidate."
    if state.suspected:
        yield (
            f"Coincidences also predict units outside them (z = {state.z:.1f}), the sign of a hidden shared "
            "state. So a group must also predict its own members better than it predicts the rest."
        )
