"""A source and its settings as URL parameters, which have the names of the command line's flags."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, cast

from data_loaders.options import ReadOptions
from data_loaders.questions import flag
from hth_app.analysis.settings import DRIVES, FIELDS, Settings, parsed, parsed_drives
from hth_app.analysis.sources import Source, SourceKind
from hth_core import InputError

Parameters = Mapping[str, list[str]]


def to_parameters(source: Source, settings: Settings) -> dict[str, list[str]]:
    reading = {_key(name): ["1" if value is True else str(value)] for name, value in source.keywords.items()}
    chosen = {key: texts or ["1"] for key, texts in settings.words().items()}
    return {"source": [f"{source.kind}:{source.path}"], **reading, **chosen}


def from_parameters(parameters: Parameters) -> tuple[Source | None, dict[str, Any], list[str]]:
    """The source, the settings that are given, and a note for each parameter that made no sense."""
    notes = []
    changes: dict[str, Any] = {}
    for name, setting in FIELDS.items():
        if texts := parameters.get(setting.metadata["flag"]):
            try:
                changes[name] = parsed(name, texts)
            except InputError as error:
                notes.append(f"Ignored part of the link: {error}")
    for name, (key, _) in DRIVES.items():
        for text in parameters.get(key, []):
            try:
                changes[name] = (*changes.get(name, ()), *parsed_drives(name, [text]))
            except InputError as error:
                notes.append(f"Ignored part of the link: {error}")
    if not parameters.get("source"):
        return None, changes, notes
    kind, _, path = parameters["source"][-1].partition(":")
    if kind not in ("demo", "data", "upload") or not path:
        return None, {}, ["Ignored the link: its source is not a demo, an upload or in the data folder."]
    source = Source(cast(SourceKind, kind), path)
    for option in fields(ReadOptions):
        if texts := parameters.get(_key(option.name)):
            convert = option.metadata["type"]
            try:
                value = bool(("0", "1").index(texts[-1])) if convert is bool else convert(texts[-1])
                source = source.answered({option.name: value})
            except ValueError:
                notes.append(f"Ignored part of the link: {_key(option.name)} cannot be {texts[-1]!r}.")
    return source, changes, notes


def _key(option: str) -> str:
    return flag(option).removeprefix("--")


# Every parameter that belongs to a source or a setting. Any other describes a view.
NAMES = frozenset(
    ["source", *(_key(option.name) for option in fields(ReadOptions))]
    + [setting.metadata["flag"] for setting in FIELDS.values()]
    + [key for key, _ in DRIVES.values()]
)
