"""A saved analysis of format version 2, with a target, spans and verdicts, must keep opening whole."""

import json
from pathlib import Path

import pytest

from hth_app.cli import main
from hth_app.share.saved import Saved
from hth_core import Hyperedge

FILE = Path(__file__).with_name("version-2.hth.json")


def test_it_opens_with_its_settings_and_gives_its_numbers(capsys):
    saved = Saved.from_json(FILE.read_bytes())
    assert saved.settings.chosen == (Hyperedge(("n03", "n06"), ["n11"]),)
    assert saved.settings.spans == (("early", 0, 150), ("late", 150, 300))
    assert main(["run", str(FILE), "--json"]) == 0
    printed = capsys.readouterr()
    rows = json.loads(printed.out)["rows"]
    assert "method has changed" in printed.err
    for row, verdict in zip(rows, saved.results["effects"], strict=True):
        assert row["same_data"] and row["delta_s"] == pytest.approx(saved.results["delta_s"], abs=0.01)
        assert (row["targets"], row["outcome"]) == (verdict["targets"], verdict["outcome"])
        # A sounder estimator may move a released number within its interval, and says so.
        assert (
            verdict["low"] < row["excess"] < verdict["high"] and row["low"] < verdict["excess"] < row["high"]
        )
