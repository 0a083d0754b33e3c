"""Wide, short recordings: a real probe's Kilosort 4 output, and simulated ones. Each fit is certified."""

from collections.abc import Callable
from functools import partial

from benchmarks.timing import Seconds, in_seconds, median_seconds, print_heading, print_row
from benchmarks.workloads import BETA, from_trains, nearly_silent, probe
from data_loaders import load
from hth_core import Recording, score_windows
from tests.conftest import DATA

SPANS = (0.01, 0.03, 0.1, 0.3, 0.6)  # as shares of the whole


def fitting(recording: Recording, **options: object) -> Callable[[], object]:
    return partial(from_trains, recording.trains, recording.t_stop, **options)


def six_windows(recording: Recording) -> None:
    busiest = recording.select(top_units=3).labels
    scores = score_windows(recording, [busiest], window=recording.duration / 6, beta=BETA)
    if not scores.converged or scores.table["delta_s"].count() != 6:
        raise RuntimeError("Not every window got a certified score.")


def row(name: str, seconds: Seconds) -> None:
    print_row(name, in_seconds(seconds.wall), in_seconds(seconds.cpu))


def spans(name: str, recording: Recording) -> None:
    parts = [recording.select(stop=share * recording.t_stop) for share in SPANS]
    whole, *shorter = median_seconds(3, *map(fitting, [recording, *parts]))
    row(f"{name}, {recording.spikes:,} spikes: the pairwise fit", whole)
    row(f"The slowest of its first {', '.join(f'{100 * share:g}' for share in SPANS)}%", max(shorter))


def main() -> None:
    real = load(DATA / "kilosort4", sample_rate=30_000)
    fitting(real.select(stop=1.0))()  # loads the kernels
    print_heading(["Recording and analysis", "Time", "CPU time"])
    spans(f"Kilosort 4, {len(real.labels)} units for {real.duration:.0f} s", real)
    others = {
        "Its pairwise fit, with the search for β": fitting(real, beta=None),
        "Its six windows, for a triple of its busiest units": partial(six_windows, real),
    }
    for name, seconds in zip(others, median_seconds(3, *others.values()), strict=True):
        row(name, seconds)
    spans("Simulated, 300 units for 300 s", probe(300, 300.0))
    for name, recording in (
        ("1,000 units for 30 s", probe(1000, 30.0)),
        ("2,000 units of 10 spikes each", nearly_silent(2000, 10, 30.0)),
    ):
        (seconds,) = median_seconds(1, fitting(recording))
        row(f"Simulated, {name}, {recording.spikes:,} spikes: the pairwise fit", seconds)


if __name__ == "__main__":
    main()
