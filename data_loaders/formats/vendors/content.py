"""What each vendor's reader gives."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from data_loaders import limits
from data_loaders.convert.segments import grouped
from data_loaders.files.nodes import Node
from hth_core.support.arrays import Floats
from hth_core.support.errors import InputError

_QUALITY = {0: "unsorted", 255: "noise"}


@dataclass
class Run:
    """A stretch on one clock, in seconds, with a train for each unit."""

    trains: list[Floats]
    start: float
    stop: float


@dataclass
class Content:
    units: list[dict[str, Any]]  # each one's name and facts
    runs: list[Run]
    rate: float  # the clock's ticks a second
    recorded: Floats | None = None  # where the recording was paused, the stretches in which it was not


def sorted_unit(channel: int, number: int) -> dict[str, Any]:
    return {"name": f"ch{channel}#{number}", "channel": channel, "quality": _QUALITY.get(number, "sorted")}


def units_of(
    channels: np.ndarray, numbers: np.ndarray, listed: list[int]
) -> tuple[list[dict[str, Any]], np.ndarray]:
    """The units, in the order in which the header lists their channels, and each spike's index into them."""
    keys, codes = np.unique(channels.astype(np.int64) << 16 | numbers, return_inverse=True)
    limits.check_size(units=len(keys), spikes=len(codes))
    place = {channel: position for position, channel in enumerate(dict.fromkeys(listed))}
    pairs = [divmod(key, 1 << 16) for key in keys.tolist()]
    order = sorted(range(len(pairs)), key=lambda index: place.get(pairs[index][0], len(place)))
    return [sorted_unit(*pairs[index]) for index in order], np.argsort(order)[codes]


def by_unit(times: Floats, codes: np.ndarray, count: int) -> list[Floats]:
    return list(grouped(times, codes, list(map(str, range(count)))).values())


def cut_short(file: Node) -> InputError:
    return InputError(f"{file.name} is cut short. Copy it again.")
