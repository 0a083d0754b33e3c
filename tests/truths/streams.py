"""Seeded random recordings and models that are full of awkward cases."""

import numpy as np
import pandas as pd

from hth_core import Model, Recording

EDGES = [("a", "b"), ("b", "c"), ("a", "b", "c"), ("c", "empty")]


def awkward(seed, segmented=False, spikes=30):
    """Times on a 50 ms grid, so ties and exact window hits abound; one unit is empty."""
    rng = np.random.default_rng(seed)
    # The first two segments touch, and the third follows a gap.
    segments = [[2, 5], [5, 7.5], [8, 12]] if segmented else [[2, 12]]
    grid = np.array([t for t in np.arange(40, 241) / 20 if any(a <= t <= b for a, b in segments)])
    trains = {label: rng.choice(grid, rng.integers(spikes // 3, spikes), replace=False) for label in "abcd"}
    if segmented:
        trains["a"] = np.union1d(trains["a"], [4.95, 5.0, 7.5])
        trains["b"] = np.union1d(trains["b"], [4.95, 8.0, 12.0])
    return Recording.from_trains({**trains, "empty": []}, segments=segments)


def random_model(seed, labels, edges=EDGES, **changes):
    rng = np.random.default_rng(seed)
    size = len(labels)
    parameters = {
        "mu": rng.uniform(0.2, 2, size),
        "alpha": rng.uniform(0, 0.4, (size, size)),
        "beta": rng.choice([0.5, 3.0, 20.0, 400.0]),
        "delta": rng.choice([0.05, 0.1, 0.35]),
        "edges": {edge: rng.uniform(0.1, 3) for edge in edges},
    }
    return Model(labels, **(parameters | changes))


def poisson(seed, units=10, rate=10.0, duration=100.0):
    rng = np.random.default_rng(seed)
    trains = {f"u{n}": np.sort(rng.uniform(0, duration, rng.poisson(rate * duration))) for n in range(units)}
    return Recording.from_trains(trains, 0.0, duration)


def paper_stream(data, name):
    """One of the streams behind the paper's studies."""
    table = pd.read_csv(data / "paper" / f"{name}.csv")
    return Recording.from_trains({unit: rows["time"] for unit, rows in table.groupby("unit")}, 0.0, 500.0)
