"""`plot` draws each result's own numbers, as the page does."""

import pickle
import subprocess
import sys

import numpy as np
import pytest

import hth_core as core
from hth_app import demo, plot
from hth_app.demos import TRIPLET
from hth_app.share.plotting import CHARTS
from hth_core import InputError
from hth_core.studies import run_study

PAIR = TRIPLET[:2]
OPTIONS = {(core.Recording, name): {"unit": "n03"} for name in ("intervals", "correlogram")}


@pytest.fixture(scope="module")
def made():
    recording = demo().select([*TRIPLET, "n01"], stop=60.0)
    result = core.fit(recording, [TRIPLET, PAIR], beta=50.0)
    return {
        "recording": recording,
        "fit": result,
        "model": result.model,
        "windows": core.score_windows(recording, [TRIPLET], window=20.0, beta=50.0),
        "intervals": core.weight_intervals(result),
        "rescaled": core.goodness_of_fit(result),
        "map": core.sweep(result, betas=[20, 50], deltas=[0.01, 0.02]),
        "betas": core.sweep(result, betas=[20, 50]),
        "deltas": core.sweep(result, deltas=[0.01, 0.02]),
        "path": core.penalty_path(result, [0.1, 1.0]),
        "rivals": core.compare_third_order(result),
        "cp": core.fit_cp(result, 1, restarts=1),
        "ranks": core.compare_ranks(result, [1], restarts=1),
        "scan": core.scan(recording, beta=50.0, top=3),
        "evidence": core.weigh_evidence(recording, [TRIPLET, PAIR], beta=50.0, surrogates=4),
        "study": run_study("syn05", replicates=2),
    }


def test_every_chart_is_drawn_for_some_result(made):
    drawn = set()
    for result in made.values():
        assert plot(result).data
        for name in CHARTS[type(result)]:
            options = OPTIONS.get((type(result), name), {})
            try:
                figure = plot(result, name, **options)
            except InputError as error:
                assert isinstance(result, core.Sweep) and "does not apply" in str(error)
            else:
                assert figure.data and figure.layout.title.text and f"`{name}`" in plot.__doc__
                drawn.add((type(result), name))
    assert drawn == {(type(each), name) for each in made.values() for name in CHARTS[type(each)]}


def test_figures_hold_the_results_numbers(made):
    assert np.array_equal(plot(made["windows"]).data[0].y, made["windows"].table["delta_s"])
    assert np.array_equal(plot(made["intervals"]).data[0].x, made["intervals"].table["weight"])
    assert np.array_equal(plot(made["deltas"]).data[-1].y, made["deltas"].table["delta_s"])
    assert np.array_equal(plot(made["path"]).data[1].y, made["path"].weights["n03 + n06"])
    assert plot(made["fit"], start=10, stop=12).layout.xaxis.range == (10, 12)
    for candidate in (PAIR[::-1], "n03 + n06"):
        figure = plot(made["evidence"], "controls", candidate=candidate)
        assert np.array_equal(figure.data[0].y, made["evidence"].gains.loc["n03 + n06"])


def test_a_figure_can_be_changed_and_kept_like_any_other(made):
    figure = pickle.loads(pickle.dumps(plot(made["fit"], "by_unit").update_layout(xaxis_title="Cell")))
    assert figure.layout.xaxis.title.text == "Cell"


def test_a_figure_says_when_its_fit_fell_short(made):
    with pytest.warns(core.ConvergenceWarning):
        short = made["fit"].refit(method="em", max_steps=1)
    assert "NOT converged" in plot(short, "by_unit").layout.title.text
    assert "converged" not in plot(made["fit"], "by_unit").layout.title.text


@pytest.mark.parametrize(
    ("result", "chart", "options", "message"),
    [
        ("fit", "rastr", {}, "Choose from: raster"),
        ("fit", None, {"unit": "n03"}, r"no option 'unit'.*raster \(start, stop\)"),
        ("fit", None, {"start": 70}, "between 0 and 60 s"),
        ("recording", "intervals", {}, "Name it"),
        ("rescaled", "ks", {"unit": "n3"}, "Closest: .*n03"),
        ("ranks", None, {"rank": 2}, "not fitted"),
        ("evidence", None, {"candidate": ("n01", "n03")}, "not a candidate"),
        (None, None, {}, "Give a recording or a result"),
    ],
)
def test_mistakes_name_a_remedy(made, result, chart, options, message):
    with pytest.raises(InputError, match=message):
        plot(made.get(result), chart, **options)


def test_analyses_and_demos_load_without_plotly():
    code = "import sys, hth_core; from hth_app import demo; sys.exit('plotly' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
