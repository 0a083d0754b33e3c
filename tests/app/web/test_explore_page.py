"""Explore, without a browser."""

import pytest

from hth_app import demo, demos
from hth_app.definitions import costs
from hth_app.web.ui import asking, compute, display
from hth_core import fit
from tests.app.definitions.test_agreement import words_of


def metrics(app):
    return [metric.value for metric in app.metric]


def test_a_slow_recording_shows_spikes_before_any_fit(open_link, monkeypatch):
    monkeypatch.setattr(compute, "NOTICED_SECONDS", 0.0)
    steps, show, run = [], display.show, compute.with_progress

    def record(item, **options):
        if item and item.title == "Spikes and anchors":
            steps.append(("anchor" in item.caption, "Colour" in item.caption))
        return show(item, **options)

    monkeypatch.setattr(display, "show", record)
    monkeypatch.setattr(compute, "with_progress", lambda label, work: steps.append(label) or run(label, work))
    app = open_link(source="demo:triplet", edge=",".join(demos.TRIPLET), stop="41.5")
    bare, lanes, coloured = (False, False), (True, False), (True, True)
    assert steps == [bare, "Finding the best β", "Fitting", lanes, "Fitting", coloured, "Scoring windows"]
    assert metrics(app)[-1] == "Converged" and not app.error


def test_the_first_numbers_and_caveats_are_those_of_the_whole_fit(open_link, monkeypatch):
    monkeypatch.setattr(costs, "pairwise_fit", lambda analysis: 2 * asking.ASK_ABOVE_SECONDS)
    monkeypatch.setattr(costs, "adding_candidates", lambda analysis: 0.0)
    group = ",".join(demos.TRIPLET)
    app = open_link(source="demo:triplet", edge=group, chosen=group, stop="42.5", beta="10")
    early, warnings = metrics(app), [warning.value for warning in app.warning]
    assert early[-1] == "Targets only" and "Chosen by looking" in words_of(app)
    whole = fit(demo().select(stop=42.5), [demos.TRIPLET], beta=10.0)
    assert float(early[0].replace("−", "-")) == pytest.approx(whole.delta_s, abs=0.06)
    app.button("run fit").click().run()
    assert metrics(app) == [*early[:-1], "Converged"]
    assert [warning.value for warning in app.warning] == warnings
