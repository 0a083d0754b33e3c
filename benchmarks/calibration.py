"""How often the verdict finds an effect that is not there, and one that is.

    python -m benchmarks.calibration RESULTS.jsonl [--only PATTERN] [--seeds FIRST END] [--without PART]
    [--report]

Each run is a line of the results file, so an interrupted study goes on where it stopped, and several
processes with different seeds can share one. Delete the file after any change to the method. Constants were
chosen on seeds from 10,000 to 10,999, and the docs report those from 23,000. It needs the `benchmark` extra,
and the real recordings in HTH_TEST_DATA.
"""

import argparse
import json
import re
import time
import warnings
from pathlib import Path
from threading import Event

import pandas as pd
from scipy.stats import binomtest

from benchmarks.ablation import PARTS
from benchmarks.calibration_rows import Result, Row, rows
from hth_core import ConvergenceWarning
from hth_core.support.tasks import Threads, as_task


def share(passed: pd.Series) -> str:
    """A percentage with its 95% Wilson interval."""
    low, high = binomtest(int(passed.sum()), len(passed)).proportion_ci(method="wilson")
    return f"{passed.mean():.0%} ({100 * low:.0f} to {100 * high:.0f})"


def report(results: list[Result], brief: bool) -> None:
    """True or false becomes a share of the runs, and a number a median."""
    for title in dict.fromkeys(row.table for row in rows()):
        if (table := pd.DataFrame([each for each in results if each["table"] == title])).empty:
            continue
        names = table.columns.drop(["table", "truth", "seed", "cpu_seconds"])
        print(f"\n{title}\n\n| {' | '.join(['Truth', 'Runs', *names])} |\n{'|---' * (2 + len(names))}|")
        for truth, runs in table.groupby("truth", sort=False):
            cells = []
            for values in (runs[name].dropna() for name in names):
                is_count = all(isinstance(each, bool) for each in values)
                words = "" if values.empty else share(values) if is_count else f"{values.median():.0%}"
                cells.append(words.partition(" ")[0] if brief else words)
            print(f"| {truth} | {len(runs)} | {' | '.join(cells)} |")
    print(f"\n{sum(each['cpu_seconds'] for each in results) / 60:.1f} CPU-minutes")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("--only", default="", help="the rows whose 'table: truth' matches this pattern")
    parser.add_argument("--seeds", type=int, nargs=2, default=(23_000, 23_200), metavar=("FIRST", "END"))
    parser.add_argument("--without", choices=PARTS, help="take one part of the method away; use another file")
    parser.add_argument("--report", action="store_true", help="only print the tables so far")
    parser.add_argument("--brief", action="store_true", help="leave out the intervals")
    options = parser.parse_args()
    options.results.touch()
    warnings.simplefilter("ignore", ConvergenceWarning)  # such runs are counted
    if options.without:
        PARTS[options.without]()

    def results() -> list[Result]:
        return [json.loads(line) for line in options.results.read_text(encoding="utf-8").splitlines()]

    done = {(each["table"], each["truth"], each["seed"]) for each in results()}
    tasks = [
        (row, seed)
        for seed in range(*options.seeds)
        for row in rows()
        if seed % 1000 < row.runs and re.search(options.only, f"{row.table}: {row.truth}")
        if (row.table, row.truth, seed) not in done and not options.report
    ]

    def timed(task: tuple[Row, int]) -> Result:
        (row, seed), began = task, time.process_time()
        result = {"table": row.table, "truth": row.truth, "seed": seed, **row.run(seed)}
        return result | {"cpu_seconds": time.process_time() - began}

    # As a task, a run keeps to one core, so that two processes share two cores well.
    for result in Threads(1).map(lambda task: as_task(timed, task, Event()), tasks):
        with options.results.open("a", encoding="utf-8") as file:
            print(json.dumps(result, default=lambda value: value.item()), file=file)
    report(results(), options.brief)


if __name__ == "__main__":
    main()
