"""From spike trains to a certified fit of long, even recordings: time, memory, and the peers beside it."""

import argparse
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.timing import in_seconds, median_seconds, print_heading, print_row
from benchmarks.workloads import from_trains, hyperedges, network
from hth_core import Recording, log_likelihood

# Units, spikes, repeats.
WORKLOADS = [(10, 90_000, 31), (30, 180_000, 21), (100, 1_000_000, 5), (300, 5_000_000, 1)]
# Name, fit, repeats.
PEERS = [("intensify 0.3.3, `tol=1e-13`", peers.intensify, 3), ("tick 0.8 `HawkesADM4`", peers.tick, 1)]


def _peak_megabytes(trains: dict[str, np.ndarray], stop: float) -> float:
    from_trains(trains, stop)
    # Unlike getrusage, this starts from zero in a new process. It is Linux's.
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return int(peak.split()[1]) * 1024 / 1e6


def workload(units: int, spikes: int, repeats: int, quick: bool) -> dict[str, str]:
    """One column of the table."""
    recording, fits = network(units, spikes), {}
    cold, edges = partial(from_trains, recording.trains, recording.t_stop), hyperedges(recording)
    pairwise, with_edges, new_delta, new_beta = median_seconds(
        repeats,
        cold,
        lambda: fits.update(last=cold(edges)),
        lambda: fits["last"].refit(delta=0.025),
        lambda: fits["last"].refit(beta=25.0),
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak = fresh.submit(_peak_megabytes, recording.trains, recording.t_stop).result()
    column = {
        "Pairwise fit": in_seconds(pairwise.wall),
        "Its CPU time": in_seconds(pairwise.cpu),
        "Memory": f"{peak:.0f} MB",
        "With ten hyperedges": in_seconds(with_edges.wall),
        "Then a new Δ": in_seconds(new_delta.wall),
        "Then a new β": in_seconds(new_beta.wall),
    }
    for name, peer, runs in PEERS[: 1 if quick else None] if units <= 30 else ():
        column |= _beside(name, peer, runs, recording, fits["last"].pairwise_log_likelihood, pairwise.wall)
    return column


def _beside(name: str, peer, runs: int, recording: Recording, optimum: float, ours: float) -> dict[str, str]:
    models = []
    try:
        peer(recording.select(stop=10.0))  # its imports are not timed
    except ImportError:
        return {name: "not installed: pip install -e '.[benchmark]'"}
    (seconds,) = median_seconds(runs, lambda: models.append(peer(recording)))
    short = optimum - log_likelihood(models[-1], recording)
    return {
        name: f"{in_seconds(seconds.wall)}, {seconds.wall / ours:.0f}× ours",
        f"{name.split()[0]}'s CPU time": in_seconds(seconds.cpu),
        f"{name.split()[0]}'s nats short of our optimum": f"{short:.1g}",
    }


def scaling() -> None:
    ratios = []
    for units, spikes in ((10, 90_000), (30, 180_000), (100, 100_000)):
        sizes = [network(units, count) for count in (spikes, 10 * spikes)]
        small, large = median_seconds(5, *(partial(from_trains, each.trains, each.t_stop) for each in sizes))
        ratios.append(large.cpu / small.cpu)
    print(f"\nTen times the spikes takes {min(ratios):.1f} to {max(ratios):.1f} times the CPU time.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="Leave out tick, the slower peer.")
    quick = parser.parse_args().quick
    columns = [workload(*size, quick) for size in WORKLOADS]
    print_heading(["Units; spikes", *(f"{units}; {spikes:,}" for units, spikes, _ in WORKLOADS)])
    for name in columns[0]:
        print_row(name, *(column.get(name, "") for column in columns))
    scaling()


if __name__ == "__main__":
    main()
