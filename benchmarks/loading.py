"""Time `load` on a large CSV against a bare pandas.read_csv, on a Phy folder, and on a pvc-11 movie."""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from data_loaders import load
from tests.loaders.writers import cells, save_v73

RATE = 30_000


def timed(jobs: dict[str, Callable[[], object]], repeats: int) -> dict[str, tuple[float, float]]:
    """Each job's median wall and CPU seconds. The jobs take turns, so that they share any disturbance."""
    runs: dict[str, list[tuple[float, float]]] = {name: [] for name in jobs}
    for _ in range(repeats):
        for name, job in jobs.items():
            wall, cpu = time.perf_counter(), time.process_time()
            job()
            runs[name].append((time.perf_counter() - wall, time.process_time() - cpu))
    return {name: tuple(np.median(pairs, axis=0)) for name, pairs in runs.items()}


def movie(folder: Path, repeats: int, units: int = 100, trials: int = 120) -> None:
    """A MATLAB v7.3 file in the layout and at the size of pvc-11's movies, with a cell a unit and trial."""
    rng = np.random.default_rng(0)
    trains = [np.sort(rng.uniform(0, 30, rng.poisson(150))) for _ in range(units * trials)]
    data = {"EVENTS": cells(trains, (units, trials)), "SNR": np.ones((units, 1))}
    path = save_v73(folder / "data_monkey1_natural_movie.mat", {"data": data})
    recording = load(path)
    assert (recording.spikes, len(recording.segments)) == (sum(map(len, trains)), trials)
    wall, cpu = timed({"load": partial(load, path)}, repeats)["load"]
    print(
        f"pvc-11 movie, MATLAB v7.3, {len(trains):,} cells, {recording.spikes:,} spikes: "
        f"load {wall:.2f} s (CPU time: {cpu:.2f} s)"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--spikes", type=int, default=5_000_000)
    parser.add_argument("--units", type=int, default=300)
    parser.add_argument("--repeats", type=int, default=5)
    args = parser.parse_args()
    rng = np.random.default_rng(0)
    samples = np.cumsum(rng.integers(1, 40, args.spikes))
    units = rng.integers(args.units, size=args.spikes, dtype=np.int32)
    print(f"{args.spikes:,} spikes of {args.units:,} units; medians of {args.repeats} runs")
    with tempfile.TemporaryDirectory() as scratch:
        table, phy = Path(scratch, "spikes.csv"), Path(scratch, "phy")
        names = np.array([f"unit{unit:03d}" for unit in range(args.units)], dtype=object)
        for kind, column, digits in (("numbered", units, "%.6f"), ("named", names[units], None)):
            pd.DataFrame({"time": samples / RATE, "unit": column}).to_csv(
                table, index=False, float_format=digits
            )
            assert load(table).spikes == args.spikes
            times = timed({"load": partial(load, table), "pandas": partial(pd.read_csv, table)}, args.repeats)
            (wall, cpu), (bare_wall, bare_cpu) = times["load"], times["pandas"]
            print(
                f"CSV, {kind} units, {table.stat().st_size / 1e6:.0f} MB: load {wall:.2f} s, "
                f"pandas.read_csv {bare_wall:.2f} s, ratio {wall / bare_wall:.2f} "
                f"(CPU time: {cpu:.2f} s and {bare_cpu:.2f} s, ratio {cpu / bare_cpu:.2f})"
            )
        phy.mkdir()
        np.save(phy / "spike_times.npy", samples.astype(np.uint64))
        np.save(phy / "spike_clusters.npy", units)
        (phy / "params.py").write_text(f"sample_rate = {RATE}.\n")
        assert load(phy).spikes == args.spikes
        wall, cpu = timed({"load": partial(load, phy)}, args.repeats)["load"]
        print(f"Phy folder: load {wall:.2f} s (CPU time: {cpu:.2f} s)")
        movie(Path(scratch), args.repeats)


if __name__ == "__main__":
    main()
