"""The options that commands share."""

import argparse
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Any

from data_loaders.options import ReadOptions
from data_loaders.questions import flag
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import FIELDS, SWITCH, Settings, parsed
from hth_app.analysis.sources import Source
from hth_app.cli import output
from hth_core.support.tasks import Executor

Commands = Any  # what `add_subparsers` returns, whose class is private
_PLACEHOLDERS = {
    "units": "A,B",
    "candidates": "A,B",
    "chosen": "A,B",
    "top": "M,N",
    "condition": "NAME",
    **dict.fromkeys(("start", "stop", "delta", "window", "trial_length"), "S"),
    **dict.fromkeys(("top_units", "max_steps", "seed"), "N"),
}


def command(
    commands: Commands,
    name: str,
    summary: str,
    run: Callable[[argparse.Namespace], int | None],
    json: bool = True,
) -> argparse.ArgumentParser:
    parser = commands.add_parser(name, help=summary, description=summary)
    parser.set_defaults(run=run)
    if json:
        parser.add_argument("--json", action="store_true", help="Print JSON in place of a table.")
    return parser


def add_recording(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "path", metavar="PATH", help="A file, folder or archive, or demo:triplet or demo:pairwise."
    )
    add_reading(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("reading")
    for option in fields(ReadOptions):
        facts = option.metadata
        details = (
            {"action": "store_true"}
            if facts["type"] is bool
            else {"type": facts["type"], "choices": facts["choices"]}
        )
        group.add_argument(flag(option.name), help=facts["help"], **details)


def add_settings(parser: argparse.ArgumentParser, names: Iterable[str]) -> None:
    """A flag for each of these fields of `Settings`."""
    group = parser.add_argument_group("settings")
    for name in names:
        facts = FIELDS[name].metadata
        choices = facts["kind"].choices
        placeholder = f"{{{','.join(choices)}}}" if choices else _PLACEHOLDERS.get(name, "X")
        details: dict[str, Any] = {"action": "append", "metavar": placeholder}
        if facts["kind"] is SWITCH:
            details = {"action": "store_const", "const": []}
        group.add_argument(f"--{facts['flag']}", dest=f"setting_{name}", help=facts["help"], **details)


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler, not on threads.")


@contextmanager
def executor(given: argparse.Namespace) -> Iterator[Executor | None]:
    """The cluster that `--scheduler` names, or None for threads."""
    if given.scheduler is None:
        yield None
        return
    from hth_core.support.cluster import connect

    with connect(given.scheduler) as cluster:
        yield cluster


def reading(given: argparse.Namespace) -> ReadOptions:
    return ReadOptions(**{option.name: getattr(given, option.name) for option in fields(ReadOptions)})


def settings(given: argparse.Namespace, **defaults: Any) -> Settings:
    texts = {name: getattr(given, f"setting_{name}", None) for name in FIELDS}
    return Settings(
        **defaults | {name: parsed(name, words) for name, words in texts.items() if words is not None}
    )


def analysis(given: argparse.Namespace, **defaults: Any) -> Analysis:
    """Load PATH, apply the settings and print the recording's notes. β is None unless it was given."""
    chosen = settings(given, **defaults)
    source = Source.from_argument(given.path, reading(given))
    result = Analysis.of(source, source.open(), chosen)
    output.notes(result.recording.notes)
    return result
