"""Groups ranked by what their hyperedge term adds to the baseline."""

from collections.abc import Collection
from typing import Any, cast

import pandas as pd

from hth_app.analysis.selection import Analysis
from hth_app.definitions import caveats, columns, costs
from hth_app.definitions.definition import Definition, Finding, Work, keywords
from hth_app.definitions.fit import FIT, baseline_in_words
from hth_app.present.figures.evidence import MOST_RANKS, scores_by_rank
from hth_app.present.items import Chart, Table
from hth_core import Fit, scan
from hth_core.evidence import Scan
from hth_core.evidence.scanning import CHOSEN_NOTE, Rule
from hth_core.fitting.result import THIN_COMPLETIONS
from hth_core.model.edges import Edge
from hth_core.support.errors import counted

# Scans and tests use converged, unpenalised fits, so these are all of the model's settings that they have.
MODEL = ("beta", "delta", "self_excitation", "baseline", "trial_length")
_A_SPIKE_AND_UNIT_SQUARED = 5e-7  # seconds


def plain(analysis: Analysis) -> Analysis:
    """The baseline alone, as scans and tests fit it."""
    return analysis.changed(candidates=(), chosen=(), eta=0.0, method="newton", max_steps=None)


def baseline_fit(analysis: Analysis, work: Work) -> Fit:
    return work.find(FIT, plain(analysis)).result


def model_options(analysis: Analysis) -> dict[str, Any]:
    return {name: value for name, value in analysis.fit_options.items() if name in MODEL}


def model_keywords(analysis: Analysis) -> str:
    """`model_options` as Python."""
    settings = analysis.settings
    strong = f"Baseline.strong(recording, trial_length={settings.trial_length!r})"
    numbers = keywords(beta=settings.beta, delta=settings.delta, self_excitation=settings.self_excitation)
    return f"{numbers}, baseline={strong if settings.baseline == 'strong' else 'Baseline()'}"


def unused_settings(analysis: Analysis) -> list[str]:
    settings, notes = analysis.settings, []
    if settings.eta or settings.method != "newton" or settings.max_steps:
        notes.append(
            "These fits are unpenalised and run until converged: η and the solver settings are not used."
        )
    if settings.trial_length is not None and settings.baseline == "paper":
        notes.append("The trial length is not used, because only the strong baseline follows trial time.")
    return notes


def group_caveats(analysis: Analysis, groups: pd.DataFrame, work: Work) -> list[str]:
    """For a table like `Scan.candidates`."""
    return [
        *caveats.thin(groups["completions"]),
        *caveats.shared_spikes(analysis, groups["members"], work),
        *caveats.poor_beta(analysis, groups["delta_s"], work),
        *caveats.explosive(baseline_fit(analysis, work).model),
    ]


def _run(analysis: Analysis, work: Work) -> Scan:
    settings, base = analysis.settings, baseline_fit(analysis, work.during(0, 0.1))
    return scan(
        analysis.recording,
        top=settings.scan_top,
        rule=cast(Rule, settings.scan_rule),
        **model_options(analysis.changed(beta=base.beta)),
        reuse=base,
        progress=work.during(0.1, 1).progress,
    )


def _seconds(analysis: Analysis, work: Work) -> float:
    units, searching = len(analysis.recording.labels), analysis.settings.scan_rule == "score"
    fits = costs.pairwise_fit(plain(analysis)) * (1 + 3 * analysis.settings.scan_top / units)
    return fits + searching * _A_SPIKE_AND_UNIT_SQUARED * analysis.recording.spikes * units**2


def _caveats(analysis: Analysis, result: Scan, work: Work) -> list[str]:
    own = [note for note in result.notes if note != CHOSEN_NOTE]
    return [*baseline_fit(analysis, work).notes, *own, *group_caveats(analysis, result.candidates, work)]


def _headline(found: Finding[Scan]) -> str:
    result = found.result
    name, gain = result.candidates.index[0], result.candidates["gain"].iloc[0]
    if found.analysis.settings.scan_rule == "paper":
        return f"{name} has the strongest pairwise weights, and adds {gain:,.1f} nats as a hyperedge."
    if gain < 0.05:
        return f"Of {counted(len(result.scores), 'group')}, none adds anything to the baseline."
    return (
        f"Of {counted(len(result.scores), 'group')}, {name} scores highest and adds {gain:,.1f} nats. "
        "The Evidence page tells whether chance could do that."
    )


def table(found: Finding[Scan], added: Collection[Edge] = ()) -> Table:
    rows = found.result.candidates.rename_axis("Group")
    notes = [
        ", ".join(["thin"] * thin + ["added"] * (group in added))
        for thin, group in zip(rows["thin"].tolist(), rows["members"], strict=True)
    ]
    return columns.titled(
        "Ranked groups",
        rows.assign(note=notes),
        ["score", "gain", "delta_s", "weight", "completions", "exposure", "note"],
        help="The score estimates the log-likelihood that a group adds on its own; the gain is its exact "
        f"refit. Thin means fewer than {THIN_COMPLETIONS} completions.",
    )


def by_rank(found: Finding[Scan]) -> Chart | None:
    scores, settings = found.result.scores, found.analysis.settings
    if settings.scan_rule == "paper":
        return None
    return Chart(
        "Scores by rank",
        scores_by_rank(scores, settings.scan_top),
        "Groups that share members rise together, so one real group lifts several."
        + " The tail shows a sample of ranks." * (len(scores) > MOST_RANKS),
    )


def _json(found: Finding[Scan]) -> dict[str, Any]:
    result, settings = found.result, found.analysis.settings
    used = {"beta": result.beta, "delta": settings.delta, "baseline": settings.baseline}
    return used | {"groups": len(result.scores), "pruned": result.pruned, "candidates": result.candidates}


def _methods(found: Finding[Scan]) -> str:
    result = found.result
    ranked = (
        "We ranked pairs by the mean of their two pairwise weights"
        if found.analysis.settings.scan_rule == "paper"
        else f"We ranked {counted(len(result.scores), 'group')} by the estimated gain of each alone"
    )
    return (
        f"{ranked}, under {baseline_in_words(found.analysis)}, and fitted the first "
        f"{len(result.candidates)} exactly, one at a time and unpenalised."
    )


def _python(analysis: Analysis) -> str:
    own = keywords(top=analysis.settings.scan_top, rule=analysis.settings.scan_rule)
    return f"ranked = scan(recording, {own}, {model_keywords(analysis)})\nprint(ranked.candidates)"


SCAN: Definition[Scan] = Definition(
    command="scan",
    title="Scan",
    summary="Rank groups by what their hyperedge term adds.",
    doing="Scanning",
    page="Candidates",
    settings=("scan_top", "scan_rule", *MODEL),
    run=_run,
    seconds=_seconds,
    caveats=_caveats,
    headline=_headline,
    notes=lambda found: [CHOSEN_NOTE, *unused_settings(found.analysis)],
    facts=lambda found: {
        "Groups scored": f"{len(found.result.scores):,}",
        "Baseline": found.analysis.settings.baseline,
    },
    tables=(table,),
    charts=(by_rank,),
    json=_json,
    methods=_methods,
    python=_python,
    imports=(scan,),
    flags={"scan_top": "top"},
    ignored=("eta",),
)
