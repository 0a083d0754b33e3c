"""NeuroExplorer .nex: a header for each variable, which says where its ticks are.

neo's reader refuses names that are not UTF-8, and gives waveform variables as further units.
"""

import struct

import numpy as np

from data_loaders import limits
from data_loaders.files.nodes import Node
from data_loaders.formats.tables.decoding import utf8
from data_loaders.formats.vendors.content import Content, Run, cut_short
from data_loaders.options import ReadOptions
from hth_core.support.errors import listing

_FILE_HEADER, _VARIABLE_HEADER = 544, 208
_NEURON, _WAVEFORM = 0, 3


def read(file: Node, options: ReadOptions, notes: list[str]) -> Content:
    rate, first, last, count = struct.unpack_from("<diii", file.head, 264)
    if not 0 < rate < np.inf:
        raise ValueError("no clock rate")
    data, total = np.memmap(file.path(), np.uint8, "r"), 0
    variables: list[tuple[str, int, np.ndarray]] = []
    for start in range(_FILE_HEADER, _FILE_HEADER + count * _VARIABLE_HEADER, _VARIABLE_HEADER):
        kind, _, name, offset, size = struct.unpack("<ii64sII", data[start : start + 80].tobytes())
        if kind in (_NEURON, _WAVEFORM):
            if size and offset + 4 * size > len(data):
                raise cut_short(file)
            limits.check_size(units=len(variables), spikes=(total := total + size))
            text = utf8(
                name.partition(b"\0")[0].replace(b"\x03", b""), options.take("encoding"), notes
            ).decode()
            variables.append((text, kind, np.array(data[offset : offset + 4 * size]).view("<i4")))
    notes[:] = dict.fromkeys(notes)
    repeats = _repeats(variables)
    if repeats:
        notes.append(f"Left out the waveform variables that repeat a unit: {listing(repeats)}.")
    kept = [(name, ticks) for name, _, ticks in variables if name not in repeats]
    run = Run([ticks / rate for _, ticks in kept], first / rate, last / rate)
    return Content([{"name": name} for name, _ in kept], [run], rate)


def _repeats(variables: list[tuple[str, int, np.ndarray]]) -> list[str]:
    """Waveform variables repeat neurons' times, and would pass for a perfectly synchronous unit."""
    twins = {f"{name}_{suffix}" for name, *_ in variables for suffix in ("wf", "template")}
    neurons = [
        ticks for name, kind, ticks in variables if kind == _NEURON and name not in twins and len(ticks)
    ]
    own = {name for name, kind, _ in variables if kind == _NEURON}

    def is_repeat(name: str, ticks: np.ndarray) -> bool:
        if name.endswith("_template"):
            return True
        shared = [np.isin(neuron[:200], ticks).mean() for neuron in neurons if len(neuron) >= 5]
        is_mostly_theirs = len(ticks) and neurons and np.isin(ticks, np.concatenate(neurons)).mean() > 0.5
        return bool(max(shared, default=0) > 0.9 or is_mostly_theirs)

    return [
        name
        for name, kind, ticks in variables
        if name in twins or (kind == _WAVEFORM and name not in own and is_repeat(name, ticks))
    ]
