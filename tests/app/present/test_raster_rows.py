"""Rows, trial marks and tails of the raster, and the raster by trial."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

from hth_app.present.aligned import AroundTrials
from hth_app.present.figures import aligned, style
from hth_app.present.figures.raster import Raster
from hth_app.present.figures.rows import sort_keys, sorted_units
from hth_app.present.raster import raster_chart
from hth_core import Recording, Trials, fit

MARKED = ("u7", "u8", "u201")


@pytest.fixture(scope="module")
def wide():
    rng = np.random.default_rng(0)
    trains = {f"u{n}": np.sort(rng.uniform(0, 20, 20 + n // 3)) for n in range(300)}
    facts = {f"u{n}": {"depth": (7 * n) % 300, "shank": f"s{n % 12}"} for n in range(1, 300)}
    trials = Trials([(2, 5), (6, 9), (12, 15)], ["<b>", "10", "9"])
    return Recording.from_trains(trains, 0, 20, metadata=facts, trials=trials)


def labels_drawn(figure):
    axis = figure.to_plotly_json()["layout"]["yaxis"]
    return {re.sub("<.*?>", "", name): y for name, y in zip(axis["ticktext"], axis["tickvals"], strict=True)}


@pytest.mark.parametrize("key", ["rate", "depth"])
def test_marked_units_are_labelled_apart_and_every_spike_is_in_its_units_row(wide, key):
    raster = Raster(wide, 0.0, 5.0, units=sorted_units(wide, key), marked=MARKED)
    figure = raster.figure()
    named = labels_drawn(figure)
    assert set(MARKED) < set(named) and np.diff(list(named.values())).min() * raster.rows.step >= 13.9
    assert all(raster.rows.label_at(y) == name for name, y in named.items())
    (path,) = (shape["path"] for shape in figure.layout.shapes if shape["line"]["color"] == style.BACKGROUND)
    marks = np.array(re.findall(r"M([\d.]+),(-?[\d.]+)V([\d.]+)", path), dtype=float)
    units = np.array([raster.rows.label_at(y) for y in marks[:, 1:].mean(axis=1)])
    for label, train in wide.trains.items():
        assert marks[units == label, 0] == pytest.approx(train[train <= 5], abs=1e-3)


def test_density_follows_the_rows(wide):
    raster = Raster(wide, 0.0, 20.0, units=sorted_units(wide, "depth"), marked=MARKED)
    (image,) = raster.figure().to_plotly_json()["layout"]["images"]
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(image["source"].split(",")[1]))))
    assert len(pixels) == image["sizey"] > 300
    for y, row in enumerate(pixels):
        counts = np.histogram(wide.trains[raster.rows.label_at(y)], np.linspace(0, 20, len(row) + 1))[0]
        assert np.array_equal(row[:, 3] > 0, counts > 0)


def test_units_sort_by_rate_number_or_name_with_blanks_last(wide):
    assert sort_keys(wide) == ["rate", "depth", "shank"]
    assert sorted_units(wide, "rate")[0] == "u297"
    assert sorted_units(wide, "depth")[::299] == ("u43", "u0")
    shanks = [wide.metadata[unit]["shank"] for unit in sorted_units(wide, "shank")[:-1]]
    assert list(dict.fromkeys(shanks)) == [f"s{n}" for n in range(12)]


def test_trials_in_view_are_marked_and_named(wide):
    chart = raster_chart(Raster(wide, 3.0, 10.0), None)
    (names,) = (trace for trace in chart.figure.data if trace["mode"] == "text")
    assert list(names["text"]) == ["&lt;b&gt;", "10"] and list(names["x"]) == [4.0, 7.5]
    assert "trials" in chart.caption and "trials" not in raster_chart(Raster(wide, 16.0, 20.0), None).caption


@pytest.mark.parametrize(("burst", "is_dotted"), [(3, True), (12, False)])
def test_dotted_tails_go_when_many_would_overlap(burst, is_dotted):
    recording = Recording.from_trains({"a": [1.0], "b": 1.001 + 0.001 * np.arange(burst)}, 0, 2)
    chart = raster_chart(Raster(recording, 0.0, 2.0), fit(recording, ("a", "b"), beta=20.0))
    traces = chart.figure.to_plotly_json()["data"]
    assert any(trace.get("line", {}).get("dash") == "dot" for trace in traces) == is_dotted
    assert ("dotted" in chart.caption) == is_dotted


def test_a_groups_completions_are_aligned_by_condition(wide, monkeypatch):
    group, delta = ("u298", "u299"), 0.1
    times = fit(wide.select(group), group, beta=10.0, delta=delta).completions(group)
    around = AroundTrials(wide, group, delta)
    assert list(around.rates.columns) == ["9", "10", "<b>"]
    for row, start in enumerate((12, 6, 2)):
        expected = times[(times >= start - 0.75) & (times < start + 3)] - start
        assert around.aligned.lags[around.aligned.rows == row] == pytest.approx(expected)
    assert labels_drawn(around.raster().figure) == {"9": 0, "10": 1, "&lt;b&gt;": 2}
    monkeypatch.setattr(aligned, "MOST_MARKS", 5)
    chart = around.raster()
    cells = chart.figure.data[0]
    inside = np.asarray(cells["x"][:-1]) > -1e-9
    total = np.nansum(np.asarray(cells["z"])[:, inside]) * np.diff(cells["x"])[0]
    assert "shaded by rate" in chart.caption and total == pytest.approx((around.aligned.lags >= 0).sum())
