import argparse
from collections.abc import Iterator
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import pandas as pd

from data_loaders import list_recordings
from hth_app.analysis.selection import Analysis
from hth_app.analysis.sources import Source, data_folder
from hth_app.cli import files, options, output
from hth_app.definitions.definition import Work
from hth_app.definitions.effects import EFFECTS
from hth_app.definitions.fit import FIT, HEADLINE
from hth_app.present.tables import csv_text, for_excel
from hth_app.share import reopening
from hth_app.share.saved import MOST_BYTES, Saved, verdict_rows
from hth_core import InputError

_EDGE = ("members", "weight", "completions", "exposure", "chosen")
_COLUMNS = ("path", "recording", "same_data", "beta", "delta", *HEADLINE, *_EDGE, "error", "targets")
_VERDICT = ("episodes", "excess", "low", "high", "p_adjusted", "outcome")


def register(commands: options.Commands) -> None:
    summary = "Run a saved analysis again, or apply its settings to other recordings."
    parser = options.command(commands, "run", summary, run)
    parser.add_argument("file", metavar="FILE", help="An analysis saved from the page.")
    parser.add_argument(
        "paths", metavar="PATH", nargs="*", help="By default, the recording it was saved with."
    )
    parser.add_argument("-o", "--output", metavar="CSV", help="Write the table here too.")
    options.add_reading(parser)


def run(given: argparse.Namespace) -> int:
    """Exits with 1 if some recordings failed."""
    try:
        with Path(given.file).open("rb") as file:
            saved = Saved.from_json(file.read(MOST_BYTES + 1))
    except OSError as error:
        raise InputError(f"Could not read {given.file}: {error.strerror}. Check the path.") from None
    places = _places(saved, Path(given.file).parent)
    if given.output:
        files.refuse_to_overwrite(given.output, [given.file, *given.paths, *places])
    notes: list[str] = []
    overrides = {name: value for name, value in asdict(options.reading(given)).items() if value}
    if given.paths:
        rows = [row for path in given.paths for row in _batch(saved, path, overrides, notes)]
    else:
        rows = _rows(saved, _own_source(saved, places).answered(overrides), notes, expected=True)
    counts = {"spikes": "Int64", "completions": "Int64"}
    table = pd.DataFrame(rows, columns=[*_COLUMNS, *_VERDICT * ("effects" in saved.results)]).astype(counts)
    if given.json:
        output.as_json({"rows": table, "notes": notes})
    else:
        shown = table.drop(columns="targets") if table["targets"].equals(table["members"]) else table
        output.table(shown.dropna(axis=1, how="all"))
    if given.output:
        with files.replacing(given.output) as written:
            written.write(for_excel(csv_text(table)))
    return int(table["error"].notna().any())


def _places(saved: Saved, beside: Path) -> list[Path]:
    """Wherever the saved recording is found, the likeliest first."""
    folders = () if saved.source.kind == "demo" else (Path(), beside, data_folder())
    return [
        folder / saved.source.path for folder in folders if folder and (folder / saved.source.path).exists()
    ]


def _own_source(saved: Saved, places: list[Path]) -> Source:
    if saved.source.kind == "demo":
        return saved.source
    if places:
        return replace(saved.source, kind="path", path=str(places[0]))
    raise InputError(
        f"Could not find {saved.source.path!r} here, beside the analysis or in the data folder. "
        "Give its PATH after FILE."
    )


def _batch(saved: Saved, path: str, overrides: dict[str, Any], notes: list[str]) -> Iterator[dict[str, Any]]:
    """A row or more for each recording in PATH, whether or not it can be analysed."""
    reading = replace(saved.source.options, recording=None, read_anyway=False)
    source = Source.from_argument(path, reading).answered(overrides)
    names: list[Any] = [source.options.recording]
    try:
        if source.kind == "path" and names == [None]:
            names = list_recordings(path)
    except InputError:
        pass  # opening it fails in the same way, and is reported below
    for name in names:
        try:
            yield from _rows(saved, source.answered({"recording": name}), notes, expected=name == saved.name)
        except (InputError, MemoryError) as error:
            output.notes([f"Skipped {name or path}: {str(error) or 'Out of memory.'}"])
            yield {"path": path, "recording": name, "error": str(error) or "Out of memory."}


def _rows(saved: Saved, source: Source, notes: list[str], expected: bool) -> list[dict[str, Any]]:
    """It prints its notes, and adds them to `notes`."""
    source, loaded, doubts = reopening.from_saved(saved, source, expected=expected)
    analysis, same = Analysis.of(source, loaded, saved.settings), loaded.digest == saved.digest
    if not same and not expected:  # groups picked on the saved recording are a fair hypothesis on another
        analysis = analysis.changed(chosen=(), from_data=False)
    with output.progress(loaded.name) as progress:
        work = Work(progress)
        found = work.find(FIT, analysis)
        judged = (
            work.find(EFFECTS, analysis) if saved.results.get("effects") and analysis.candidates else None
        )
    check = saved.disagreement(found.result) if same else saved.other_data(loaded) if expected else []
    if judged:
        check += [*judged.caveats, *(saved.changed_verdicts(judged.result) if same else [])]
    named = [f"{loaded.name}: {note}" for note in dict.fromkeys([*found.remarks, *doubts, *check])]
    output.notes(named)
    notes += named
    numbers = FIT.json(found)
    shared = {"path": source.argument, "recording": loaded.name, "same_data": same, **numbers}
    groups = ("members", "targets")
    rows = [shared | edge | {name: tuple(edge[name]) for name in groups} for edge in numbers["edges"]]
    for row, verdict in zip(rows, verdict_rows(judged.result) if judged else [], strict=False):
        row |= {name: verdict[name] for name in _VERDICT}
    return rows or [shared]
