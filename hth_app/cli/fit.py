import argparse

from hth_app.analysis.settings import CANDIDATES, MODEL, SELECTION
from hth_app.cli import options, output
from hth_app.present import results, wording
from hth_app.share.saved import Saved


def register(commands: options.Commands) -> None:
    parser = options.command(commands, "fit", "Fit the pairwise and hyperedge models on one span.", run)
    options.add_recording(parser)
    options.add_settings(parser, SELECTION + CANDIDATES + MODEL)


def run(given: argparse.Namespace) -> None:
    analysis = options.analysis(given)
    with output.progress("Fitting") as progress:
        result = analysis.fit(progress=progress)
    notes = [
        *result.recording.notes[len(analysis.recording.notes) :],
        *wording.caveats(result, analysis.chosen),
    ]
    if analysis.settings.beta is not None:  # otherwise the fit has just found the best one
        notes += wording.beta_caveat(result, analysis.best_beta)
    output.notes(notes)
    if given.json:
        output.as_json(results.headline(analysis, result) | {"notes": [*analysis.recording.notes, *notes]})
        return
    output.facts(Saved.of(analysis, result).facts(edges=False))
    if result.candidates:
        output.say()
        output.table(results.edge_table(analysis, result), results.EDGE_FORMATS)
        output.say(f"\n{wording.sentence(result)}")
