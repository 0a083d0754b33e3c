import itertools
import math

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

from hth_core import Baseline, Model, fit, log_likelihood, simulate
from hth_core.diagnostics.third_order import compare_third_order, product_term
from tests import reference
from tests.truths.streams import awkward

GROUP = ("a", "b", "c")


def product(spikes, members, beta, time):
    return math.prod(
        sum(math.exp(-beta * (time - t)) for t, n in spikes if n == member and t < time) for member in members
    )


@pytest.fixture(scope="module")
def planted():
    truth = Model(tuple("abcd"), mu=0.4, alpha=0.0, beta=1.0, delta=0.5, edges={GROUP: 0.8})
    return simulate(truth, 3000, seed=1)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("members", [(0, 1), (0, 1, 2), (2, 4)])
def test_product_and_its_exposure_match_the_definition(seed, members):
    recording, beta = awkward(seed, segmented=seed % 2), [0.5, 3.0, 20.0, 3.0][seed]
    term = product_term(recording.events, members, beta)
    values, exposure = [], 0.0
    for start, stop, spikes in reference.streams(recording):
        values += [product(spikes, members, beta, t) for t, n in spikes if n == members[0]]
        for left, right in itertools.pairwise(sorted({start, stop, *(t for t, _ in spikes)})):
            exposure += quad(lambda t, spikes=spikes: product(spikes, members, beta, t), left, right)[0]
    assert term.column(members[0]) == pytest.approx(values, abs=1e-11)
    assert term.total_exposure == pytest.approx(exposure, rel=1e-8, abs=1e-12)


@pytest.mark.parametrize("baseline", [None, Baseline(dead_time=True, drift_steps=2)])
def test_one_added_weight_maximises_the_likelihood_of_the_fixed_fit(planted, baseline):
    result = fit(planted, [GROUP], beta=1.0, delta=0.5, baseline=baseline)
    row = compare_third_order(result, refit=False).table.iloc[0]

    def loss(weight):
        parameters = vars(result.pairwise_model) | {"edges": {GROUP: weight}}
        return result.pairwise_log_likelihood - log_likelihood(Model(**parameters), planted)

    best = minimize_scalar(loss, bounds=(0, 2))
    assert row["anchor_weight"] == pytest.approx(best.x, abs=1e-4)
    assert row["anchor_gain"] == pytest.approx(-best.fun, abs=1e-6)


def test_the_anchor_beats_the_product_on_its_own_data(planted):
    result = fit(planted, [GROUP], beta=1.0, delta=0.5)
    refitted = compare_third_order(result).table.iloc[0]
    held = compare_third_order(result, refit=False).table.iloc[0]
    assert refitted["anchor_gain"] == pytest.approx(result.gain, abs=2e-3)
    assert refitted["margin"] > 5
    assert 0 < held["product_gain"] < refitted["product_gain"]


@pytest.mark.parametrize("refit", [True, False])
def test_a_silent_member_gives_no_gain(refit):
    table = compare_third_order(fit(awkward(0), [("c", "empty")], beta=3.0), refit=refit).table
    assert np.allclose(table.drop(columns="converged"), 0, atol=1e-3)
