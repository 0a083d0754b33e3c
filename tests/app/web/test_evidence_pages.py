import json
from dataclasses import replace

import pytest
from streamlit.testing.v1 import AppTest

from hth_app.cli import main
from hth_app.demos import TRIPLET
from tests.conftest import ROOT

SMALL = {"units": "n01,n03,n06,n09", "stop": "120", "beta": "50"}
DEMO = ["demo:triplet", *(f"--{name}={value}" for name, value in SMALL.items())]
EDGE = ",".join(TRIPLET)


def printed(capsys, *arguments):
    assert main([*arguments, "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_scan_lists_the_planted_triplet_first(capsys):
    found = printed(capsys, "scan", *DEMO, "--top=3")
    assert [len(found["candidates"]), found["groups"], found["baseline"]] == [3, 11, "paper"]
    assert found["candidates"][0]["members"] == list(TRIPLET)


def test_a_chosen_group_is_tested_against_the_whole_search(capsys):
    command = ["test", *DEMO, "--surrogates=19", f"--edge={EDGE}"]
    fixed, chosen = printed(capsys, *command), printed(capsys, *command, f"--chosen={EDGE}")
    assert (fixed["groups"], chosen["groups"], fixed["baseline"]) == (1, 11, "strong")
    assert fixed["candidates"][0]["p_adjusted"] == 0.05
    assert main(command) == 0
    assert "Not ruled out" in " ".join(capsys.readouterr().out.split())


def test_a_miss_at_a_poor_beta_names_the_better_one(capsys):
    command = ["test", *DEMO, "--surrogates=19", "--edge=n01,n03"]
    for beta, warned in (("2", True), ("50", False)):
        notes = printed(capsys, *command, f"--beta={beta}")["notes"]
        assert any("fits better near β = 50/s" in note for note in notes) == warned


@pytest.mark.parametrize(
    ("flag", "message"),
    [
        ("--surrogates=0", "at least 1"),
        ("--trial-length=500", "does not repeat"),
        ("--chosen=n01,n03", "--edge"),
    ],
)
def test_bad_options(capsys, flag, message):
    assert main(["test", *DEMO, flag]) == 2
    assert message in capsys.readouterr().err


def visit(page):
    app = AppTest.from_file(str(ROOT / "app.py"), default_timeout=120)
    app.query_params.update(SMALL | {"source": "demo:triplet"})
    session = app.run().session_state["hth"]
    session.settings = replace(session.settings, candidates=())
    return app.switch_page(f"pages/{page}.py").run()


def words(app):
    assert not app.exception and not app.error
    return " ".join(element.value for element in [*app.markdown, *app.caption, *app.warning]).replace(
        "\\", ""
    )


def run_the_test(app):
    app.switch_page("pages/evidence.py").run()
    app.number_input("setting-surrogates").set_value(19).run()
    return next(button for button in app.button if button.label == "Run the test").click().run()


def test_a_group_added_from_the_scan_is_marked_and_its_test_allows_for_the_search():
    app = visit("candidates")
    assert "n03 + n06 + n09 scores highest" in words(app)
    app.button("add-group").click().run()
    assert app.session_state["hth"].settings.chosen == (TRIPLET,)
    shown = words(run_the_test(app))
    assert "survives the controls" in shown and "allow for 11 groups" in shown


def test_a_group_seen_in_the_scan_counts_as_chosen_when_typed_in_and_fewer_units_are_flagged():
    app = visit("candidates")
    app.multiselect("group").set_value(list(TRIPLET)).run()
    next(button for button in app.sidebar.button if button.label == "Add").click().run()
    assert app.session_state["hth"].settings.chosen == (TRIPLET,)
    app.multiselect("units").set_value(list(TRIPLET)).run()
    shown = words(run_the_test(app))
    assert "allow for 4 groups" in shown and "came from a scan of 4 units" in shown
