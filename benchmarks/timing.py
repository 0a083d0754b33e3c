"""Timing, and printing the tables of docs/performance.md."""

import statistics
import time
from collections.abc import Callable, Iterable
from typing import NamedTuple


class Seconds(NamedTuple):
    wall: float
    cpu: float  # of all threads together


def median_seconds(repeats: int, *works: Callable[[], object]) -> list[Seconds]:
    """The works take turns, so that a busy moment slows them all alike."""
    runs: list[list[Seconds]] = [[] for _ in works]
    for _ in range(repeats):
        for times, work in zip(runs, works, strict=True):
            wall, cpu = time.perf_counter(), time.process_time()
            work()
            times.append(Seconds(time.perf_counter() - wall, time.process_time() - cpu))
    return [Seconds(*map(statistics.median, zip(*times, strict=True))) for times in runs]


def in_seconds(value: float) -> str:
    return f"{value:.2g} s" if value < 9.95 else f"{value:.0f} s"


def print_row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def print_heading(cells: Iterable[object]) -> None:
    print_row(*(cells := list(cells)))
    print("|---" * len(cells) + "|")
