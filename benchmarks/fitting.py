"""From spike trains to a certified fit: time, memory, scaling, and the peers beside it."""

import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import peers
from benchmarks.workloads import BETA, hyperedges, network
from hth_core import Fit, Recording, fit, log_likelihood
from hth_core.model.design import Design
from hth_core.solver.problem import Problem
from hth_core.support.tasks import Threads

# Units, spikes, repeats.
WORKLOADS = [(10, 90_000, 31), (30, 180_000, 21), (100, 1_000_000, 5), (300, 5_000_000, 1)]


def median_seconds(repeats: int, *works: Callable[[], object]) -> list[float]:
    """The works take turns, so that a busy moment slows them all alike."""
    seconds = [[] for _ in works]
    for _ in range(repeats):
        for times, work in zip(seconds, works, strict=True):
            start = time.perf_counter()
            work()
            times.append(time.perf_counter() - start)
    return [statistics.median(times) for times in seconds]


def from_trains(trains: dict[str, np.ndarray], stop: float, edges=()) -> Fit:
    result = fit(Recording.from_trains(trains, 0.0, stop), edges, beta=BETA)
    if not result.converged:
        raise RuntimeError(f"The fit stopped {result.gap:g} nats short.")
    return result


def one_pass(result: Fit) -> None:
    """The likelihood and its gradient at the optimum, from events already in time order."""
    design, weights = Design(result.recording, [BETA]), result.pairwise_solution.weights
    targets = range(len(weights))
    list(Threads().map(lambda target: Problem(design, [target]).evaluate(weights[target]).gap, targets))


def _peak_megabytes(trains: dict[str, np.ndarray], stop: float) -> float:
    from_trains(trains, stop)
    # Unlike getrusage, this starts from zero in a new process. It is Linux's.
    peak = next(line for line in Path("/proc/self/status").read_text().splitlines() if "VmHWM" in line)
    return int(peak.split()[1]) * 1024 / 1e6


def workload(units: int, spikes: int, repeats: int) -> None:
    recording = network(units, spikes)
    cold = partial(from_trains, recording.trains, recording.t_stop)
    edges = hyperedges(recording)
    result = cold(edges)
    pairwise, with_edges, sweep, new_delta, new_beta = median_seconds(
        repeats,
        cold,
        partial(cold, edges),
        partial(one_pass, result),
        lambda: fit(result.recording, edges, beta=BETA, delta=0.025, reuse=result),
        lambda: fit(result.recording, edges, beta=25.0, reuse=result),
    )
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
        peak = fresh.submit(_peak_megabytes, recording.trains, recording.t_stop).result()
    print(f"\n{units} units, {recording.spikes:,} spikes (median of {repeats})")
    print(f"  pairwise fit     {pairwise:8.4f} s   gap {result.gap:.1e}, {pairwise / sweep:.1f} passes")
    print(f"  peak memory      {peak:8.0f} MB  whole process")
    print(f"  ten hyperedges   {with_edges:8.4f} s   {with_edges / pairwise - 1:+.0%}")
    print(f"  then a new Δ     {new_delta:8.4f} s\n  then a new β     {new_beta:8.4f} s", flush=True)
    if units <= 30:
        _beside_peers(recording, result.pairwise_log_likelihood, pairwise)


def _beside_peers(recording: Recording, optimum: float, ours: float) -> None:
    for name, peer, repeats in (("intensify", peers.intensify, 3), ("tick ADM4", peers.tick, 1)):
        try:
            if repeats > 1:
                peer(recording.select(stop=10.0))  # its imports are not timed
            models = []
            (seconds,) = median_seconds(repeats, lambda peer=peer, into=models: into.append(peer(recording)))
        except ImportError:
            print(f"  {name} is not installed: pip install -e '.[benchmark]'")
            continue
        short = optimum - log_likelihood(models[-1], recording)
        print(
            f"  {name:<16} {seconds:8.2f} s   {seconds / ours:.0f}× ours, {short:.2g} nats short", flush=True
        )


def scaling() -> None:
    print("\nTen times the spikes")
    for units, spikes in ((10, 90_000), (30, 180_000), (100, 100_000)):
        sizes = [network(units, count) for count in (spikes, 10 * spikes)]
        small, large = median_seconds(7, *(partial(from_trains, each.trains, each.t_stop) for each in sizes))
        print(
            f"  {units} units, from {spikes:,}: {small:.4f} s to {large:.4f} s, {large / small:.1f}×",
            flush=True,
        )


def main() -> None:
    for size in WORKLOADS:
        workload(*size)
    scaling()


if __name__ == "__main__":
    main()
