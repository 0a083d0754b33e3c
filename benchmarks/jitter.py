"""Interval jitter as a control for hidden states: the alternative that `hth test` does not use.

    python -m benchmarks.jitter [RUNS]

Each spike moves to a random time in its own fixed window. One given pair passes if its score under the
strong baseline beats those of 19 jittered copies.
"""

import sys

import numpy as np
import pandas as pd

from benchmarks.calibration import POWER, share
from benchmarks.truths import BETA, DELTA, NULLS
from hth_core import Baseline, Recording
from hth_core.design import Design
from hth_core.evidence import directions
from hth_core.evidence.search import Search
from hth_core.solution import solve_baseline
from hth_core.solver import Solver

ROWS = ("Up states, rare and strong", "Up states in two units only", "Pair, weight 17/s")


def jittered(recording: Recording, width: float, rng: np.random.Generator) -> Recording:
    trains = {
        label: np.sort(np.minimum((train // width + rng.random(len(train))) * width, recording.t_stop))
        for label, train in recording.trains.items()
    }
    return Recording.from_trains(trains, recording.t_start, recording.t_stop)


def score(recording: Recording) -> float:
    design = Design.of_baseline(recording, BETA, Baseline.strong(recording), True)
    bends = directions.of_solution(solve_baseline(design, Solver(tolerance=0.1)))
    return Search(DELTA, BETA, ((0, 1),)).run(design.events, bends)[0, 1]


def passes(recording: Recording, width: float, seed: int) -> bool:
    observed, rng = score(recording), np.random.default_rng([seed, 3])
    return all(score(jittered(recording, width, rng)) < observed for _ in range(19))


def main(runs: int = 200) -> None:
    for name in ROWS:
        recordings = [(NULLS | POWER)[name].make(seed) for seed in range(runs)]
        for width in (0.05, 0.2):
            passed = pd.Series([passes(each, width, seed) for seed, each in enumerate(recordings)])
            print(f"| {name} | {1000 * width:g} ms | {share(passed)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
