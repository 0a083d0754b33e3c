"""The verdict: how much more a group's targets fire after it completes than pairwise effects predict."""

from collections.abc import Collection
from typing import Any

import pandas as pd

from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import CANDIDATES
from hth_app.definitions import caveats, columns, costs
from hth_app.definitions.definition import Definition, Finding, Work, keywords
from hth_app.present import text
from hth_app.present.figures import effects as figures
from hth_app.present.items import Chart, Table
from hth_app.present.tables import P_VALUE
from hth_core import Effects, measure_effects
from hth_core.fitting import CandidateFit
from hth_core.inference import (
    ASSOCIATION,
    FEWEST_EPISODES,
    GRID,
    IN_SPIKES,
    LARGEST_SHARE,
    LEVEL,
    MARGIN,
    NOT_TESTABLE,
    NOTHING,
    RESPONSE,
    SUPPRESSION,
    Effect,
    effects_in,
    estimate,
    interpretation,
    model_of,
)
from hth_core.model import Edge, edge_name, targets_of
from hth_core.support import counted, listing

# The flexible model has no other settings.
MODEL = ("beta", "delta", "delay", "tuned", "trial_length")
HELP = (
    "The excess is how much more the targets fire just after the group completes, before the effect fades, "
    "than a flexible pairwise model predicts. The range beside it is its 95% interval. No model fits "
    f"exactly, so the interval and the p-value allow for a misfit of about {MARGIN:.0%}. The p-value also "
    "allows for every group tried. "
    "An excess that passes is an association. It is a response, and a deficit is suppression, only if it is "
    "also larger than in the recording played backwards, which a shared cause leaves alike. "
    f"Completions within half a second count as one episode, and a verdict needs {FEWEST_EPISODES}."
)
REFERENCES = (
    "Winkler, I., Panknin, D., Bartz, D., Müller, K.-R. and Haufe, S. (2016). Validity of time reversal for "
    "testing Granger causality. IEEE Transactions on Signal Processing 64, 2746–2760.",
)
_COLUMNS: dict[str, columns.Column] = {
    "excess": ("Excess (%)", "%+.0f"),
    "low": ("From (%)", "%+.0f"),
    "high": ("To (%)", "%+.0f"),
    "spikes_added": ("Spikes a completion", "%+.2g"),
    "finding": ("Finding", None),
    "p": ("p, adjusted", P_VALUE),
    "episodes": ("Episodes", "%,d"),
    "delta_ms": ("Δ (ms)", "%g"),
    "beta": ("β (1/s)", "%g"),
    "delay_ms": ("Delay (ms)", "%g"),
}
_FINDINGS = {RESPONSE: "a response", SUPPRESSION: "suppression", ASSOCIATION: "an association"}
TIMING = ("delta_ms", "beta", "delay_ms")
_SHARES = ["excess", "low", "high"]


def model_options(analysis: Analysis) -> dict[str, Any]:
    return {"beta": analysis.settings.beta, "delta": analysis.settings.delta} | rare_options(analysis)


def rare_options(analysis: Analysis) -> dict[str, Any]:
    """Those that are set."""
    values = {name: getattr(analysis.settings, name) for name in ("delay", "tuned", "trial_length")}
    return {name: value for name, value in values.items() if value}


def call(analysis: Analysis) -> str:
    """`measure_effects` as Python."""
    return f"measure_effects(\n    recording, {keywords(**options(analysis))},\n)"


def options(analysis: Analysis) -> dict[str, Any]:
    given = {"candidates": list(analysis.candidates), "from_data": list(analysis.chosen)}
    return (given if analysis.candidates else {"top": analysis.settings.test_top}) | model_options(analysis)


def _seconds(analysis: Analysis, work: Work) -> float:
    if analysis.candidates:
        return costs.effects(analysis, analysis.candidates)
    return costs.flexible_scan(analysis, analysis.settings.test_top)


