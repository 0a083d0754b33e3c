"""Among named lists of times, those that are events of the experiment and not a neuron's spikes."""

import re
from collections import Counter
from collections.abc import Mapping

import numpy as np

from data_loaders.convert import names
from data_loaders.convert.signs import is_evenly_spaced
from data_loaders.options import ReadOptions
from data_loaders.questions import Question, ask
from hth_core.support.errors import listing


def is_pattern(text: str | None) -> bool:
    return "*" in (text or "")


def matches(pattern: str, name: str) -> bool:
    """Whether the name fits a pattern in which * stands for anything."""
    return bool(re.fullmatch(".*".join(map(re.escape, re.split(r"\*+", pattern))), name, re.DOTALL))


def series_of(name: str) -> str | None:
    """'sig*' for a numbered name such as 'sig001a'."""
    return f"{numbered[1]}*" if (numbered := re.match(r"(\D*)\d", name)) else None


def without_events(
    trains: Mapping[str, np.ndarray], options: ReadOptions, notes: list[str], *, asks: bool = False
) -> dict[str, np.ndarray]:
    """A stimulus read as a unit would seem to drive the others. With `asks`, an odd name is a question."""
    if is_pattern(pattern := options.time_column):
        options.take("time_column")
        if not any(matches(str(pattern), label) for label in trains):
            prompt = f"No name fits {pattern!r}. Which hold spike times?"
            raise Question("time_column", prompt, dict.fromkeys([*filter(None, map(series_of, trains)), "*"]))
        events = [label for label in trains if not matches(str(pattern), label)]
        why = f"which did not fit {pattern!r}"
    else:
        events = [] if options.read_anyway else _events(trains, options, notes, asks)
        why = "taken for events and not spikes. Set time_column to * to keep everything"
    if events:
        notes.append(f"Left out {listing(events)}, {why}.")
    return {label: times for label, times in trains.items() if label not in events}


def _events(
    trains: Mapping[str, np.ndarray], options: ReadOptions, notes: list[str], asks: bool
) -> list[str]:
    events = [label for label in trains if names.is_event(label)]
    if len(events) == len(trains):
        return []
    rest = [label for label in trains if label not in events]
    series, count = Counter(map(series_of, rest)).most_common(1)[0]
    if series is None or count < max(2, 0.6 * len(rest)):
        return events
    odd = [label for label in rest if series_of(label) is None and not names.mentions_unit(label)]
    if not any(is_evenly_spaced(trains[label], 5) for label in rest if label not in odd):
        events += [label for label in odd if is_evenly_spaced(trains[label], 5)]
    if asks and count > 2 and (odd := [label for label in odd if label not in events]):
        cause = f"{listing(odd)} is not named like the others, and could hold events such as stimuli."
        prompt = f"{cause} Which hold spike times? Choose * for all."
        ask(options, notes, cause, Question("time_column", prompt, dict.fromkeys([series, "*"])))
    return events
