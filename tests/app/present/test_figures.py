"""What the charts draw is what the fit says."""

import base64
import io
import re

import numpy as np
import pytest
from PIL import Image

from hth_app import demo, demos
from hth_app.present import text
from hth_app.present.figures import shares, style
from hth_app.present.figures.anchors import with_anchor_lanes
from hth_app.present.figures.raster import Raster
from hth_core import Recording, fit


@pytest.fixture(scope="module")
def result():
    return fit(demo(), [demos.TRIPLET, ("n01", "n03")], beta=50.0)


def by_source(table):
    sums = {"pairwise": table.filter(like="from "), "hyperedge": table.filter(like="edge ")}
    return table[["background"]].assign(**{name: part.sum(axis=1) for name, part in sums.items()})


def test_each_spike_is_drawn_once_in_its_likeliest_sources_colour(result):
    table = result.responsibilities(100.0, 130.0)
    colours = by_source(table).idxmax(axis=1).map(style.SOURCE_COLOURS)
    expected = sorted(zip(table["unit"].map(result.recording.index), table["time"], colours, strict=True))
    layout = (
        Raster(result.recording, 100.0, 130.0, result.attribution.shares).figure().to_plotly_json()["layout"]
    )
    drawn = sorted(
        (round(float(row) + 0.4), float(time), shape["line"]["color"])
        for shape in layout["shapes"]
        for time, row in re.findall(r"M([\d.]+),(-?[\d.]+)V", shape["path"])
    )
    assert [row for row, _, _ in drawn] == [row for row, _, _ in expected]
    assert np.allclose(
        [time for _, time, _ in drawn], [time for _, time, _ in expected], atol=30 / 1e4, rtol=0
    )
    assert sorted((row, colour) for row, _, colour in drawn) == sorted((row, c) for row, _, c in expected)


def test_density_is_labelled_and_loses_no_spike(result):
    raster = Raster(result.recording, 0.0, 300.0, result.attribution.shares)
    layout = raster.figure().to_plotly_json()["layout"]
    pixels = np.array(Image.open(io.BytesIO(base64.b64decode(layout["images"][0]["source"].split(",")[1]))))
    edges = np.linspace(0, 300, pixels.shape[1] + 1) + 1e-9
    counts = np.array([np.histogram(train, edges)[0] for train in result.recording.trains.values()])
    assert np.array_equal(pixels[..., 3] > 0, counts > 0)
    assert "Density" in layout["annotations"][0]["text"]
    assert "21,100" in raster.description


def test_the_anchor_curve_is_the_most_recent_completion_decayed(result):
    figure, _ = with_anchor_lanes(Raster(result.recording, 0.0, 9.0).figure(), result, 0.0, 9.0)
    curve = next(trace for trace in figure.data if trace["fill"] == "toself")
    times, levels = np.array(curve["x"]), (np.array(curve["y"]) - 1) / 0.82
    completions = result.completions(demos.TRIPLET)
    inside = (
        (np.diff(times, prepend=0) > 1e-9) & (levels > 0) & ~np.isin(times.round(9), completions.round(9))
    )
    ages = [time - completions[completions < time].max() for time in times[inside]]
    assert inside.sum() > 100
    assert np.allclose(levels[inside], np.exp(-50 * np.array(ages)), atol=1e-5)


def test_the_breakdowns_add_up_the_per_spike_table():
    trains = {label: train[train % 100 < 60] for label, train in demo().trains.items()}
    recording = Recording.from_trains(trains | {"silent": []}, segments=[(0, 60), (100, 160), (200, 260)])
    result = fit(recording, [demos.TRIPLET], beta=50.0)
    table = result.responsibilities()
    sources = by_source(table)
    assert np.allclose(shares.by_unit_table(result).iloc[:-1], sources.groupby(table["unit"]).sum())
    members = sources["hyperedge"].groupby(table["unit"]).mean()[list(demos.TRIPLET)]
    assert np.allclose(shares.by_edge_table(result)["share"], members)
    rates = shares.over_time_table(result)
    # The 24th bin of 2.6 s runs from 59.8 s, so only 0.2 s of it were observed.
    assert np.allclose(rates.iloc[23], sources[table["time"].between(59.8, 62.4)].sum() / 0.2)
    assert rates.iloc[30].isna().all()


@pytest.mark.parametrize(
    ("elapsed", "fraction", "words"),
    [(2, 0.2, ""), (30, 0.0, ""), (30, 0.9, ""), (30, 0.5, "about 30 s left"), (60, 0.2, "about 4 min left")],
)
def test_a_long_wait_says_how_much_is_left(elapsed, fraction, words):
    assert text.time_left(elapsed, fraction) == words
