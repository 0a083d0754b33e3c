"""How often `hth test` passes a group that is not there, and one that is.

    python -m benchmarks.calibration RESULTS.jsonl [--runs 200] [--report]

Each run is a line of the results file, so an interrupted study goes on where it stopped. Delete the
file after any change to the method.
"""

import argparse
import json
import time
from pathlib import Path
from typing import Any

import pandas as pd
from scipy.stats import binomtest

from hth_core import fit
from hth_core.evidence import weigh_evidence
from hth_core.evidence.bootstrap import LEVEL
from hth_core.evidence.verdicts import NOTABLE_GAIN, SURVIVES
from hth_core.support.tasks import Threads
from tests.truths.short import BETA, NULLS, Truth, planted

POWER = {
    f"{name}, weight {weight}/s": planted(size, weight)
    for name, size, weights in (("Pair", 2, (8, 12, 17)), ("Triplet", 3, (10, 16, 26, 40)))
    for weight in weights
}


def run(truth: Truth, seed: int) -> dict[str, Any]:
    """One recording through `weigh_evidence`, and through the plain test of one group fixed in advance."""
    recording = truth.make(seed)
    evidence = weigh_evidence(recording, seed=seed, executor=Threads(1), **truth.options)
    table = evidence.candidates
    group, beta = (truth.planted, BETA) if truth.planted else (recording.labels[:2], evidence.beta)
    return {
        "spikes": recording.spikes,
        "surrogates": len(evidence.null_scores),
        "plain_gain": fit(recording, [group], beta=beta).gain,
        "p_baseline": table["p_baseline"].min(),
        "with_outsiders": table[["p_baseline", "p_shared"]].max(axis=1).min(),
        "with_jitter": table[["p_baseline", "p_jitter"]].max(axis=1).min(),
        "p_adjusted": table["p_adjusted"].min(),
        "survives": bool((table["outcome"] == SURVIVES).any()),
    }


def share(passed: pd.Series) -> str:
    """A percentage with its 95% Wilson interval."""
    low, high = binomtest(int(passed.sum()), len(passed)).proportion_ci(method="wilson")
    return f"{passed.mean():.1%} ({100 * low:.1f} to {100 * high:.1f})"


def report(results: pd.DataFrame) -> None:
    steps = ["p_baseline", "with_outsiders", "with_jitter"]
    for truths in (NULLS, POWER):
        print("\n| Truth | Runs | Plain test | Baseline | + outsiders | + jitter | Both | Survives |")
        print("|---" * 8 + "|")
        for name in truths:
            if len(rows := results[results["truth"] == name]):
                shares = [(rows["plain_gain"] > NOTABLE_GAIN).mean(), *(rows[steps] <= LEVEL).mean()]
                cells = [name, str(len(rows)), *(f"{each:.1%}" for each in shares)]
                cells += [share(rows["p_adjusted"] <= LEVEL), f"{rows['survives'].mean():.1%}"]
                print(f"| {' | '.join(cells)} |")
    print(f"\n{results['cpu_seconds'].sum() / 60:.1f} CPU-minutes")


def _timed(task: tuple[str, int]) -> dict[str, Any]:
    name, seed = task
    began = time.thread_time()
    result = run((NULLS | POWER)[name], seed)
    return {"truth": name, "seed": seed, **result, "cpu_seconds": time.thread_time() - began}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("results", type=Path)
    parser.add_argument("--runs", type=int, default=200)
    parser.add_argument("--workers", type=int, default=1)
    parser.add_argument("--report", action="store_true", help="only print the tables so far")
    options = parser.parse_args()
    options.results.touch()
    rows = [json.loads(line) for line in options.results.read_text(encoding="utf-8").splitlines()]
    done = {(row["truth"], row["seed"]) for row in rows}
    tasks = [
        (name, seed) for seed in range(options.runs) for name in NULLS | POWER if (name, seed) not in done
    ]
    with options.results.open("a", encoding="utf-8") as file:
        for row in Threads(options.workers).map(_timed, [] if options.report else tasks):
            rows.append(row)
            print(json.dumps(row), file=file, flush=True)
    if rows:
        report(pd.DataFrame(rows))


if __name__ == "__main__":
    main()
