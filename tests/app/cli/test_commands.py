import io

import numpy as np
import pytest

from data_loaders import load
from hth_app import demo, demos
from hth_app.cli import main
from hth_core import fit

TRIPLET = ",".join(demos.TRIPLET)


def test_info_counts_what_is_in_the_file(hth_json, tmp_path):
    (tmp_path / "a.csv").write_text("time,unit\n0.5,007\n1.25,NA\n2.5,007\n")
    found = hth_json("info", tmp_path / "a.csv")
    assert [(unit["label"], unit["spikes"]) for unit in found["units"]] == [("007", 2), ("NA", 1)]
    assert (found["spikes"], found["t_start"], found["t_stop"]) == (3, 0, 2.5)
    assert "last spike" in " ".join(found["notes"])


def test_the_demos_hold_what_they_claim():
    planted, null = (fit(demo(name), [demos.TRIPLET], delta=demos.DELTA) for name in ("triplet", "pairwise"))
    assert planted.beta == null.beta == demos.BETA
    assert planted.edges["weight"].item() == pytest.approx(demos.WEIGHT, rel=0.25)
    assert null.delta_s < 0 < planted.delta_s
    assert all("simulated" in recording.name.lower() for recording in (planted.recording, null.recording))


def test_a_simulated_file_gives_back_its_truth(hth, hth_json, tmp_path):
    arguments = [
        "simulate",
        "--size",
        5,
        "--duration",
        1500,
        "--branching",
        0.4,
        "--edge",
        "0,1",
        "--seed",
        3,
    ]
    assert hth(*arguments, "-o", tmp_path / "a.csv")[0] == 0
    assert hth(*arguments)[1] == (tmp_path / "a.csv").read_text()
    result = fit(load(tmp_path / "a.csv"), [("0", "1")], beta=50.0)
    assert result.edges["weight"].item() == pytest.approx(20, rel=0.15)
    assert result.model.spectral_radius == pytest.approx(0.4, abs=0.05)
    assert np.allclose(result.model.mu, 5, rtol=0.15)


def test_an_unconverged_fit_says_so(hth, hth_json):
    arguments = ["fit", "demo:triplet", "--edge", TRIPLET, "--beta", 50, "--method", "em", "--max-steps", 3]
    status, printed, notes = hth(*arguments)
    assert status == 0
    assert "Not converged" in notes
    assert "has not converged" in printed
    assert hth_json(*arguments)["converged"] is False


def test_an_unscored_window_is_null_with_its_reason(hth_json, tmp_path):
    times = np.r_[np.arange(1, 200) / 20, 30.0]
    (tmp_path / "a.csv").write_text("time,unit\n" + "".join(f"{t},{n % 2}\n" for n, t in enumerate(times)))
    rows = hth_json("windows", tmp_path / "a.csv", "--window", 10, "--edge", "0,1", "--beta", 5)["rows"]
    assert [row["delta_s"] is None for row in rows] == [False, True, True]
    assert "0 spikes" in rows[1]["reason"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("fit nowhere.csv", "Check the path"),
        ("fit demo:tripplet", "Closest: triplet"),
        ("fit demo:triplet --edge n03,n99", "'n99' is not in this recording"),
        ("fit demo:triplet --edge n03", "two or more"),
        ("fit demo:triplet --edge n01,n02 --top-units 3", "choice of units leaves out"),
        ("fit demo:triplet --beta fast", "beta cannot be 'fast'"),
        ("fit demo:triplet --beta nan", "finite"),
        ("fit demo:triplet --delta 0", "greater than 0"),
        ("fit demo:triplet --start 900 --stop 950", "outside the recording"),
        ("fit demo:triplet --trials-only", "no trial marks"),
        ("fit demo:triplet --bet 3", "unrecognized"),
        ("windows demo:triplet --top 1 --edge n01,n02", "only one"),
        ("windows demo:triplet --window 1000 --beta 5", "Choose a length"),
        ("simulate --branching 1.2", "explosive"),
        ("simulate -o nowhere/a.csv", "Choose another path"),
        ("serve --data-dir nowhere", "not a folder"),
        ("serve --port 70000", "between 1 and 65535"),
        ("run nowhere.json", "Check the path"),
        ("dance", "hth --help"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(hth, arguments, words):
    status, printed, notes = hth(*arguments.split())
    assert (status, printed) == (2, "")
    assert words in notes.splitlines()[-1]
    assert "Traceback" not in notes


@pytest.mark.parametrize(("beta", "warned"), [(5, True), (50, False)])
def test_a_positive_score_at_a_poor_beta_gets_a_note(hth_json, beta, warned):
    found = hth_json("fit", "demo:triplet", "--edge", TRIPLET, "--beta", beta)
    assert found["delta_s"] > 0
    assert ("fits better near β = 50/s" in " ".join(found["notes"])) == warned


def test_a_narrow_code_page_does_not_stop_the_output(monkeypatch):
    written = io.BytesIO()
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(written, "cp1252"))
    assert main(["fit", "demo:pairwise", "--beta", "50"]) == 0
    assert "Trigger window Δ" in written.getvalue().decode()
