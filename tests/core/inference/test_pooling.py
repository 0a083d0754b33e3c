from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import hth_core
from hth_core import InputError, detectable_effect, measure_effects, pool_effects
from hth_core.inference import pooled
from hth_core.model import circuits
from hth_core.model.circuits import PAIR

EFFECTS, ERRORS = [0.12, 0.48, 0.31, 0.75, 0.22, 0.05], [0.08, 0.15, 0.1, 0.2, 0.05, 0.12]
PEER = [0.28542, 0.094803, 0.041717, 0.52912, 0.20081, 0.6517, 0.013503]


def rows(names, effects=EFFECTS, errors=ERRORS, margin=0.0):
    return [
        {"recording": name, "excess": excess, "se": se, "margin": margin, "digest": name, "left_out": ""}
        for name, excess, se in zip(names, effects, errors, strict=False)
    ]


@pytest.fixture(scope="module")
def days():
    return {f"day {seed}": circuits.refractory(seed).draw(100, 10.0).recording for seed in range(3)}


def test_the_summary_is_that_of_statsmodels():
    """From statsmodels' `combine_effects`, with Hartung and Knapp's interval."""
    summary = pooled(rows("abcdef"), {}).summary
    assert summary[["excess", "se", "low", "high", "tau", "i2", "p_heterogeneity"]].tolist() == pytest.approx(
        PEER, rel=1e-3
    )


def test_a_misfit_that_all_recordings_share_does_not_pool_into_an_effect():
    alike = rows("abcdef", [0.04, 0.05, 0.03, 0.04, 0.05, 0.03], [0.01] * 6, margin=0.05)
    summary = pooled(alike, {}).summary
    reach = 2.5706 * 0.01 / 6**0.5 + 0.05
    assert summary[["low", "high", "p"]].tolist() == pytest.approx([0.04 - reach, 0.04 + reach, 1], rel=1e-4)


def test_sessions_of_one_animal_and_candidates_of_one_recording_count_once():
    apart, together = (
        pooled(rows("abcdef"), animals).summary
        for animals in ({}, dict(zip("abcdef", "xxxyyy", strict=True)))
    )
    assert (apart["count"], together["count"]) == (6, 2) and together["high"] - together["low"] > 2 * (
        apart["high"] - apart["low"]
    )
    once, thrice = (pooled(rows("abcdef") * times, {}).summary for times in (1, 3))
    assert thrice.tolist() == pytest.approx(once.tolist())


def test_the_table_is_tidy_and_names_what_was_left_out(days):
    results = {name: measure_effects(each, [PAIR, ("u3", "u4")], beta=50) for name, each in days.items()}
    results["brief"] = measure_effects(days["day 0"].select(stop=2), [PAIR], beta=50)
    found = pool_effects(results | {"broken": InputError("Not a spike file.")}, candidate=PAIR[::-1])
    table = found.table.set_index("recording")
    assert table["candidate"].dropna().unique().tolist() == ["u0 + u1"] and found.summary["count"] == 3
    assert table.loc["day 1", ["digest", "version"]].tolist() == [days["day 1"].digest, hth_core.__version__]
    assert table.loc["day 1", "se"] == results["day 1"].table["se"].iloc[0]
    assert table.loc["broken", "left_out"] == "Not a spike file." and "brief, broken" in found.notes[0]


def test_a_searchs_winners_and_a_recording_given_twice_are_refused(days):
    given = measure_effects(days["day 0"], [PAIR], beta=50)
    for options in ({}, {"candidates": [PAIR], "from_data": True}, {"candidates": [PAIR], "tuned": True}):
        with pytest.raises(InputError, match="picked for its size"):
            pool_effects({"a": given, "b": measure_effects(days["day 1"], beta=50, top=1, **options)})
    with pytest.raises(InputError, match="same spikes"):
        pool_effects({"a": given, "b": given})
    confirmed = measure_effects(days["day 1"], beta=50, top=1, confirm=True)
    assert pool_effects({"a": given, "b": confirmed}).table["digest"].tolist() == [
        days[f"day {n}"].digest for n in (0, 1)
    ]


@pytest.mark.slow
def test_an_effect_of_the_detectable_size_gives_the_z_that_it_should():
    """It is planted afresh by the simulator. A power of 80% is a mean z of 2.49."""
    circuit = circuits.hidden_input
    found = detectable_effect(circuit(0).draw(300).recording, PAIR, beta=50)
    assert found.seconds_needed(2 * found.excess) < 150 < 600 < found.seconds_needed(found.excess / 2)
    weight = 10.0
    for _ in range(3):
        weight *= found.excess / circuit(0).draw(600, weight).excess
    fresh = [replace(circuit(0), seed=seed).draw(300, weight).recording for seed in range(1, 17)]
    z = [
        norm.isf(min(measure_effects(each, [PAIR], beta=50).table["p_adjusted"].iloc[0], 0.9))
        for each in fresh
    ]
    assert np.mean(z) == pytest.approx(2.49, abs=0.65) and found.search_excess > 1.3 * found.excess
