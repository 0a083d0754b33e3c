"""The scan and the test of an `Analysis`, and their tables: what the pages and the commands share."""

from collections.abc import Callable
from typing import Any

import pandas as pd

from hth_app.analysis.selection import Analysis
from hth_app.present.wording import is_poor_beta
from hth_core.evidence import Evidence
from hth_core.evidence.verdicts import SURVIVES
from hth_core.fitting.default_beta import BetaChoice
from hth_core.support.errors import counted

MODEL = ("beta", "delta", "self_excitation", "baseline", "trial_length")
BASELINES = {"paper": "Paper's", "strong": "Strong"}
FORMATS = {
    **dict.fromkeys(("Score", "Gain (nats)", "Weight (1/s)"), "%.2f"),
    **dict.fromkeys(("p, baseline", "p, shared state", "p, jitter", "p, adjusted"), "%.3g"),
    "ΔS_cand": "%+.1f",
    "Exposure (s)": "%.3f",
}
_SCAN_COLUMNS = {
    "score": "Score",
    "gain": "Gain (nats)",
    "delta_s": "ΔS_cand",
    "weight": "Weight (1/s)",
    "completions": "Completions",
    "exposure": "Exposure (s)",
}
_TEST_COLUMNS = {
    "outcome": "Outcome",
    "p_adjusted": "p, adjusted",
    "p_baseline": "p, baseline",
    "p_shared": "p, shared state",
    "p_jitter": "p, jitter",
    "score": "Score",
    "gain": "Gain (nats)",
    "completions": "Completions",
}


def model_options(analysis: Analysis) -> dict[str, Any]:
    """The keywords that `scan` and `weigh_evidence` share. Both use converged, unpenalised fits."""
    return {name: value for name, value in analysis.fit_options.items() if name in MODEL}


def unused_settings(analysis: Analysis) -> list[str]:
    settings, notes = analysis.settings, []
    if settings.eta or settings.method != "newton" or settings.max_steps:
        notes.append(
            "These fits are unpenalised and run until converged: η and the solver settings are not used."
        )
    if settings.trial_length is not None and settings.baseline == "paper":
        notes.append("The trial length is not used, because only the strong baseline follows trial time.")
    return notes


def cautions(analysis: Analysis, evidence: Evidence, best_beta: Callable[[], BetaChoice]) -> list[str]:
    """What must stand beside a test's p-values."""
    found = []
    if analysis.settings.baseline != "strong":
        found.append(
            "Against the paper's baseline, a wrong β, a stimulus or a drift can pass for a hyperedge."
        )
    missed = (evidence.candidates["outcome"] != SURVIVES).all()
    if missed and analysis.settings.beta is not None and is_poor_beta(evidence.beta, best := best_beta()):
        found.append(
            f"The pairwise model fits better near β = {best.beta:g}/s. The hyperedge term decays at your β, "
            "so a real one on another timescale can be missed."
        )
    return found


def summary(evidence: Evidence) -> str:
    table = evidence.candidates
    passed = table.index[table["outcome"] == SURVIVES]
    if not len(passed):
        subject = "No group survives" if evidence.groups > 1 else f"{table.index[0]} does not survive"
        return f"{subject} the controls at the 5% level, which does not rule out a weak effect."
    subject = f"{passed[0]} survives" if len(passed) == 1 else f"{counted(len(passed), 'group')} survive"
    return f"{subject} the controls at the 5% level. That is a statistical dependence, not a circuit."


def scan_table(candidates: pd.DataFrame) -> pd.DataFrame:
    table = candidates[list(_SCAN_COLUMNS)].rename(columns=_SCAN_COLUMNS).rename_axis("Group")
    return table.assign(Note=["thin" * thin for thin in candidates["thin"].tolist()])


def evidence_table(evidence: Evidence) -> pd.DataFrame:
    table = evidence.candidates[list(_TEST_COLUMNS)].rename(columns=_TEST_COLUMNS).rename_axis("Group")
    unused = [name for name in ("p, shared state", "p, jitter") if table[name].isna().all()]
    # With neither, the adjusted p is the baseline's.
    quiet = [*unused, "p, baseline"] if len(unused) == 2 else unused
    return table.drop(columns=quiet)
