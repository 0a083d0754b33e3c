"""Time the verdict, the searches and the surrogates.

    python -m benchmarks.evidence [--quick]

No time includes compilation or loading. Each starts with nothing fitted, unless it says otherwise.
"""

import gc
import statistics
import sys
import time
from collections.abc import Callable

from benchmarks.workloads import network
from data_loaders import load
from hth_app.web.warmup import compile_everything
from hth_core import find_drivers, find_readers, measure_effects, scan, weigh_evidence
from tests.browser.actions import AREA_17
from tests.conftest import DATA

BETA, TRIPLE = 50.0, ("t03", "t14", "t20")


def timed(name: str, job: Callable[[], object], runs: int = 3) -> None:
    times = []
    for _ in range(runs):
        gc.collect()  # a result that is still alive would lend its fits
        wall, cpu = time.perf_counter(), time.process_time()
        job()
        times.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = map(statistics.median, zip(*times, strict=True))
    print(f"| {name} | {float(f'{wall:.2g}'):g} s | {float(f'{cpu:.2g}'):g} s |", flush=True)


def main() -> None:
    area, probe = load(DATA / AREA_17), load(DATA / "kilosort4", sample_rate=30_000)
    compile_everything()
    print("| Analysis | Time | CPU time |\n|---|---|---|")
    timed("Area 17: a first verdict for a triple", lambda: measure_effects(area, [TRIPLE], beta=BETA))
    kept = measure_effects(area, [TRIPLE], beta=BETA)
    timed("Then a new Δ", lambda: measure_effects(area, [TRIPLE], beta=BETA, delta=0.03))
    timed(
        "With its response figure", lambda: measure_effects(area, [TRIPLE], beta=BETA, delta=0.03).response()
    )
    del kept
    timed("A scan with verdicts and the search for β", lambda: scan(area))
    timed("The readers of a pair", lambda: find_readers(area, TRIPLE[:2], beta=BETA, top=10))
    timed("The drivers of a unit", lambda: find_drivers(area, TRIPLE[0], beta=BETA, top=10))
    busiest = probe.select(top_units=3).labels
    timed(
        "Kilosort 4: a verdict for its three busiest units",
        lambda: measure_effects(probe, [busiest], beta=BETA),
    )
    if "--quick" not in sys.argv:
        ten = area.select(top_units=10)
        timed(
            "199 surrogates, each with a scan of ten units", lambda: weigh_evidence(ten, stop_early=False), 1
        )
        hundred = network(100, 1_000_000)
        timed("A scan of 100 units and a million spikes", lambda: scan(hundred), 1)
        timed("A scan of Kilosort 4", lambda: scan(probe), 1)


if __name__ == "__main__":
    main()
