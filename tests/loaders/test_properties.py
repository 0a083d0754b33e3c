"""Seeded round trips through every format, and damaged files that must fail cleanly."""

import gzip

import numpy as np
import pytest

from data_loaders import load
from data_loaders.writing import write_csv
from hth_core import InputError, Recording
from tests.loaders import writers
from tests.loaders.writers import plain, samples, seconds

every_format = pytest.mark.parametrize("write", writers.ALL, ids=lambda write: write.__name__)


def assert_holds(recording, trains):
    assert [label.removeprefix("ch1#") for label in recording.labels] == list(trains)
    for found, expected in zip(recording.trains.values(), seconds(trains).values(), strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-15, atol=0)


@every_format
@pytest.mark.parametrize("seed", range(4))
def test_round_trip(folder, write, seed):
    trains = samples(seed, units=2 + 3 * seed, spikes=40 - 8 * seed)
    assert_holds(load(write(folder, trains), include_noise=True), trains)


@every_format
@pytest.mark.parametrize("name", ["a.zip", "a.tar.gz"])
def test_round_trip_in_an_archive(folder, write, name):
    pack = writers.zipped if name.endswith("zip") else writers.tarred
    archive = pack(folder.parent / name, writers.members(write(folder, samples())))
    assert_holds(load(archive, include_noise=True), samples())


@pytest.mark.parametrize("write", [writers.long_csv, *writers.BINARY], ids=lambda write: write.__name__)
@pytest.mark.parametrize("pack", [bytes, gzip.compress], ids=["bare", "gzip"])
def test_content_is_recognised_without_an_extension(folder, saved, write, pack):
    assert_holds(load(saved(pack(write(folder, samples()).read_bytes()), "download")), samples())


@pytest.mark.parametrize("seed", range(150))
def test_write_csv_round_trips_any_labels_and_times(tmp_path, seed):
    rng = np.random.default_rng(seed)
    pieces = [*"=+-@'\";,|#%\t\n é1.", "007", "NA", "1.0", "time", "unit", "total", "ms"]
    labels = {"".join(rng.choice(pieces, rng.integers(1, 4))).rstrip() or "a" for _ in range(4)}
    scale = 10.0 ** rng.integers(-2, 7)
    trains = {
        label: scale * rng.random(rng.choice([0, 1, 2, 9]) if n else 3)
        for n, label in enumerate(sorted(labels))
    }
    recording = Recording.from_trains(trains)
    write_csv(recording, tmp_path / "out.csv")
    assert plain(load(tmp_path / "out.csv")) == plain(recording)


def damaged(content, rng):
    content, at = bytearray(content), int(len(content) * rng.random() ** 2)
    match rng.integers(4):
        case 0:
            del content[at:]
        case 1:
            content[at] ^= 1 << rng.integers(8)
        case 2:
            content[at : at + 4] = rng.bytes(4)
        case _:
            del content[at : at + rng.integers(1, 9)]
    return content


def fuzz(source, seed, rounds):
    """How many damaged copies were refused. Any other exception fails the test."""
    rng = np.random.default_rng(seed)
    files = sorted(source.iterdir()) if source.is_dir() else [source]
    refused = 0
    for _ in range(rounds):
        file = files[rng.integers(len(files))]
        original = file.read_bytes()
        file.write_bytes(damaged(original, rng))
        try:
            recording = load(source)
        except InputError as error:
            refused += 1
            assert str(source.parent) not in str(error)
        else:
            assert all((np.diff(t) > 0).all() and np.isfinite(t).all() for t in recording.trains.values())
        file.write_bytes(original)
    return refused


@every_format
def test_damaged_files_load_or_fail_cleanly(folder, write):
    assert fuzz(write(folder, samples()), seed=0, rounds=40) > 0


@pytest.mark.parametrize("name", ["a.zip", "a.tar", "a.tar.gz", "a.tar.bz2", "a.tar.xz"])
def test_a_cut_archive_never_loses_units_unnoticed(folder, name):
    pack = writers.zipped if name.endswith("zip") else writers.tarred
    archive = pack(folder.parent / name, writers.members(writers.pvc3(folder, samples())))
    assert fuzz(archive, seed=0, rounds=20) > 0
    content = archive.read_bytes().rstrip(b"\0")
    for size in {*range(0, len(content), 512), *range(1, len(content), len(content) // 10)}:
        archive.write_bytes(content[:size])
        with pytest.raises(InputError):
            load(archive)


@pytest.mark.parametrize("write", writers.BINARY, ids=lambda write: write.__name__)
def test_a_cut_binary_file_never_loses_spikes_unnoticed(folder, write):
    file = write(folder, samples())
    content = file.read_bytes()
    for size in (*np.random.default_rng(0).integers(len(content), size=10), len(content) - 48):
        file.write_bytes(content[:size])
        try:
            recording = load(file)
        except InputError:
            continue
        # A cut exactly between two records leaves a valid file, where only Plexon's header can tell.
        is_between_packets = write is writers.nev and (len(content) - size) % 104 == 0
        if not is_between_packets and "cut short" not in " ".join(recording.notes):
            assert_holds(recording, samples())
