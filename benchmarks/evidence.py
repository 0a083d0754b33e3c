"""Time the scan and the bootstrap against their targets.

    python -m benchmarks.evidence AREA17

AREA17 is pvc-3's spont_activity/spike_data_area17 folder. Each time includes the choice of β and every
fit, but not compilation or loading.
"""

import sys
import time
from collections.abc import Callable

from benchmarks.workloads import network
from data_loaders import load
from hth_core import Recording
from hth_core.evidence import scan, weigh_evidence


def scanned(recording: Recording) -> str:
    result = scan(recording)
    return f"{len(result.scores):,} groups{', pruned' if result.pruned else ''}"


def tested(recording: Recording) -> str:
    result = weigh_evidence(recording, surrogates=199, stop_early=False)
    return f"{len(result.null_scores)} surrogates of {result.groups} groups"


def timed(name: str, target: float, job: Callable[[Recording], str], recording: Recording) -> None:
    wall, cpu = time.perf_counter(), time.process_time()
    outcome = job(recording)
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"{name}: {wall:.2f} s ({cpu:.2f} CPU s), target {target:g} s; {outcome}", flush=True)


def main(area17: str) -> None:
    recording = load(area17)
    weigh_evidence(recording.select(top_units=4, stop=30), surrogates=2)
    timed("Scan of area 17", 1, scanned, recording)
    timed("Test of its ten busiest units", 30, tested, recording.select(top_units=10))
    timed("Scan of 100 units and a million spikes", 60, scanned, network(100, 1_000_000))


if __name__ == "__main__":
    main(*sys.argv[1:])
