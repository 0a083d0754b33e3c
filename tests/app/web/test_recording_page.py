"""The Recording page, without a browser."""

import numpy as np
import pandas as pd
import pytest
from streamlit.testing.v1 import AppTest

from hth_app.analysis.sources import DATA_DIR_VARIABLE
from tests.conftest import ROOT


@pytest.fixture
def page(tmp_path, monkeypatch):
    """Two good units, and a multi-unit that copies one of them. Times restart in each of four trials."""
    rng = np.random.default_rng(0)
    first, second = (np.cumsum(0.003 + rng.exponential(0.1, 300)) for _ in range(2))
    units = [("007", first, "good", 5.0), ("*b*", second, "good", 2.0), ("copy", first + 1e-4, "mua", 1.0)]
    table = pd.concat(
        pd.DataFrame({"time": times % 10, "unit": unit, "trial": times // 10, "quality": quality, "snr": snr})
        for unit, times, quality, snr in units
    )
    table.to_csv(tmp_path / "rat.csv", index=False)
    monkeypatch.setenv(DATA_DIR_VARIABLE, str(tmp_path))
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update({"source": "data:rat.csv", "trial-duration": "10", "beta": "20"})
    app.run().switch_page("pages/recording.py").run()
    assert not app.error and not app.exception
    return app


def labelled(widgets, start):
    return next(widget for widget in widgets if widget.label.startswith(start))


def sharing_warnings(app):
    return [warning.value for warning in app.warning if "shared within" in warning.value]


def test_metadata_filters_the_analysed_units_and_the_warning_follows(page):
    units, pairs, trials = (frame.value for frame in page.dataframe)
    assert units.set_index("unit")["quality"].to_dict() == {"007": "good", "*b*": "good", "copy": "mua"}
    assert pairs[["first", "second"]].to_numpy().tolist() == [["007", "copy"]]
    assert trials[["trials", "seconds", "spikes"]].to_numpy().tolist() == [[4, 40, 900]]
    assert "007 with copy" in sharing_warnings(page)[0]

    labelled(page.multiselect, "Filter by").set_value(["quality", "snr"]).run()
    labelled(page.multiselect, "quality").set_value(["good"]).run()
    labelled(page.button, "Analyse these 2").click().run()
    assert set(page.session_state["hth"].settings.units) == {"007", "*b*"}
    assert not sharing_warnings(page)

    labelled(page.number_input, "snr, at least").set_value(3.0).run()
    labelled(page.button, "Analyse these 1").click().run()
    assert page.session_state["hth"].settings.units == ("007",)
    assert not page.error and not page.exception

    labelled(page.button, "Analyse all 3").click().run()
    assert sharing_warnings(page)


def test_good_units_are_one_click_and_rows_can_be_ticked(page):
    session = page.session_state["hth"]
    labelled(page.sidebar.toggle, "Only the 2 good units").set_value(True).run()
    assert set(session.settings.units) == {"007", "*b*"}
    table = page.dataframe[0]
    rows = [list(table.value["unit"]).index(unit) for unit in ("007", "copy")]
    page.session_state[table.key] = {"selection": {"rows": rows}}
    button = labelled(page.run().button, "Analyse the 2 ticked")
    page.session_state[table.key] = {"selection": {"rows": rows}}
    button.click().run()
    assert set(session.settings.units) == {"007", "copy"} and not page.sidebar.toggle("good").value


def test_the_psth_is_of_the_chosen_unit(page, drawn):
    page.selectbox("aligned").set_value("Unit *b*").run()
    assert drawn["Trial by trial"].caption.startswith("300 spikes of unit *b* in 4 trials")
    (line,) = drawn["PSTH by condition"].figure.data
    assert np.mean(line["y"]) == pytest.approx(300 / 40)