def timescale_caveat(analysis: Analysis, is_found: bool, work: Work) -> list[str]:
    if is_found or analysis.settings.tuned or not (better := caveats.better_beta(analysis, work)):
        return []
    return [caveats.beta_warning(better)]


def narrowed_search(analysis: Analysis) -> list[str]:
    if (searched := analysis.settings.searched or 0) <= len(analysis.recording.labels):
        return []
    return [
        f"A candidate came from a scan of {searched} units, and this test searches fewer, "
        "so its p-values are too small. Select those units again."
    ]


def result_caveats(analysis: Analysis, result: Effects, work: Work) -> list[str]:
    """Those that hold however the candidates were chosen."""
    return [
        *caveats.shared_spikes(analysis, edges_of(result), work),
        *timescale_caveat(analysis, (result.table["finding"] != NOTHING).any(), work),
    ]


def _caveats(analysis: Analysis, result: Effects, work: Work) -> list[str]:
    return [*caveats.chosen(analysis), *narrowed_search(analysis), *result_caveats(analysis, result, work)]


def notes(found: Finding[Any]) -> list[str]:
    return [*found.result.notes, *caveats.unused_behaviour(found.analysis)]


def edges_of(result: Effects) -> list[Edge]:
    return [effect.edge for effect in effects_in(result)]


def leading_row(result: Effects) -> int:
    """The candidate with the strongest evidence."""
    ranks = [effect.rank for effect in effects_in(result)]
    return ranks.index(min(ranks))


def finding(result: Effects, row: int) -> str:
    effect = effects_in(result)[row]
    if effect.excess is None:
        return f"{edge_name(effect.edge)} cannot be tested."
    return estimate(effect, _covariates(result), " + ".join(effect.edge), listing(targets_of(effect.edge)))


def reading(result: Effects, row: int) -> str:
    effect = effects_in(result)[row]
    return interpretation(effect, _covariates(result)) or effect.obstacle


def _covariates(result: Effects) -> list[str]:
    return list(model_of(result).recording.covariates)


def verdict(result: Effects, row: int) -> str:
    return f"{finding(result, row)} {reading(result, row)}"


def headline(result: Effects, noun: str = "group", is_confirmed: bool = False) -> str:
    rows, words = len(result.table), verdict(result, leading_row(result))
    if (tried := result.searched or rows) == 1:
        return words
    among = f"Of {counted(tried, noun)}"
    if not (testable := result.testable if result.searched else result.table["excess"].count()):
        return f"{among}, none can be tested. {reading(result, leading_row(result))}"
    if testable < tried:
        among += f", {testable:,} could be tested. Of those"
    if is_confirmed and result.searched:
        among, tried = f"{among}, {rows} went on to the other half, where", rows
    else:
        among += ","
    counts = result.table["finding"].value_counts()
    kinds = [
        f"{counts[name]} {'show' if counts[name] > 1 else 'shows'} {described}"
        for name, described in _FINDINGS.items()
        if name in counts
    ]
    if not kinds:
        return f"{among} none shows an effect."
    return f"{among} {'at least ' * (NOTHING not in counts and rows < tried)}{listing(kinds)}. {words}"


def disagreement(fitted: CandidateFit, result: Effects) -> str:
    """Why ΔS_cand and the verdict on the same candidates point different ways, if they do."""
    passed = (result.table["p_adjusted"] <= LEVEL).any()
    if result.searched or not (fitted.converged and result.converged):
        return ""
    if (result.table["finding"] == SUPPRESSION).any():
        return "ΔS_cand cannot show suppression: the paper's weights are never negative, so it gains nothing."
    if passed == (fitted.delta_s > 0):
        return ""
    if passed and result.table["delay"].any():
        return "ΔS_cand is negative all the same, since the paper's model has no delay."
    if passed:
        return (
            "ΔS_cand is negative all the same. It charges a fixed price for each candidate, and its model "
            "has no inhibition or recovery, so it can expect too many spikes just after a group completes."
        )
    return f"ΔS_cand is positive all the same, because {_flattery(effects_in(result)[leading_row(result)])}."


