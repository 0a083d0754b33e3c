from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.spatial import Delaunay
from streamlit.testing.v1 import AppTest

from hth_app import demos
from hth_app.analysis.settings import Settings
from hth_app.definitions.sweep import map_reading
from hth_app.definitions.weights import mean_background
from hth_app.present.figures import diagnostics
from hth_app.present.figures.network import MOST_UNITS, Network
from hth_app.present.items import Table
from hth_app.present.text import rounded_up
from hth_app.web.ui.state import Session
from hth_app.web.views import model, sensitivity
from hth_core import Baseline, Model, Recording, fit, score_windows
from tests.conftest import ROOT
from tests.truths.streams import awkward, poisson

TABS = [("model", tab) for tab in model.TABS] + [("sensitivity", tab) for tab in sensitivity.TABS]
PAIR = ("n01", "n02")
SETTINGS = Settings(candidates=(demos.TRIPLET, PAIR), chosen=(PAIR,), beta=50.0)
SHORT = demos.demo().select([*demos.TRIPLET, *PAIR], stop=60.0)


def visit(page, tab, recording=SHORT, settings=SETTINGS):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120).switch_page(f"pages/{page}.py")
    app.session_state["hth"] = Session(loaded=recording, settings=settings, kept={f"{page}-tab": tab})
    app.run()
    assert not app.exception
    assert not [error.value for error in app.error]
    return app


@pytest.fixture
def shown(drawn):
    def contents(app):
        """The tables and figures drawn since the last call, by title; sentences are joined under ''."""
        items = {
            title: item.frame if isinstance(item, Table) else item.figure for title, item in drawn.items()
        }
        drawn.clear()
        return items | {"": " ".join(app.session_state["hth"].said)}

    return contents


def test_the_weights_tab_shows_the_fit_and_marks_a_chosen_group(shown):
    page, result = shown(visit("model", "Weights")), fit(SHORT, SETTINGS.candidates, beta=50.0)
    table = page["Hyperedges"]
    assert table.index.tolist() == ["n03 + n06 + n09", "n01 + n02 †"]
    assert table["Weight (1/s)"].to_numpy() == pytest.approx(result.edges["weight"].to_numpy())
    assert 0 < table["95% from"].iloc[0] < table["Weight (1/s)"].iloc[0] < table["95% to"].iloc[0]
    assert page["Pairwise matrix"].data[0].z == pytest.approx(result.model.alpha / 50, rel=1e-5)


def test_the_summary_is_that_of_the_scored_windows(shown):
    table = shown(visit("sensitivity", "Candidate set"))["Summary of ΔS_cand"]
    own = score_windows(SHORT, SETTINGS.candidates, window=10, beta=50.0).summary
    expected = pd.concat([own, score_windows(SHORT, top=(1, 2, 3), window=10, beta=50.0).summary])
    assert table.index.tolist() == ["Your candidates †", "Top 1", "Top 2", "Top 3"]
    assert table["Mean"].to_numpy() == pytest.approx(expected["mean"].to_numpy(), abs=0.01)
    assert table["Positive windows"].tolist() == [f"{count}/6" for count in expected["positive"]]


@pytest.mark.parametrize(("page", "tab"), TABS)
def test_every_tab_says_when_a_fit_is_unfinished_or_a_group_was_chosen(page, tab, shown):
    contents = shown(visit(page, tab, settings=replace(SETTINGS, method="em", max_steps=2)))
    assert len(contents) > 2
    assert "Not converged" in contents[""] and "Chosen by looking at these data" in contents[""]
    for title, table in contents.items():
        if isinstance(table, pd.DataFrame) and title != "Pairs that recur":
            assert not table["Converged"].any(), title


@pytest.mark.parametrize(("page", "tab"), TABS)
def test_every_tab_copes_with_a_silent_unit_trials_and_the_strong_baseline(page, tab, shown):
    settings = Settings(candidates=(("c", "empty"),), beta=3.0, eta=1.0, baseline="strong")
    contents = shown(visit(page, tab, awkward(0, segmented=True), settings))
    assert len(contents) > 2 and "never completes" in contents[""]


