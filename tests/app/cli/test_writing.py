"""No command writes over an input, and a failed write leaves the old file whole."""

import errno
import json
import os

import numpy as np
import pytest

from tests.release.surface import SAVED

SPIKES = "time,unit\n" + "".join(f"{n / 7:.4f},{'abc'[n % 3]}\n" for n in range(1, 400))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    for name in ("session", "phy", "pvc/spike_data", "pvc/stimulus_data", "served"):
        (tmp_path / name).mkdir(parents=True)
    for name in ("spikes.csv", "session/a.csv", "outside.csv", "served/far.csv"):
        (tmp_path / name).write_text(SPIKES)
    for name in ("rat.res.1", "rat.clu.1", "rat.xml", "phy/params.py", "phy/cluster_group.tsv"):
        (tmp_path / name).write_text("1\n")
    for name in ("pvc/spike_data/t00.spk", "pvc/stimulus_data/sweeps.din"):
        (tmp_path / name).write_bytes(bytes(16))
    np.save(tmp_path / "phy/spike_times.npy", np.arange(9))
    (tmp_path / "soft.csv").symlink_to("spikes.csv")
    (tmp_path / "hard.csv").hardlink_to(tmp_path / "spikes.csv")
    (tmp_path / "session/linked.csv").symlink_to("../outside.csv")
    (tmp_path / "alias").symlink_to("session")
    document = json.loads(SAVED.read_text()) | {"settings": {"beta": 5.0}}
    for name, path in (("a.json", "spikes.csv"), ("far.json", "far.csv"), ("folder.json", "session")):
        document["recording"]["source"] = {"kind": "data", "path": path, "options": {}}
        (tmp_path / name).write_text(json.dumps(document))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("HTH_DATA_DIR", str(tmp_path / "served"))
    return tmp_path


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    "arguments",
    [
        "a.json -o a.json",
        "a.json -o spikes.csv",
        "a.json -o session/../spikes.csv",
        "a.json -o soft.csv",
        "a.json -o hard.csv",
        "a.json demo:triplet -o spikes.csv",
        "far.json -o served/far.csv",
        "folder.json -o alias/a.csv",
        "far.json ~/spikes.csv -o spikes.csv",
        "far.json soft.csv -o hard.csv",
        "far.json alias -o session/a.csv",
        "far.json session -o outside.csv",
        "far.json . -o session/a.csv",
        "far.json rat.res.1 -o rat.clu.1",
        "far.json rat.xml -o rat.res.1",
        "far.json phy/spike_times.npy -o phy/cluster_group.tsv",
        "far.json pvc/spike_data -o pvc/stimulus_data/sweeps.din",
        "far.json pvc/spike_data/t00.spk -o pvc/stimulus_data/sweeps.din",
    ],
)
def test_an_input_is_never_overwritten(arguments, folder, hth):
    before = contents(folder)
    status, _, notes = hth("run", *arguments.split())
    assert status == 2 and "would overwrite" in notes
    assert contents(folder) == before


@pytest.mark.parametrize("command", ["run a.json", "simulate --duration 2"])
def test_an_old_output_is_replaced_whole_or_not_at_all(command, folder, hth, monkeypatch):
    def full_disk(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    (folder / "old.csv").write_text("old")
    (folder / "old.csv").chmod(0o640)
    (folder / "out.csv").symlink_to("old.csv")
    before = contents(folder)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        status, _, notes = hth(*command.split(), "-o", "out.csv")
    assert status == 2 and "No space left" in notes
    assert contents(folder) == before

    assert hth(*command.split(), "-o", "out.csv")[0] == 0
    assert (folder / "out.csv").is_symlink() and (folder / "old.csv").stat().st_mode & 0o777 == 0o640
    assert (folder / "old.csv").read_text().startswith(("path,", "time"))
    assert contents(folder).keys() == before.keys()
