import argparse

from hth_app.analysis.settings import SELECTION
from hth_app.cli import options, output
from hth_app.present import evidence
from hth_core.evidence import scan


def register(commands: options.Commands) -> None:
    parser = options.command(commands, "scan", "Rank groups by what their hyperedge term adds.", run)
    options.add_recording(parser)
    parser.add_argument("--top", type=int, default=10, metavar="N", help="Refit and list this many groups.")
    parser.add_argument(
        "--rule",
        choices=("score", "paper"),
        default="score",
        help="Rank every group by its score, or pairs by their pairwise weights as the paper does.",
    )
    options.add_settings(parser, (*SELECTION, *evidence.MODEL, "eta"))


def run(given: argparse.Namespace) -> None:
    analysis = options.analysis(given)
    with output.progress("Scanning") as progress:
        model = evidence.model_options(analysis)
        result = scan(analysis.recording, top=given.top, rule=given.rule, **model, progress=progress)
    notes = [*result.notes, *evidence.unused_settings(analysis)]
    output.notes(notes)
    if given.json:
        used = {"beta": result.beta, "delta": analysis.settings.delta, "baseline": analysis.settings.baseline}
        found = {"groups": len(result.scores), "pruned": result.pruned, "candidates": result.candidates}
        output.as_json(used | found | {"notes": [*analysis.recording.notes, *notes]})
        return
    output.facts({"Groups scored": f"{len(result.scores):,}", "Baseline": analysis.settings.baseline})
    output.say()
    output.table(evidence.scan_table(result.candidates), evidence.FORMATS)