@pytest.mark.parametrize(("page", "tab"), TABS)
def test_every_tab_has_something_to_say_about_one_unit(page, tab, shown):
    app = visit(page, tab, SHORT.select(["n01"]), Settings(beta=50.0))
    assert len(shown(app)) > 1 or app.info


def test_the_offered_pairs_are_marked_as_chosen():
    app = visit("sensitivity", "Penalty η", settings=Settings(beta=50.0))
    settings = app.button("start-with-pairs").click().run().session_state["hth"].settings
    assert settings.candidates == settings.chosen == fit(SHORT, beta=50.0).top_pairs(3)


def test_an_explosive_fit_is_flagged(shown):
    accelerating = Recording.from_trains({"a": np.log(np.arange(2, 500))}, 0.0, np.log(500))
    assert "explosive" in shown(visit("model", "Weights", accelerating, Settings(beta=1.0)))[""]
    assert "explosive" not in shown(visit("model", "Weights"))[""]


def test_three_hundred_units_make_a_light_page(shown):
    recording, settings = poisson(0, units=300, duration=2.0), Settings(beta=50.0, method="em", max_steps=1)
    page = shown(visit("model", "Weights", recording, settings))
    assert 2 <= len(page["Network"].data[-1].text) <= MOST_UNITS
    assert page["Pairwise matrix"].data[0].z.shape == (300, 300)
    assert sum(len(item.to_json()) for item in page.values() if hasattr(item, "layout")) < 1_500_000


@pytest.mark.parametrize("seed", range(10))
def test_a_hull_holds_its_members_and_no_other_unit(seed):
    rng, labels = np.random.default_rng(seed), tuple(f"u{unit}" for unit in range(4 + 4 * seed))
    groups = list(combinations(labels[: 3 + seed], 2 + seed % 3))
    edges = {groups[n]: rng.random() for n in rng.integers(len(groups), size=8)}
    network = Network(Model(labels, mu=1.0, alpha=rng.random((len(labels),) * 2), beta=50.0, edges=edges), 20)
    places = network.places()
    assert len(network.edges) == len(edges)
    for edge, outline in network.hulls().items():
        inside = Delaunay(outline).find_simplex(list(places.values())) >= 0
        assert {labels[unit] for unit in np.array(list(places))[inside]} == set(edge)


def test_a_long_ks_curve_keeps_its_farthest_point():
    expected = (np.arange(50_000) + 0.5) / 50_000
    curve = pd.DataFrame({"expected": expected, "pairwise": np.sort(np.random.default_rng(0).random(50_000))})
    drawn = diagnostics.ks_plot(curve, 0.01, difference=True).data[1].y
    assert len(drawn) < 1000
    assert np.abs(drawn).max() == (curve["pairwise"] - expected).abs().max()


def test_the_mean_background_accounts_for_the_spikes_credited_to_it():
    result = fit(SHORT, beta=50.0, baseline=Baseline(drift_steps=4, trial_bin=0.25, trial_length=1.0))
    credited = result.responsibilities().groupby("unit")["background"].sum()
    assert mean_background(result) == pytest.approx(credited.to_numpy() / 60, rel=1e-3)


def test_the_map_warns_of_a_high_score_at_a_poor_beta():
    grid = pd.DataFrame({"beta": [2.0, 50.0], "delta": 0.05, "delta_s": [39.0, -7.0], "converged": True})
    trap, sound = (map_reading(grid.assign(log_likelihood=fits), False) for fits in ([-500, 0], [0, -500]))
    assert "β = 50/s, ΔS_cand is −7.0" in trap and "500 nats worse" in trap
    assert "β = 2/s, ΔS_cand is +39.0" in sound and "worse" not in sound


def test_a_bound_is_never_rounded_down():
    assert [rounded_up(gap) for gap in (0.0, 0.001, 0.000141, 1234.5)] == ["0", "0.001", "0.00015", "1300"]
