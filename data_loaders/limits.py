"""Sizes past which a source is refused, before memory or disk is spent on it."""

from hth_core.support.errors import InputError

UNITS = 20_000
SPIKES = 200_000_000
TRIALS = 1_000_000
FILES = 200_000
FOLDER_DEPTH = 12
ARCHIVE_DEPTH = 3
FILE_BYTES = 4 * 2**30  # of a file that is read whole
UNPACKED_BYTES = 16 * 2**30
# Spike data packs about 3 to 30 times, so anything large that packs far better is not spike data.
PACKING_RATIO = 200
ANY_RATIO_BYTES = 128 * 2**20


def check_size(*, units: int = 0, spikes: int = 0, trials: int = 0) -> None:
    for count, limit, noun in (
        (units, UNITS, "units"),
        (spikes, SPIKES, "spikes"),
        (trials, TRIALS, "trials"),
    ):
        if count > limit:
            raise InputError(
                f"The source holds {count:,} {noun}, and the limit is {limit:,}. "
                "Check that it is sorted spike data, or export a part of it."
            )


def check_bytes(name: str, size: int) -> None:
    if size > FILE_BYTES:
        raise InputError(
            f"{name} takes {size / 2**30:,.1f} GiB, and the limit is {FILE_BYTES / 2**30:g} GiB. "
            "Export a part of it."
        )


def check_packing(name: str, packed: int, unpacked: int) -> None:
    if unpacked > max(ANY_RATIO_BYTES, PACKING_RATIO * packed):
        raise InputError(
            f"{name} unpacks to more than {PACKING_RATIO} times its size, which is past the limit. "
            "If you trust it, unpack it yourself and open the result."
        )


def check_files(count: int) -> None:
    if count > FILES:
        raise InputError(f"The source holds more than {FILES:,} files. Open the recording's own folder.")
