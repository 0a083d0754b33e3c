import argparse
import textwrap

from hth_app.analysis.settings import CANDIDATES, SELECTION
from hth_app.cli import options, output
from hth_app.present import evidence
from hth_core import InputError
from hth_core.evidence import weigh_evidence
from hth_core.evidence.weighing import DEFAULT_SURROGATES, DEFAULT_TOP
from hth_core.model.edges import edge_name


def register(commands: options.Commands) -> None:
    summary = "Test the given --edge groups, or the best of a scan, by default against the strong baseline."
    parser = options.command(commands, "test", summary, run)
    options.add_recording(parser)
    parser.add_argument(
        "--surrogates", type=int, default=DEFAULT_SURROGATES, metavar="B", help="Draw at most this many."
    )
    parser.add_argument(
        "--no-early-stop", action="store_true", help="Draw every surrogate, even when no group can pass."
    )
    parser.add_argument(
        "--top", type=int, default=DEFAULT_TOP, metavar="N", help="Without --edge, list this many groups."
    )
    options.add_settings(parser, (*SELECTION, *CANDIDATES, *evidence.MODEL, "eta", "seed"))
    options.add_scheduler(parser)


def run(given: argparse.Namespace) -> None:
    analysis = options.analysis(given, baseline="strong")
    settings, edges = analysis.settings, {frozenset(edge) for edge in analysis.candidates}
    # A mistyped mark would otherwise give a p-value that ignores the choice.
    if stray := [edge for edge in settings.chosen if frozenset(edge) not in edges]:
        raise InputError(
            f"--chosen names {edge_name(stray[0])}, which is not a candidate. Give it as --edge too."
        )
    with options.executor(given) as executor, output.progress("Testing") as progress:
        result = weigh_evidence(
            analysis.recording,
            analysis.candidates,
            from_data=bool(analysis.chosen),
            top=given.top,
            surrogates=given.surrogates,
            stop_early=not given.no_early_stop,
            seed=settings.seed,
            **evidence.model_options(analysis),
            executor=executor,
            progress=progress,
        )
    cautions = evidence.cautions(analysis, result, analysis.best_beta)
    notes = [*result.notes, *cautions, *evidence.unused_settings(analysis)]
    output.notes(notes)
    if given.json:
        used = {
            "beta": result.beta,
            "delta": settings.delta,
            "baseline": settings.baseline,
            "seed": settings.seed,
        }
        found = {
            "surrogates": len(result.null_scores),
            "groups": result.groups,
            "shared_state_z": result.shared_state_z,
            "candidates": result.candidates.assign(gains=result.gains.to_dict("records")),
            "null_scores": result.null_scores,
        }
        output.as_json(used | found | {"notes": [*analysis.recording.notes, *notes]})
        return
    output.table(evidence.evidence_table(result), evidence.FORMATS)
    output.say("\nGain in nats, as each control is added:")
    output.table(result.gains.round(2).rename_axis("Group"))
    for name, verdict in zip(result.candidates.index, result.candidates["verdict"], strict=True):
        output.say(f"\n{textwrap.fill(f'{name}: {verdict}', 100)}")
    output.say(f"\n{evidence.summary(result)}")
