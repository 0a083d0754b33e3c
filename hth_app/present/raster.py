"""The raster of a stretch of time, with its caption."""

from hth_app.present.figures.anchors import with_anchor_lanes
from hth_app.present.figures.raster import Raster
from hth_app.present.items import Chart
from hth_core import Fit

WITH_ANCHORS = "Spikes and anchors"


def raster_chart(spikes: Raster, result: Fit | None, title: str = WITH_ANCHORS) -> Chart:
    """With a `result`, its candidates get anchor lanes."""
    figure, words, recording = spikes.figure(), [spikes.description], spikes.recording
    if result:
        figure, lanes = with_anchor_lanes(figure, result, spikes.start, spikes.stop)
        words += ["Colour is the likeliest source." if spikes.exact else "Colours mix by share.", lanes]
    if len(recording.segments) > 1 or recording.partly_observed:
        words.append("Shaded time was not observed.")
    return Chart(title, figure, " ".join(filter(None, words)))
