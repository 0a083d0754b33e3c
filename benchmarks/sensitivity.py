"""Time the Δ × β map on pvc-3 area 17: `python -m benchmarks.sensitivity PATH/spike_data_area17`."""

import argparse
import statistics
import time

from data_loaders import load
from hth_app.definitions.sweep import BETAS, DELTAS
from hth_core import fit, sweep
from hth_core.support.tasks import Threads

TARGET_SECONDS, REPEATS = 3.0, 5
CANDIDATES = {
    "one pair": [("t14", "t27")],
    "two pairs and a triple": [("t14", "t27"), ("t02", "t03"), ("t03", "t14", "t20")],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", help="the folder spike_data_area17")
    recording = load(parser.parse_args().path).select(top_units=10)
    print(f"{len(BETAS)} × {len(DELTAS)} map of {recording.spikes:,} spikes, median of {REPEATS} runs")
    for name, candidates in CANDIDATES.items():
        result = fit(recording, candidates, beta=50.0)  # also loads the kernels
        for workers in sorted({1, Threads().workers}):
            seconds, started = [], time.process_time()
            for _ in range(REPEATS):
                start = time.perf_counter()
                swept = sweep(result, betas=BETAS, deltas=DELTAS, executor=Threads(workers))
                seconds.append(time.perf_counter() - start)
            print(
                f"  {name}, {workers} thread(s): {statistics.median(seconds):.2f} s "
                f"(target {TARGET_SECONDS:g} s; {(time.process_time() - started) / REPEATS:.2f} s of CPU), "
                f"{swept.rows['converged'].sum()} of {len(swept.rows)} converged"
            )


if __name__ == "__main__":
    main()