def _flattery(effect: Effect) -> str:
    if effect.outcome == NOT_TESTABLE or effect.excess is None:
        return "it takes no account of shared spikes, or of how few episodes it rests on"
    if effect.excess.p <= LEVEL and not effect.shuffled:
        return "it takes no account of how many groups were tried"
    return (
        "it compares with a linear model, in which bursts, a threshold, a stimulus or a poor β can pass for "
        "a hyperedge. The Evidence page shows what each control explains"
    )


def titled(title: str, rows: pd.DataFrame, *more: str, caption: str = "") -> Table:
    """For a table with the columns of `Effects.table`."""
    # As in the sentence, a share of a rate near 0 gives way to a count.
    is_extreme = (rows["high"] > LARGEST_SHARE) | rows["verdict"].str.contains(IN_SPIKES, regex=False)
    shown = rows.assign(**(100 * rows[_SHARES]).mask(is_extreme, axis=0), **findings_of(rows))
    names = [*_SHARES, *["spikes_added"] * bool(is_extreme.any()), "finding", "p", "episodes", *more]
    if set(TIMING) <= set(more):
        shown = shown.assign(delta_ms=1000 * rows["delta"], delay_ms=1000 * rows["delay"])
    return columns.titled(title, shown, names, _COLUMNS, caption=caption, help=HELP)


def findings_of(rows: pd.DataFrame) -> dict[str, pd.Series]:
    """Each row's finding, or else why it has none, with the p-value that its sentence gives."""
    is_directed = rows["finding"].isin([RESPONSE, SUPPRESSION])
    return {
        "finding": rows["finding"].mask(rows["finding"] == NOTHING, rows["outcome"]),
        "p": rows["p_finding"].where(is_directed, rows["p_adjusted"]).mask(rows["excess"].isna()),
    }


def ranking(title: str, rows: pd.DataFrame, edges: list[Edge], added: Collection[Edge], *more: str) -> Table:
    noted = rows.assign(note=["added" if edge in added else "" for edge in edges]).rename_axis("Group")
    return titled(title, noted, *more, *["note"] * bool(noted["note"].any()))


def table(found: Finding[Effects]) -> Table:
    rows = columns.by_hyperedge(found.result.table, found.analysis).rename_axis("Group")
    return titled("Effects", rows, caption=columns.mark_key(found.analysis).strip())


def response_chart(result: Effects, row: int, title: str = "") -> Chart | None:
    if not result.table["completions"].iloc[row]:
        return None
    found, episodes = result.response(row), result.table["episodes"].iloc[row]
    which = "each episode" if found.lines == episodes else f"{found.lines} of the {episodes:,} episodes"
    margin = result.table["margin"].iloc[row]
    return Chart(
        title or f"Firing around completions of {found.name}",
        figures.response(found),
        f"Above, the first completion of {which}. Below, the mean over all "
        f"{counted(found.completions, 'completion')}, with a 95% band."
        + f" The test asks for an excess above {margin:.0%}, since no model fits exactly." * bool(margin > 0)
        + " On the right, the same with time reversed: a gap there was present before the group fired."
        * ("backward" in found.rates),
        help="The pairwise prediction allows for every spike up to each moment, so it follows bursts and "
        "synapses. A hyperedge shows as the gap between it and the observed rate. Where the members are the "
        "targets, the rate within Δ before a completion is high by definition, and is left out.",
    )


def response_charts(result: Effects, most: int | None = None) -> list[Chart]:
    return [chart for row in range(len(result.table))[:most] if (chart := response_chart(result, row))]


def verdicts(result: Effects) -> list[str]:
    return [verdict(result, row) for row in range(len(result.table))]


