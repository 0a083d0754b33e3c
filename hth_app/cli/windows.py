import argparse

from hth_app.analysis.settings import CANDIDATES, MODEL, SELECTION, WINDOWS
from hth_app.cli import options, output
from hth_app.present import wording
from hth_core import InputError


def register(commands: options.Commands) -> None:
    parser = options.command(commands, "windows", "Score each window, for --top or the given --edge.", run)
    options.add_recording(parser)
    options.add_settings(parser, WINDOWS + SELECTION + CANDIDATES + MODEL)
    options.add_scheduler(parser)


def run(given: argparse.Namespace) -> None:
    analysis = options.analysis(given)
    if analysis.settings.top and analysis.candidates:
        raise InputError("--top and --edge each say what to score. Give only one of them.")
    with options.executor(given) as executor, output.progress("Scoring windows") as progress:
        scores = analysis.score_windows(progress=progress, executor=executor)
    notes = [*scores.notes, *wording.chosen_caveat(analysis.chosen)]
    output.notes(notes)
    if given.json:
        used = {"beta": scores.beta, "window": analysis.window_options["window"]}
        output.as_json(used | {"rows": scores.rows, "summary": scores.summary, "notes": notes})
        return
    rows = scores.rows
    quiet = ["converged"] * bool(rows["converged"].all()) + ["reason"] * bool((rows["reason"] == "").all())
    output.table(rows.drop(columns=quiet))
    output.say()
    output.table(scores.summary)
