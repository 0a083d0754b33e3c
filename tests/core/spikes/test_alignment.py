"""Alignment to trials, against a count made one trial and one instant at a time."""

import numpy as np
import pytest

from hth_core import InputError, Trials
from hth_core.spikes.alignment import align
from hth_core.spikes.trials import in_natural_order

TICK = 0.01  # everything lies on this grid, so events fall on the edges of bins and trials


@pytest.mark.parametrize("seed", range(20))
def test_rows_and_rates_match_a_literal_count(seed):
    rng = np.random.default_rng(seed)
    lengths, pauses = rng.integers(20, 90, 12), rng.choice([0, 5, 40], 12)
    starts = np.cumsum(lengths + pauses) - lengths
    bounds, names = np.c_[starts, starts + lengths], rng.choice(["10", "9", "-5"], 12)
    pieces = np.sort(rng.choice(bounds[-1, 1], 6, replace=False)).reshape(3, 2)
    piece_of = {tick: n for n, piece in enumerate(pieces) for tick in range(*piece)}
    ticks = np.array([tick for tick in piece_of if rng.random() < 0.3])
    aligned = align(ticks * TICK, pieces * TICK, Trials(bounds * TICK, names))

    seen = [n for n in range(12) if any(tick in piece_of for tick in range(*bounds[n]))]
    order = sorted(seen, key=lambda n: int(names[n]))
    assert aligned.starts == pytest.approx(starts[order] * TICK)
    lead, expected, exposed = np.median(lengths[seen]) / 4, [], []
    for row, n in enumerate(order):
        home = piece_of.get(starts[n], piece_of.get(starts[n] - 1))
        for tick in piece_of:
            is_early = starts[n] - lead <= tick < starts[n] and piece_of[tick] == home
            if tick in range(*bounds[n]) or (is_early and (n == 0 or tick >= bounds[n - 1, 1])):
                exposed.append((names[n], (tick - starts[n]) // 10))
                expected += [(row, tick - starts[n])] * (tick in ticks)
    assert sorted(zip(aligned.rows, np.rint(aligned.lags / TICK), strict=True)) == expected

    rates = aligned.rates(10 * TICK)
    assert list(rates.columns) == sorted(set(names[seen]), key=int)
    for name in rates.columns:
        for middle, rate in rates[name][rates.index > 0].items():
            place = int(middle / (10 * TICK))
            count = sum((names[order[row]], lag // 10) == (name, place) for row, lag in expected)
            exposure, least = exposed.count((name, place)), 2 * sum(names[seen] == name)  # a fifth of a bin
            if exposure != least:
                literal = count / (exposure * TICK) if exposure > least else np.nan
                assert rate == pytest.approx(literal, nan_ok=True)


def test_a_steady_train_has_a_flat_psth_before_and_within_unequal_trials():
    trials = Trials([(10, 12), (12.2, 20), (30, 34), (50, 54)])
    rates = align(np.arange(0.0005, 60, 0.001), np.array([[0.0, 60.0]]), trials).rates(0.25)
    assert rates.index[0] == -0.875 and rates["all"].dropna().to_numpy() == pytest.approx(1000, rel=0.01)


def test_trials_that_were_never_observed_are_an_error():
    with pytest.raises(InputError, match="No trial falls"):
        align(np.array([1.0]), np.array([[0.0, 2.0]]), Trials([(5, 6)]))


def test_conditions_are_in_natural_order():
    names = ["-45", "2.25", "2.5", "10", "dir 20", "Dir 100"]
    assert in_natural_order(names[::-1] * 2) == names
