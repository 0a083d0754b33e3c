import numpy as np
import pandas as pd
import pytest

from hth_core import InputError, Model, fit, simulate
from hth_core.studies import published, run_study
from hth_core.studies.catalogue import STUDIES
from hth_core.studies.convergence import EM_STEPS, random_starts
from hth_core.studies.identification import nominated_units
from hth_core.studies.recovery import reported_parameters
from hth_core.studies.replicates import Plan, benchmark_truth, fit_like
from hth_core.studies.separation import NULL, SIGNAL, comparison, window_profile
from tests.truths.streams import paper_stream


@pytest.mark.parametrize("name", [name for name in STUDIES if name != "syn07"])
def test_a_seed_fixes_a_study_and_another_changes_it(name):
    first, again, other = (run_study(name, seed=seed, replicates=2) for seed in (3, 3, 4))
    pd.testing.assert_frame_equal(first.runs, again.runs)
    assert not first.runs.equals(other.runs)
    assert "nan" not in first.finding


def test_more_replicates_add_to_the_same_streams():
    few, more = (run_study("syn04", replicates=count).runs for count in (2, 3))
    pd.testing.assert_frame_equal(few, more[more["replicate"] <= 2].reset_index(drop=True))


def test_progress_runs_to_the_end():
    seen = []
    run_study("SYN05", replicates=2, progress=seen.append)
    assert seen == [0.25, 0.5, 0.75, 1.0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "syn11"}, "syn01 to syn10"),
        ({"name": "syn01", "replicates": 1}, "at least 2"),
        ({"name": "syn01", "replicates": 10**6}, "too many"),
        ({"name": "syn01", "seed": -1}, "seed"),
    ],
)
def test_bad_requests_name_the_remedy(options, message):
    with pytest.raises(InputError, match=message):
        run_study(**options)


def test_syn01_agrees_with_the_papers_table_within_monte_carlo_error():
    result = run_study("syn01", replicates=200)
    estimates = result.runs.pivot(index="replicate", columns="parameter", values="estimate")
    for name, paper in published.RECOVERY.iterrows():
        ours, row = estimates[name].to_numpy(), result.table.loc[name]
        assert abs(ours.mean() - paper["mean"]) < 3 * np.sqrt(ours.var() / 200 + paper["sd"] ** 2 / 25)
        assert row["sd"] == pytest.approx(ours.std(ddof=1))
        assert row["rmse"] == pytest.approx(np.sqrt(np.mean((ours - row["truth"]) ** 2)))
    spikes = result.runs["spikes"]
    assert abs(spikes.mean() - published.RECOVERY_SPIKES) < 3 * spikes.std() * np.sqrt(1 / 200 + 1 / 25)
    assert result.runs["gap"].max() <= 1e-3


def test_the_bias_of_syn01_is_gone_from_a_long_stream():
    model = benchmark_truth()
    fitted = fit_like(model, simulate(model, 200_000)).model
    assert reported_parameters(fitted) == pytest.approx(reported_parameters(model), abs=0.02)


def test_syn02_shrinks_the_decoys_and_keeps_the_true_hyperedge():
    result = run_study("syn02", replicates=8)
    least, greatest = result.table.iloc[0], result.table.iloc[-1]
    assert greatest["largest_decoy"] < least["largest_decoy"] / 2
    assert least["weight"] > greatest["weight"] > 3 * greatest["largest_decoy"]
    assert result.table[["share_aic_choice", "share_bic_choice"]].sum().tolist() == pytest.approx([1, 1])


def test_syn03_climbs_at_every_step_and_stays_within_its_certificate():
    runs = run_study("syn03").runs
    assert runs.groupby("start")["log_likelihood"].diff().min() > 0
    assert runs["shortfall"].min() > 0
    assert (runs["shortfall"] <= runs["gap"]).all()


def test_syn04_and_syn09_gain_more_from_a_stronger_hyperedge():
    for name in ("syn04", "syn09"):
        shares = run_study(name, replicates=12).table["share_positive"]
        assert shares.iloc[0] < 0.2 < 0.6 < shares.iloc[-1]


def test_syn05_and_syn06_find_the_hyperedge_and_its_window():
    found, false = run_study("syn05").table["share_positive"]
    assert found > 0.7
    assert false < 0.05
    assert run_study("syn06", replicates=15).table["share_best"].idxmax() == 0.5


def test_syn07_reports_the_slope_of_its_own_times():
    table = run_study("syn07", replicates=2).table
    x, y = np.log(table.index[-3:]), np.log(table["em_step_ms"].iloc[-3:])
    assert table["slope"].iloc[-1] == pytest.approx(np.cov(x, y)[0, 1] / np.var(x, ddof=1))


def test_syn08_loses_precision_at_a_faster_kernel():
    sd = run_study("syn08").table["sd"]
    assert sd.iloc[-1] > 1.5 * sd.iloc[0]


def test_syn09_nominates_by_the_mean_of_both_directions():
    alpha = np.zeros((4, 4))
    alpha[0, 1], alpha[2, 3] = 0.05, 0.03
    assert nominated_units(Model(tuple("abcd"), mu=1, alpha=alpha, beta=1)) == {"a", "b"}


def test_syn10_favours_the_anchor_only_when_there_is_a_hyperedge():
    table = run_study("syn10").table
    ratios = table["margin"] / table["margin_error"]
    assert abs(ratios.iloc[0]) < 3 < ratios.iloc[-1]


# The paper's fits stop after a fixed number of EM steps, so converged ones may lie a little above them.
SHORTFALL = 0.06


def test_syn03_on_the_papers_stream(data):
    runs = random_starts(Plan(3, 0, 20), paper_stream(data, "syn03"))
    ends = runs[runs["step"] == EM_STEPS]
    optimum = (ends["log_likelihood"] + ends["shortfall"]).iloc[0]
    assert ends["log_likelihood"].median() == pytest.approx(np.mean(published.CONVERGENCE_RANGE), abs=0.01)
    assert 0 < optimum - max(published.CONVERGENCE_RANGE) < SHORTFALL


def test_syn05_on_the_papers_streams(data):
    for model, name, truth in [(SIGNAL, "syn05_signal", "hyperedge"), (NULL, "syn05_null", "pairwise only")]:
        ours, paper = comparison(model, paper_stream(data, name)), published.SEPARATION.loc[truth]
        assert ours["spikes"] == paper["spikes"]
        assert ours["gain"] == pytest.approx(paper["gain"], abs=SHORTFALL)
        assert ours["delta_s"] == pytest.approx(paper["delta_s"], abs=2 * SHORTFALL)
        assert ours["weight"] == pytest.approx(paper["weight"], abs=0.02)


def test_syn06_on_the_papers_stream(data):
    recording = paper_stream(data, "syn05_signal")
    ours = pd.DataFrame(window_profile(SIGNAL, recording)).set_index("delta")
    assert (ours["log_likelihood"] - published.WINDOW["log_likelihood"]).between(0, SHORTFALL).all()
    assert (ours["weight"] - published.WINDOW["weight"]).abs().max() < 0.02
    afresh = fit(recording, [("0", "1")], beta=1, delta=2, self_excitation=False)
    assert ours.loc[2.0, "log_likelihood"] == pytest.approx(afresh.log_likelihood, abs=2e-3)
