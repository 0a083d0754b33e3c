"""benchmarks/estimates.py has the times that these estimates stand for."""

import pytest

from data_loaders import load
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import Settings
from hth_app.analysis.sources import Source
from hth_app.definitions.definition import Work
from hth_app.definitions.readers import READERS
from hth_app.web.ui.asking import ASK_ABOVE_SECONDS


@pytest.mark.parametrize(("path", "asks"), [("nwb", True), ("pvc-3/spont_activity/spike_data_area17", False)])
def test_a_search_of_a_long_recording_asks_first_though_its_units_are_quiet(data, path, asks):
    recording = load(data / path)
    settings = Settings(candidates=(recording.labels[:2],), beta=50.0)
    analysis = READERS.prepared(Analysis.of(Source("data", path), recording, settings))
    assert (READERS.seconds(analysis, Work()) > ASK_ABOVE_SECONDS) == asks
