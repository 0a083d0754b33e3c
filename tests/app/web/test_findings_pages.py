"""The rungs, the grid and the pool, as the page shows them."""

import numpy as np
import pandas as pd
import pytest

from data_loaders.writing import write_csv
from hth_app import demos
from hth_app.definitions import effects
from hth_app.present.tables import as_text
from hth_core import Hyperedge, Recording, measure_effects
from tests.app.definitions.test_agreement import words_of
from tests.truths import long

DRIVES = Hyperedge(("u0", "u1"), ["u2"])


def cells(result):
    table = effects.titled("Effects", result.table)
    return as_text(table.frame, table.formats).iloc[0]


@pytest.fixture
def drawn_from(tmp_path, monkeypatch, open_link):
    monkeypatch.setenv("HTH_DATA_DIR", str(tmp_path))

    def show(recording, **parameters):
        write_csv(recording.select(["u0", "u1", "u2"]), tmp_path / "spikes.csv")
        return open_link(source="data:spikes.csv", drives="u0,u1 u2", beta="50", **parameters)

    return show


def plain(seconds):
    return long.FAMILIES["Hidden input to the pair"](0).draw(seconds).recording


def test_suppression_is_said_and_drawn_beside_its_reversal(drawn_from, drawn):
    words = words_of(drawn_from(quiet := long.suppressed(plain(400), 0, 0.8)))
    assert "That is suppression" in words and "ΔS_cand cannot show suppression" in words
    figure = drawn["Firing around completions of u0 + u1 → u2"].figure
    result = measure_effects(quiet.select(["u0", "u1", "u2"]), [DRIVES], beta=50.0)
    (backward,) = [each for each in figure.data if each.xaxis == "x2" and each.name == "Observed"]
    np.testing.assert_allclose(backward.y, result.response().rates["backward"], rtol=1e-3)
    assert cells(result)["Finding"] == "suppression" and result.table["p_adjusted"].iloc[0] == 1
    assert cells(result)["p, adjusted"] != "1"


def test_the_best_cell_finds_a_late_response_and_pays_for_the_grid(drawn_from):
    app = drawn_from(long.answering(plain(300), 0, "At 40 ms", 0.25))
    app.session_state["hth"].kept["sensitivity-tab"] = "Δ and β"
    best = words_of(app.switch_page("pages/sensitivity.py").run()).partition("delayed by 30 ms. ")[2][:230]
    settings = app.button("best-cell-0").click().run().session_state["hth"].settings
    assert settings.tuned and settings.delay == 0.03 and "That is a response" in best
    assert best in words_of(app.switch_page("pages/evidence.py").run())
    assert "allow for a search over 15 values" in words_of(app)


def test_the_pool_takes_recordings_in_turn_and_no_winner(open_link):
    app = open_link(source="demo:triplet", edge="n03,n06,n09", beta="50", stop="100", units="n03,n06,n09")
    session = app.session_state["hth"]
    session.kept["evidence-tab"] = "Pool recordings"
    app.switch_page("pages/evidence.py").run()

    def add(name, **changes):
        session.settings = type(session.settings)(**vars(session.settings) | changes)
        next(each for each in app.run().text_input if each.label == "Recording" and each.value).set_value(
            name
        )
        return next(each for each in app.button if each.label == "Add my candidates").click().run()

    assert "Fewer than two" in words_of(add("first"))
    assert "Fewer than two" in words_of(add("the same spikes again"))
    assert "Across 2 recordings" in words_of(add("second", start=100.0, stop=200.0))
    assert "picked for its size" in add("third", start=200.0, stop=300.0, from_data=True).error[0].value


def test_tables_give_words_where_a_number_would_mislead():
    first = np.arange(1, 100, 0.5)
    clocks = Recording.from_trains({"a": first, "b": first + 0.005, "c": first + 0.012}, 0, 101)
    jitter = np.random.default_rng(0)
    pairs = np.sort(jitter.uniform(0, 400, 150))
    alone = [np.sort(np.r_[pairs + lag, jitter.uniform(0, 400, 400)]) for lag in (0, 0.005)]
    relay = Recording.from_trains(
        {"a": alone[0], "b": alone[1], "c": pairs + jitter.uniform(0.007, 0.02, 150)}
    )
    row = cells(measure_effects(relay, [Hyperedge(("a", "b"), ["c"])], beta=50.0))
    assert row["Excess (%)"] == "–" and 0.7 < float(row["Spikes a completion"]) < 1.3
    assert row["Finding"] == "response"
    assert cells(measure_effects(demos.demo(), [demos.TRIPLET], beta=50.0))["p, adjusted"] == "< 0.0001"
    row = cells(measure_effects(clocks.select(stop=3), [("a", "b")], beta=50.0))
    assert (row["Finding"], row["p, adjusted"]) == ("not testable", "–")
    assert as_text(pd.DataFrame({"x": [-0.3, -0.6]}), {"x": "%+.0f"})["x"].tolist() == ["+0", "-1"]
