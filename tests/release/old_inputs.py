"""The recordings on which commit 24319e0 saved the analyses in version-1-readings.json."""

import random
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.io import savemat


def write(folder: Path, seed: int = 0) -> None:
    # Python promises this stream in every version, and the digests depend on it.
    draw = random.Random(seed).random

    def train(seconds: float, count: int = 60) -> list[float]:
        return sorted(round(seconds * draw(), 5) for _ in range(count))

    def long(name: str, header: str, trains: dict[str, list[float]]) -> None:
        rows = sorted((time, label) for label, times in trains.items() for time in times)
        (folder / name).write_text("\n".join([header, *(f"{time},{label}" for time, label in rows)]))

    long("plain.csv", "time,unit", {label: train(30) for label in "abc"})
    long("slow.csv", "time,unit", {label: train(3000, 45) for label in "abc"})
    long("merged.csv", "time,area,unit", {f"{area},{n}": train(30) for area in ("V1", "MT") for n in (1, 2)})
    for name, labels in {"segments.csv": "seg1 seg2 seg3", "tone.csv": "n1 n2 n3 tone"}.items():
        pd.DataFrame({label: train(30) for label in labels.split()}).to_csv(folder / name, index=False)
    savemat(
        folder / "short.mat", {"s": np.array([(np.array(train(8)),) for _ in range(7)], [("st", object)])}
    )
    (folder / "axis.txt").write_text("".join(f"{seed + n / 8}\n" for n in range(400)))
