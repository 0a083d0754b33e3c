"""Among named lists of times, those that are events of the experiment and not a neuron's spikes."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from data_loaders.convert import names
from data_loaders.convert.signs import is_evenly_spaced, is_whole
from data_loaders.options import ReadOptions
from data_loaders.questions import Question, ask
from hth_core.support.errors import listing


def is_pattern(text: str | None) -> bool:
    return "*" in (text or "")


def matches(pattern: str, name: str) -> bool:
    """Whether the name fits a pattern in which * stands for anything, such as 'n*' or '* except a, b'."""
    pattern, _, exceptions = pattern.partition(" except ")
    fits = re.fullmatch(".*".join(map(re.escape, re.split(r"\*+", pattern))), name, re.DOTALL)
    return bool(fits) and name not in exceptions.split(", ")


def series_of(name: str) -> str | None:
    """'sig*' for a numbered name such as 'sig001a'."""
    return f"{numbered[1]}*" if (numbered := re.match(r"(\D*)\d", name)) else None


def without_events(
    trains: Mapping[str, np.ndarray], options: ReadOptions, notes: list[str], *, asks: bool = False
) -> dict[str, np.ndarray]:
    """A stimulus read as a unit would seem to drive the others. `asks` about an unclear name."""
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


def odd_ones(labels: Sequence[str]) -> list[str]:
    """Words among names that are otherwise numbered alike, as 'odour' is among n1, n2 and n3."""
    counts = Counter(map(series_of, labels))
    series, count = counts.most_common(1)[0] if labels else (None, 0)
    if series is None or count < max(2, 0.6 * len(labels)):
        return []
    return [
        label
        for label in labels
        if (series_of(label) is None or counts[series_of(label)] == 1)
        and re.search(r"[^\W\d_]{3}", label)
        and not names.mentions_unit(label)
    ]


def _is_type_of_neuron(label: str, times: np.ndarray) -> bool:
    """'onset_type' names a neuron by its response, unless it holds codes or a stimulus's regular times."""
    if not names.is_response_type(label):
        return False
    times = times[~np.isnan(times)]
    return bool((times[1:] > times[:-1]).all()) and not is_whole(times) and not is_evenly_spaced(times, 5)


def _events(
    trains: Mapping[str, np.ndarray], options: ReadOptions, notes: list[str], asks: bool
) -> list[str]:
    trains = {label: times for label, times in trains.items() if not _is_type_of_neuron(label, times)}
    events = [label for label in trains if names.is_event(label)]
    if len(events) == len(trains):
        return []
    rest = [label for label in trains if label not in events]
    odd = odd_ones(rest)
    if not any(is_evenly_spaced(trains[label], 5) for label in rest if label not in odd):
        events += [label for label in odd if is_evenly_spaced(trains[label], 5)]
    rest = [label for label in rest if label not in events]
    # Where neurons are named by words, 'onset' could be one of them.
    is_numbered = all(series_of(label) or names.mentions_unit(label) for label in rest)
    unclear = [label for label in odd if label in rest and len(rest) - len(odd) > 2]
    even = [label for label in rest[:200] if asks and is_evenly_spaced(trains[label], 5)]
    if 4 * len(even) <= len(rest):
        unclear += [label for label in even if not (label in unclear or series_of(label))]
    if asks and (unclear or (events and not is_numbered)):
        cause = f"Unlike the rest, {listing(unclear or events)} could hold events such as stimuli."
        choices = dict.fromkeys(f"* except {', '.join(out)}" for out in (events + unclear, events) if out)
        prompt = f"{cause} Which hold spike times? Choose * for all."
        ask(options, notes, cause, Question("time_column", prompt, [*choices, "*"]))
    return events
