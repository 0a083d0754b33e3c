import math

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from hth_core import Baseline, InputError, fit, simulate
from hth_core.diagnostics.uncertainty import weight_intervals
from tests import reference
from tests.truths.models import syn01
from tests.truths.streams import awkward

EDGES = [("a", "b"), ("a", "b", "c")]


def literal_profile(x, cost, held, weight):
    """The best log-likelihood with column `held` at `weight`, by a general-purpose optimiser."""
    others = np.flatnonzero((cost > 0) & (np.arange(len(cost)) != held))
    scaled = x[:, others] / cost[others]

    def loss(counts):
        intensity = scaled @ counts + weight * x[:, held]
        return counts.sum() - np.log(intensity).sum(), 1 - (1 / intensity) @ scaled

    bounds, options = [(1e-10, None)] * len(others), {"ftol": 1e-15, "gtol": 1e-9}
    return (
        -minimize(loss, np.ones(len(others)), jac=True, bounds=bounds, options=options).fun
        - weight * cost[held]
    )


@pytest.mark.parametrize(("seed", "level"), [(0, 0.95), (1, 0.8)])
def test_bounds_lie_where_the_literal_profile_has_dropped_enough(seed, level):
    recording = simulate(syn01(1.5), 120, seed=seed)
    table = weight_intervals(fit(recording, EDGES, beta=1.0, delta=0.5), level=level).table
    x, cost = reference.linear_problem(recording, EDGES, 1.0, 0.5)
    drop = stats.chi2.ppf(level, 1) / 2
    assert table["lower"].iloc[0] > 0
    for held, row in enumerate(table.itertuples(), start=len(cost) - len(EDGES)):
        best, lower, upper, dropped = (
            literal_profile(x, cost, held, weight) for weight in (row.weight, row.lower, row.upper, 0.0)
        )
        assert best - upper == pytest.approx(drop, abs=0.015)
        assert best - lower == pytest.approx(min(drop, best - dropped), abs=0.015)
        assert row.gain_lost == pytest.approx(best - dropped, abs=0.003)


@pytest.mark.parametrize("options", [{"eta": 20.0}, {"method": "em", "max_steps": 2}])
def test_intervals_ignore_the_penalty_and_an_early_stop(options):
    recording = simulate(syn01(), 500)
    plain, other = (
        weight_intervals(fit(recording, EDGES, beta=1.0, delta=0.5, **each)) for each in ({}, options)
    )
    assert other.converged
    assert np.allclose(other.table.astype(float), plain.table.astype(float), atol=3e-3)


@pytest.mark.parametrize("seed", range(6))
def test_awkward_streams_give_ordered_bounds(seed):
    baseline = Baseline(timescales=(20.0,), drift_steps=2, dead_time=True) if seed % 3 == 0 else None
    edges = [*EDGES, ("c", "empty")]
    found = weight_intervals(fit(awkward(seed, seed % 2), edges, beta=3.0, delta=0.1, baseline=baseline))
    table = found.table
    assert found.converged
    assert ((table["lower"] <= table["weight"]) & (table["weight"] < table["upper"])).all()
    assert table.loc["c + empty", ["lower", "upper"]].tolist() == [0, math.inf]


def test_a_level_in_percent_is_refused():
    with pytest.raises(InputError, match="between 0 and 1"):
        weight_intervals(fit(awkward(0), EDGES, beta=3.0), level=95)
