import numpy as np
import pytest

from data_loaders.writing import write_csv
from hth_app import demo, demos
from hth_app.analysis.selection import Analysis
from hth_app.analysis.settings import Settings
from hth_app.analysis.sources import Source
from hth_app.definitions import caveats
from hth_app.definitions.definition import Work
from hth_app.share.saved import Saved
from hth_core import Model, Recording

SHORT = demo().select([*demos.TRIPLET, "n01"], stop=60.0)
QUICK = {"test": ["--surrogates", "3"], "check cp": ["--cp-ranks", "1", "--cp-starts", "1"]}
FITS = ["fit", "scan", "test", "check weights", "check sweep", "check penalty", "check cp"]


def notes_of(hth_json, command, path, edge, *flags):
    groups = [] if command == "scan" else ["--edge", edge]
    return " ".join(hth_json(*command.split(), path, *groups, *QUICK.get(command, []), *flags)["notes"])


@pytest.mark.parametrize("command", FITS)
def test_an_explosive_fit_is_flagged(command, hth_json, tmp_path):
    times = np.log(np.arange(2, 200))
    write_csv(Recording.from_trains({"a": times, "b": times + 0.0013}), tmp_path / "a.csv")
    assert "explosive" in notes_of(
        hth_json, command, tmp_path / "a.csv", "a,b", "--beta", 1, "--baseline", "paper"
    )


@pytest.mark.parametrize("command", [*FITS, "windows"])
def test_a_thin_group_is_flagged_and_a_sound_fit_is_not(command, hth_json, tmp_path):
    write_csv(SHORT, tmp_path / "a.csv")
    notes = notes_of(hth_json, command, tmp_path / "a.csv", "n01,n03", "--beta", 50, "--delta", 0.002)
    assert "Fewer than 30 completions" in notes
    assert not any(words in notes for words in ("explosive", "fits better", "shared within", "Not converged"))


@pytest.mark.parametrize(("beta", "warned"), [(5.0, True), (50.0, False)])
def test_a_saved_analysis_is_run_with_its_caveats(beta, warned, hth, hth_json, tmp_path):
    analysis = Analysis.of(
        Source("demo", "triplet"), demo(), Settings(candidates=(demos.TRIPLET,), beta=beta)
    )
    (tmp_path / "a.json").write_text(Saved.of(analysis, analysis.fit()).to_json())
    assert ("fits better near β = 50/s" in hth("run", tmp_path / "a.json")[2]) == warned
    assert ("fits better near β = 50/s" in " ".join(hth_json("run", tmp_path / "a.json")["notes"])) == warned


@pytest.mark.parametrize("command", ["windows", "check candidate-sets"])
@pytest.mark.parametrize(("beta", "warned"), [(20, True), (50, False)])
def test_positive_windows_at_a_poor_beta_are_flagged(command, beta, warned, hth_json):
    found = hth_json(
        *command.split(), "demo:triplet", "--edge", ",".join(demos.TRIPLET), "--beta", beta, "--window", 150
    )
    assert found["rows"][0]["delta_s"] > 0
    assert ("fits better near β = 50/s" in " ".join(found["notes"])) == warned


def test_shared_spikes_count_only_within_a_group_and_only_its_units_are_checked(monkeypatch):
    recording = Recording.from_trains({**SHORT.trains, "twin": SHORT.trains["n01"] + 1e-4})
    analysis, checked, check = (
        Analysis.of(Source("demo", "x"), recording, Settings()),
        [],
        caveats.check_soundness,
    )
    monkeypatch.setattr(
        caveats, "check_soundness", lambda some, **_: checked.append(some.labels) or check(some)
    )
    assert caveats.shared_spikes(analysis, [("n01", "n03"), ("n03", "twin")], Work()) == []
    (warning,) = caveats.shared_spikes(analysis, [("n01", "n03", "twin"), ("n01", "n03")], Work())
    assert warning.endswith("Distrust n01 + n03 + twin.")
    assert checked == [("n01", "n03", "twin")] * 2


@pytest.mark.parametrize("seed", range(20))
def test_explosive_means_a_spectral_radius_of_one_or_more(seed):
    rng = np.random.default_rng(seed)
    alpha = rng.exponential(size=(6, 6)) * (rng.random((6, 6)) < 0.4) + np.diag(rng.random(6))
    radius = rng.choice([0.5, 0.97, 0.999, 1.001, 1.5])
    alpha *= radius / np.abs(np.linalg.eigvals(alpha)).max()
    assert bool(caveats.explosive(Model(tuple("abcdef"), mu=1.0, alpha=alpha, beta=1.0))) == (radius > 1)
