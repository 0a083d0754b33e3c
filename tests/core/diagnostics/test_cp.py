import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize, minimize_scalar

from hth_core import Baseline, InputError, fit, simulate
from hth_core.diagnostics.cp import compare_ranks, fit_cp
from hth_core.diagnostics.cp_steps import m_step
from tests import reference
from tests.truths.models import factor_match, rank_two, syn01
from tests.truths.streams import EDGES, awkward


def literal_weights(factors, groups):
    return np.array([sum(math.prod(column[v] for v in group) for column in factors.T) for group in groups])


@pytest.fixture(scope="module")
def planted():
    truth = rank_two()
    return fit(simulate(truth, 20_000), truth.edges, beta=truth.beta, delta=truth.delta)


@pytest.mark.parametrize("seed", range(5))
def test_the_m_step_maximises_the_entry_it_updates_last(seed):
    rng, groups = np.random.default_rng(seed), [(0, 1), (0, 3), (1, 2, 3), (2, 3)]
    members = np.array([[unit in group for unit in range(4)] for group in groups])
    factors, attributed, cost = rng.random((4, 2)), rng.uniform(1, 50, 4), rng.uniform(5, 30, 4)
    m_step(factors, members, attributed, cost, 1)

    def loss(entry):
        weights = literal_weights(np.r_[factors.ravel()[:-1], entry].reshape(4, 2), groups)
        return cost @ weights - attributed @ np.log(weights)

    assert loss(factors[-1, -1]) <= minimize_scalar(loss, bounds=(0, 100)).fun + 1e-9


@pytest.mark.parametrize("seed", range(8))
def test_no_step_lowers_the_objective_or_passes_the_independent_fit(seed):
    baseline = Baseline(timescales=(20.0,), drift_steps=2, dead_time=True) if seed % 4 == 0 else None
    edges = [*EDGES, ("a", "c"), ("a", "d"), ("b", "d"), ("c", "d")]
    result = fit(awkward(seed, seed % 2), edges, beta=3.0, delta=0.35, eta=seed % 3, baseline=baseline)
    bound = result.log_likelihood - result.eta * result.edges["weight"].sum()
    for cp in compare_ranks(result, [1, 2], restarts=2, seed=seed).fits.values():
        assert cp.trace.groupby("start")["objective"].diff().min() > -1e-9
        assert cp.trace["objective"].max() + cp.distance == pytest.approx(bound, abs=2e-3)
        assert (cp.factors >= 0).all(axis=None)


@pytest.mark.parametrize(("rank", "eta"), [(1, 0.0), (3, 0.0), (1, 10.0)])
def test_one_hyperedge_equals_the_independent_fit(rank, eta):
    result = fit(simulate(syn01(), 1000), [("a", "b")], beta=1.0, delta=0.5, eta=eta)
    cp = fit_cp(result, rank)
    assert cp.converged and cp.parameters == 1 and cp.distance < 1e-3
    assert cp.weights["cp"].item() == pytest.approx(result.edges["weight"].item(), abs=3e-3)
    assert cp.log_likelihood == pytest.approx(result.log_likelihood, abs=1e-3 + 3e-3 * eta)


def test_the_optimum_matches_a_general_optimiser_on_the_literal_likelihood():
    pairs = rank_two(2).edges
    edges = {edge: 3 * weight for edge, weight in pairs.items() if set(edge) <= set("bcde")}
    truth = replace(rank_two(2), labels=tuple("bcde"), mu=0.4, alpha=0.0, edges=edges)
    recording = simulate(truth, 80, seed=0)
    x, cost = reference.linear_problem(recording, edges, truth.beta, truth.delta)

    def loss(values):
        theta = np.r_[values[:-4], literal_weights(values[-4:, None], reference.edge_members(truth))]
        return cost @ theta - np.log(x @ theta).sum()

    best = minimize(loss, np.full(24, 0.3), bounds=[(1e-9, None)] * 24, options={"ftol": 1e-13})
    cp = fit_cp(fit(recording, edges, beta=truth.beta, delta=truth.delta), 1)
    assert cp.distance > 0.1
    assert cp.log_likelihood == pytest.approx(-best.fun, abs=3e-3)


def test_a_planted_rank_two_structure_is_recovered(planted):
    compared = compare_ranks(planted, restarts=2)
    cp = compared.fits[2]
    assert compared.table["score"].idxmax() == 2
    assert compared.table["parameters"].tolist() == [7, 14, 21]
    assert factor_match(cp.factors.to_numpy()) > 0.95
    groups = reference.edge_members(rank_two())
    assert cp.weights["cp"].to_numpy() == pytest.approx(literal_weights(cp.factors.to_numpy(), groups))


def test_the_seed_settles_the_starts():
    result = fit(awkward(1), EDGES, beta=3.0, delta=0.35)
    first, again, other = (fit_cp(result, 2, seed=seed) for seed in (0, 0, 1))
    pd.testing.assert_frame_equal(first.trace, again.trace, check_exact=True)
    assert first.trace["objective"].iloc[0] != other.trace["objective"].iloc[0]


def test_groups_that_never_complete_are_harmless():
    cp = fit_cp(fit(awkward(0), [("c", "empty")], beta=3.0), 2)
    assert cp.converged and cp.distance < 1e-3 and cp.weights["cp"].item() == 0


def test_bad_input_is_named():
    with pytest.raises(InputError, match="at least one candidate"):
        fit_cp(fit(awkward(0), beta=3.0), 1)
    with pytest.raises(InputError, match="rank must be a whole number"):
        fit_cp(fit(awkward(0), EDGES, beta=3.0), 0)