def as_json(result: Effects) -> dict[str, Any]:
    return {
        "beta": result.beta,
        "delta": result.delta,
        "searched": result.searched,
        "testable": result.testable,
        "candidates": result.table,
    }


def model_in_words(analysis: Analysis, result: Effects) -> str:
    trials, names = analysis.recording.trials, _covariates(result)
    stimulus = ", the stimulus" if analysis.settings.trial_length or (trials and len(trials) > 1) else ""
    stimulus += f", behaviour ({listing(names, len(names))})" * bool(names)
    epochs = f"Only time with {analysis.settings.during} was counted. " * bool(analysis.settings.during)
    return (
        f"{epochs}Each target was fitted with a flexible pairwise model: signed couplings at several "
        "timescales from the members, its strongest other sources and the rest pooled, its own "
        f"history{stimulus} and slow drift, through a learned link, by penalised point-process likelihood. "
        f"The hyperedge ({_timing(result)}) was one more input to that link, and all weights were fitted "
        "again beside it. Its excess is the rate that a completion adds, as a share of "
        "the mean rate predicted without it while it acts, with a 95% profile-likelihood interval, widened "
        f"by a margin for misfit of {MARGIN:.0%} of the rate. A one-sided likelihood-ratio test asked "
        "whether it exceeded that margin, with a sandwich variance over blocks of time. An effect counted "
        "as a response, or a deficit as "
        "suppression, only if it was also larger than in the time-reversed recording (Winkler et al. 2016)"
        + " and differed from the sum of the members' own effects"
        * any(each.over_sum is not None for each in effects_in(result))
        + f"; otherwise as an association.{_shuffling(result)}"
        + f" The p-values were multiplied by {len(GRID)}, the number of timings tried."
        * analysis.settings.tuned
    )


def timing_in_words(row: pd.Series) -> str:
    delay = f", delayed by {text.milliseconds(row['delay'])}" * bool(row["delay"])
    return f"Δ = {text.milliseconds(row['delta'])}, β = {row['beta']:g}/s{delay}"


def _timing(result: Effects) -> str:
    timings = set(result.table.apply(timing_in_words, axis=1))
    return timings.pop() if len(timings) == 1 else "at the Δ, β and delay in each row"


def _shuffling(result: Effects) -> str:
    """Only of what was really run."""
    ran = [edge_name(each.edge) for each in effects_in(result) if each.shuffled and not each.shuffled.skipped]
    return (
        f" We also compared {listing(ran, len(ran))} with copies in which the trials were shuffled."
        * bool(ran)
    )


def _methods(found: Finding[Effects]) -> str:
    searched = found.analysis.chosen or not found.analysis.candidates
    family = "every group that could have been chosen" if searched else "the candidates"
    return f"{model_in_words(found.analysis, found.result)} Bonferroni's correction allowed for {family}."


EFFECTS: Definition[Effects] = Definition(
    command="effects",
    title="Effects",
    summary="Test the given groups, or the best of a scan, against a flexible pairwise model.",
    doing="Measuring effects",
    page="Evidence",
    settings=(*CANDIDATES, "searched", "test_top", *MODEL),
    prepare=lambda analysis: analysis if analysis.chosen else analysis.changed(searched=None),
    run=lambda analysis, work: measure_effects(
        analysis.recording, **options(analysis), progress=work.progress
    ),
    seconds=_seconds,
    caveats=_caveats,
    headline=lambda found: headline(found.result),
    details=lambda found: [words for words in verdicts(found.result) if words not in found.headline],
    notes=notes,
    tables=(table,),
    charts=(lambda found: response_charts(found.result),),
    json=lambda found: as_json(found.result),
    methods=_methods,
    references=REFERENCES,
    python=lambda analysis: f"effects = {call(analysis)}\nprint(effects.table)",
    imports=(measure_effects,),
    flags={"test_top": "top"},
)
