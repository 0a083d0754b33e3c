"""Interval coverage, KS rejection rates and CP recovery: `python -m benchmarks.diagnostics`.

Runs use seeds 0, 1, 2 and so on. The exit status is 1 if a figure misses its target.
"""

import argparse
import sys
from dataclasses import replace

import numpy as np
from scipy import stats

from hth_core import Baseline, Model, Recording, fit, simulate
from hth_core.diagnostics.cp import compare_ranks
from hth_core.diagnostics.rescaling import (
    LEVEL,
    goodness_of_fit,
    ks_test,
    rescaled_intervals,
    uniform_quantiles,
)
from hth_core.diagnostics.uncertainty import weight_intervals
from hth_core.model.steps import Drive, Steps
from tests.truths.models import factor_match, rank_two, syn01

TRIPLE = Model(tuple("abcd"), mu=8.0, alpha=3.0, beta=50.0, delta=0.02, edges={("a", "b", "c"): 30.0})


def report(name: str, hits: list[bool], target: tuple[float, float] = (0, 1)) -> bool:
    share = float(np.mean(hits))
    met = target[0] <= share <= target[1]
    wanted = (
        ""
        if target == (0, 1)
        else f"  target {target[0]:.1%} to {target[1]:.1%}: {'met' if met else 'MISSED'}"
    )
    print(f"  {name}: {share:.1%} of {len(hits)}{wanted}", flush=True)
    return met


def fitted(truth: Model, seconds: float, seed: int, decoys: tuple = (), **options: object):
    settings = {"beta": truth.beta, "delta": truth.delta} | options
    return fit(simulate(truth, seconds, seed=seed), [*truth.edges, *decoys], **settings)


def coverage(runs: int) -> list[bool]:
    print("95% intervals that cover the planted weight")
    cases = [
        ("Syn01, 500 s", syn01(), 500, (), (0.92, 0.98)),
        ("Syn01 beside two overlapping decoys", syn01(), 500, (("a", "c"), ("a", "b", "c")), (0.92, 0.98)),
        ("Syn01 with every α at 0.2, 2,000 s", replace(syn01(), alpha=0.2), 2000, (), (0.92, 0.98)),
        ("A triple at cortical rates, 100 s", TRIPLE, 100, (), (0.92, 0.98)),
        ("Syn01, 50 s (thin)", syn01(), 50, (), (0, 1)),
        ("Syn01 with a weight of 0", syn01(0.0), 500, (), (0, 1)),
    ]
    met = []
    for name, truth, seconds, decoys, target in cases:
        (weight,) = truth.edges.values()
        rows = [weight_intervals(fitted(truth, seconds, seed, decoys)).table.iloc[0] for seed in range(runs)]
        met.append(report(name, [row["lower"] <= weight <= row["upper"] for row in rows], target))
        report("  the interval lies below the weight", [row["upper"] < weight for row in rows])
    return met


def rejection(runs: int) -> list[bool]:
    print("KS tests of unit a that reject at 5%")
    nominal = tuple(stats.binom.ppf([0.005, 0.995], runs, LEVEL) / runs)
    whole = Recording.from_trains({"a": []}, 0.0, 100.0)
    trials = Recording.from_trains({"a": []}, segments=[(k / 2, k / 2 + 0.2) for k in range(500)])
    steps = Steps.periodic(0, 250, 0.5, 0.1)
    stronger = replace(
        TRIPLE,
        timescales={5.0: 0.2},
        drives=(Drive(steps, np.tile(20.0 * (np.arange(steps.count) % 2), (4, 1))),),
        dead_times=0.003,
    )
    met = []
    for name, truth, like in [
        ("True parameters", TRIPLE, whole),
        ("True parameters, 500 trials of 0.2 s", TRIPLE, trials),
        ("True parameters, the trials with stimulus, second timescale and dead time", stronger, trials),
    ]:
        recordings = (simulate(truth, like=like, seed=seed) for seed in range(runs))
        rescaled = (rescaled_intervals(truth, recording, ["a"])["a"] for recording in recordings)
        met.append(report(name, [ks_test(uniform_quantiles(each))[1] < LEVEL for each in rescaled], nominal))

    refractory = replace(TRIPLE, dead_times=0.005)
    strong = replace(TRIPLE, edges={("a", "b", "c"): 120.0})
    for name, truth, options, column, target in [
        ("True model, fitted", TRIPLE, {}, "p", (0, nominal[1])),
        ("Fitted at β = 2, not 50", TRIPLE, {"beta": 2.0}, "p", (0.9, 1)),
        ("A 5 ms dead time, left out", refractory, {}, "p", (0.9, 1)),
        (
            "The same with dead time in the baseline",
            refractory,
            {"baseline": Baseline(dead_time=True)},
            "p",
            (0, 1),
        ),
        ("The triple left out", TRIPLE, {}, "pairwise_p", (0, 1)),
        ("A triple of weight 120 left out", strong, {}, "pairwise_p", (0, 1)),
    ]:
        tables = (goodness_of_fit(fitted(truth, 100, seed, **options)).table for seed in range(runs))
        met.append(report(name, [table.loc["a", column] < LEVEL for table in tables], target))
    return met


def recovery(runs: int) -> list[bool]:
    truth = rank_two()
    planted, met = np.array(list(truth.edges.values())), []
    for seconds, target in [(5_000, (0, 1)), (20_000, (0.9, 1))]:
        print(f"CP on all 35 triples of 7 units with planted rank 2, {seconds:,} s")
        compared = [compare_ranks(fitted(truth, seconds, seed), seed=seed) for seed in range(runs)]
        fits = [each.fits[2] for each in compared]
        matches = [factor_match(cp.factors.to_numpy()) for cp in fits]
        errors = np.sqrt(np.mean([cp.weights.sub(planted, axis=0).pow(2).mean() for cp in fits], axis=0))
        traces = [cp.trace for each in compared for cp in each.fits.values()]
        rising = [trace.groupby("start")["objective"].diff().min() > -1e-8 for trace in traces]
        met += [
            report("Rank 2 scores best", [each.table["score"].idxmax() == 2 for each in compared], target),
            report("Both components have cosine above 0.95", [match > 0.95 for match in matches], target),
            report("No step lowers the objective", rising, (1, 1)),
        ]
        print(f"  Median cosine {np.median(matches):.3f}")
        print(f"  RMS error of the weights: CP {errors[0]:.4f}, independent {errors[1]:.4f}", flush=True)
    return met


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500, help="runs a figure; CP takes a tenth as many")
    runs = parser.parse_args().runs
    return 0 if all([*coverage(runs), *rejection(runs), *recovery(max(runs // 10, 1))]) else 1


if __name__ == "__main__":
    sys.exit(main())
