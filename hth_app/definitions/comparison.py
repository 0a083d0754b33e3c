"""Each candidate's effect by condition, or by named spans of time."""

from typing import Any

import pandas as pd

from hth_app.analysis.behaviour import Read, adding, span_rules, with_behaviour
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import CANDIDATES
from hth_app.definitions import caveats, costs, effects
from hth_app.definitions.definition import Definition, Finding, Work, keywords
from hth_app.present.figures.effects import intervals
from hth_app.present.items import Chart, Table
from hth_core import Comparison, InputError, compare_effects


def _ruled(analysis: Analysis) -> dict[str, Read]:
    return analysis.behaviour.needed(span_rules(analysis.settings), analysis.settings)


def spans(analysis: Analysis) -> dict[str, list[Any]] | None:
    """By name, the (start, stop) pairs to compare."""
    named: dict[str, list[Any]] = {}
    tracked = with_behaviour(analysis.loaded, _ruled(analysis))
    for span in analysis.settings.spans:
        named.setdefault(span[0], []).extend(tracked.where(span[1]) if len(span) == 2 else [span[1:]])
    return named or None


def _python(analysis: Analysis) -> str:
    named: dict[str, list[str]] = {}
    tracked = f"loaded{adding(_ruled(analysis))}"
    for span in analysis.settings.spans:
        named.setdefault(span[0], []).append(
            f"*behaviour.where({span[1]!r})" if len(span) == 2 else repr(span[1:])
        )
    listed = ", ".join(f"{name!r}: [{', '.join(parts)}]" for name, parts in named.items())
    given = f"{{{listed}}}" if named else None
    return (
        f"compared = [\n    compare_effects(recording, edge, {given}, {keywords(**_options(analysis))})\n"
        + f"    for behaviour in [{tracked.replace(chr(10), chr(10) + '    ')}]\n" * bool(_ruled(analysis))
        + f'    for edge in {list(analysis.candidates)!r}\n]\nprint(*compared, sep="\\n")'
    )


def _options(analysis: Analysis) -> dict[str, Any]:
    return {"from_data": bool(analysis.chosen), **effects.model_options(analysis)}


def _run(analysis: Analysis, work: Work) -> list[Comparison]:
    if not (count := len(analysis.candidates)):
        raise InputError("A comparison needs a candidate. Give one with --edge or --drives.")
    return [
        compare_effects(
            analysis.recording,
            edge,
            spans(analysis),
            **_options(analysis),
            progress=work.during(row / count, (row + 1) / count).progress,
        )
        for row, edge in enumerate(analysis.candidates)
    ]


def _seconds(analysis: Analysis, work: Work) -> float:
    trials = analysis.recording.trials
    parts = len({span[0] for span in analysis.settings.spans} or set(trials.conditions if trials else ()))
    return costs.effects(analysis, analysis.candidates, True) * (1 + parts / 5)


def _headline(found: Finding[list[Comparison]]) -> str:
    return " ".join(f"{each.name}: {each.verdict}" for each in found.result)


def _notes(found: Finding[list[Comparison]]) -> list[str]:
    """With how the rules' behaviour was read, unless the recording's own notes say so."""
    read = with_behaviour(found.analysis.loaded, _ruled(found.analysis)).notes
    own = [note for each in found.result for note in each.notes]
    own += caveats.unused_behaviour(found.analysis)
    return own + [note for note in read if note not in found.analysis.recording.notes]


def table(found: Finding[list[Comparison]]) -> Table:
    kind = str(found.result[0].table.index.name)
    rows = pd.concat([each.table for each in found.result])
    if len(found.result) > 1:
        rows.index = pd.Index([f"{each.name}: {part}" for each in found.result for part in each.table.index])
    return effects.titled(f"Effect by {kind}", rows.rename_axis(kind.capitalize()))


def chart(compared: Comparison) -> Chart:
    kind = str(compared.table.index.name)
    gaps = " A gap had too few episodes." * bool(compared.table["excess"].isna().any())
    figure = intervals(compared.table, kind.capitalize())
    return Chart(f"Excess of {compared.name} by {kind}", figure, f"With 95% intervals.{gaps}")


def _json(found: Finding[list[Comparison]]) -> dict[str, Any]:
    return {
        "comparisons": [
            {"edge": each.name, "p_difference": each.p_difference, "verdict": each.verdict}
            | {"parts": each.table.reset_index(names="part")}
            for each in found.result
        ]
    }


COMPARISON: Definition[list[Comparison]] = Definition(
    command="comparison",
    typed="effects",
    title="Comparison",
    summary="Compare each candidate's effect between conditions or spans.",
    doing="Comparing",
    page="Evidence",
    tab="Conditions",
    settings=("by_condition", "spans", *CANDIDATES, *effects.MODEL),
    prepare=lambda analysis: analysis.changed(by_condition=not analysis.settings.spans),
    run=_run,
    seconds=_seconds,
    caveats=lambda analysis, result, work: [
        *caveats.chosen(analysis),
        *caveats.shared_spikes(analysis, analysis.candidates, work),
    ],
    headline=_headline,
    notes=_notes,
    tables=(table,),
    charts=(lambda found: list(map(chart, found.result)),),
    json=_json,
    methods=lambda found: (
        "We measured each effect separately in each condition or span, against a flexible pairwise model "
        "fitted to that part alone. Cochran's Q, from the profile-likelihood intervals, tested whether the "
        "effects differed both as shares and in spikes a completion, since a change of rate alone changes "
        "one of the two."
        + "".join(
            f" The span {span[0]} was the time with {span[1]}."
            for span in found.analysis.settings.spans
            if len(span) == 2
        )
    ),
    python=_python,
    imports=(compare_effects,),
)
