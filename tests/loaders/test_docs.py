"""The examples in the pages on data run as written."""

import re
from types import ModuleType

from data_loaders import catalogue, load
from tests.conftest import ROOT
from tests.loaders.writers import plain


def first_example(page):
    module = ModuleType("example")
    text = (ROOT / "docs" / page).read_text(encoding="utf-8")
    exec(re.search(r"(?s)```python\n(.*?)```", text)[1], vars(module))
    return module


def test_loading(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert plain(first_example("data.md").recording) == {"007": [0.5, 1.5], "NA": [0.75]}


def test_a_new_format_is_one_module(saved, monkeypatch):
    monkeypatch.setattr(catalogue, "FORMATS", (first_example("adding-a-format.md"), *catalogue.FORMATS))
    assert plain(load(saved('{"a": [500, 1500]}', "rat.spikes.json"))) == {"a": [0.5, 1.5]}
