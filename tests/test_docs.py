"""The docs' examples run as written, and their links lead somewhere."""

import re
import shlex
import shutil

import pytest

from hth_app.cli import main
from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
# It shows a module to add to the package, and has its own test among the loaders'.
FRAGMENTS = {"adding-a-format.md"}


def examples(page):
    found = []
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE):
        lines = block.replace("\\\n", " ").splitlines() if language in ("bash", "sh") else []
        found += [
            shlex.split(line, comments=True)[1:] for line in lines if re.match(r"hth (?!serve)[a-z]", line)
        ]
        found += [block] if language == "python" and page.name not in FRAGMENTS else []
    return found


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_examples_run(page, data, tmp_path, monkeypatch, capsys):
    (tmp_path / "data").symlink_to(data.resolve())
    shutil.copy(ROOT / "tests/release/version-1.hth.json", tmp_path / "analysis.hth.json")
    monkeypatch.chdir(tmp_path)
    names = {}
    for example in examples(page):
        if isinstance(example, str):
            assert not re.search(r"(from|import) (hth_core|hth_app|data_loaders)\.", example), "not public"
            exec(example, names)
        else:
            assert main(example) == 0, capsys.readouterr().err
    assert capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`]*`", "", page.read_text(), flags=re.DOTALL)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles]
