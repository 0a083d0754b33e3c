"""Rough seconds of work on two cores: enough to tell a moment from a minute."""

from typing import Any

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import MODEL
from hth_app.definitions.definition import Finding
from hth_core.model.edges import targets_of

_A_UNIT, _A_SPIKE_AND_UNIT = 5e-4, 1.3e-8
_STRONG, _EM_ALONE = 5, 10  # times as long


def pairwise_fit(analysis: Analysis) -> float:
    recording, settings = analysis.recording, analysis.settings
    seconds = len(recording.labels) * (_A_UNIT + _A_SPIKE_AND_UNIT * recording.spikes)
    slow_em = settings.method == "em" and (settings.max_steps is None or settings.max_steps > 100)
    return seconds * (_STRONG if settings.baseline == "strong" else 1) * (_EM_ALONE if slow_em else 1)


def best_beta(analysis: Analysis) -> float:
    """The search takes a sample of a large recording."""
    return 1e-5 * min(analysis.recording.spikes, 100_000)


def keeps_pairwise(analysis: Analysis, last: Finding[Any] | None, *more: str) -> bool:
    """Whether the pairwise fit in `last` still serves, as it does after a change of Δ, η or candidates."""
    if last is None or last.analysis.recording.digest != analysis.recording.digest:
        return False
    names = [name for name in (*MODEL, *more) if name not in ("delta", "eta")]
    return all(getattr(analysis.settings, name) == getattr(last.analysis.settings, name) for name in names)


def adding_candidates(analysis: Analysis) -> float:
    """Only the candidates' targets are fitted again."""
    targets = {unit for edge in analysis.candidates for unit in targets_of(edge)}
    return pairwise_fit(analysis) * len(targets) / len(analysis.recording.labels)
