"""Analyses that commit 24319e0 saved, on recordings that the loaders have since become stricter about."""

import json
from pathlib import Path

import pytest
from streamlit.testing.v1 import AppTest

from hth_app.analysis.sources import DATA_DIR_VARIABLE
from hth_app.cli import main
from hth_app.share.saved import Saved
from hth_app.web.ui import asking
from hth_app.web.ui.state import Request
from tests.conftest import ROOT
from tests.release import old_inputs

SAVED = json.loads(Path(__file__).with_name("version-1-readings.json").read_text(encoding="utf-8"))
WARNINGS = {
    "demo": "does not apply",
    "rate": "does not apply",
    "slow": "none in bursts",
    "segments": "trials of one neuron",
    "merged": "area",
    "short": "as short as a trial",
    "axis": "evenly spaced",
    "tone": "now in doubt",
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(DATA_DIR_VARIABLE, str(tmp_path))
    monkeypatch.setattr(asking, "PATIENCE_SECONDS", 120)
    old_inputs.write(tmp_path)
    (tmp_path / "others").mkdir()
    old_inputs.write(tmp_path / "others", seed=1)
    return tmp_path


@pytest.fixture
def run(folder, capsys):
    def rows_and_notes(document, *arguments):
        (folder / "a.hth.json").write_text(json.dumps(document))
        main(["run", str(folder / "a.hth.json"), *map(str, arguments), "--json"])
        printed, notes = capsys.readouterr()
        return json.loads(printed)["rows"] if printed else [], notes

    return rows_and_notes


def page(**link):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update(link)
    return app.run()


@pytest.mark.parametrize("case", WARNINGS)
def test_it_runs_with_its_saved_numbers_and_a_warning(run, case):
    (row,), notes = run(SAVED[case])
    assert row["same_data"] and WARNINGS[case] in notes and "differs" not in notes
    assert row["log_likelihood"] == pytest.approx(SAVED[case]["results"]["log_likelihood"], abs=0.01)
    assert ("now in doubt" in notes) == (case not in ("demo", "rate"))


def test_the_page_opens_each_with_no_question():
    app = page(source="data:tone.csv", beta="20")
    for case in ("demo", "rate", "segments", "axis"):
        session, saved = app.session_state["hth"], Saved.from_json(json.dumps(SAVED[case]).encode())
        session.notices, session.request = [], Request(saved.source, saved.settings, saved=saved)
        app.run()
        assert not app.exception and not app.error and session.loaded.digest == saved.digest
        assert WARNINGS[case] in app.warning[0].value and "the same as when" in app.toast[0].value


@pytest.mark.parametrize("case", ["slow", "segments", "merged", "short", "axis"])
@pytest.mark.parametrize("version", [1, 2])
def test_the_guard_stands_for_other_recordings_of_the_same_name(run, folder, case, version):
    document = json.loads(json.dumps(SAVED[case])) | {"version": version}
    source = document["recording"]["source"]
    source["options"] |= {"read_anyway": True} if version == 2 else {}
    (own, other), _ = run(document, folder / source["path"], folder / "others" / source["path"])
    assert own["same_data"] and not own["error"]
    assert WARNINGS[case] in other["error"] and other["spikes"] is None


def test_a_misreading_that_is_now_put_right_is_other_data(run):
    (row,), notes = run(SAVED["stimulus"])
    assert (row["same_data"], row["spikes"]) == (False, 180) and "not the spikes" in notes


def test_an_option_given_today_is_still_refused(run):
    rows, notes = run(SAVED["rate"], "--condition-column", "kind")
    assert not rows and "does not apply" in notes


@pytest.mark.parametrize("source", ["demo:triplet", "data:plain.csv"])
def test_a_link_loses_an_option_that_does_not_apply(source):
    session = page(source=source, beta="20", stop="20", **{"trial-duration": "2"}).session_state["hth"]
    assert not session.request and not session.source.keywords and source.endswith(session.source.path)
    assert "--trial-duration" in session.notices[0]
