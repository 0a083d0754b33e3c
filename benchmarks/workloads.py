"""The simulated networks that the timing benchmarks share."""

import numpy as np

from hth_core import Fit, Model, Recording, fit, simulate

BETA = 20.0


def from_trains(trains: dict[str, np.ndarray], stop: float, edges=(), beta: float | None = BETA) -> Fit:
    """What is timed: from bare spike trains to a certified fit."""
    result = fit(Recording.from_trains(trains, 0.0, stop), edges, beta=beta)
    if not result.converged:
        raise RuntimeError(f"The fit stopped {result.gap:g} nats short.")
    return result


def network(units: int, spikes: int, seed: int = 0) -> Recording:
    """About `spikes` spikes: μ uniform on 2 to 8, a fifth of the weights non-zero, spectral radius 0.5."""
    rng = np.random.default_rng(seed)
    mu = rng.uniform(2, 8, units)
    branching = rng.uniform(0, 1, (units, units)) * (rng.random((units, units)) < 0.2)
    branching *= 0.5 / np.abs(np.linalg.eigvals(branching)).max()
    rate = np.linalg.solve(np.eye(units) - branching.T, mu).sum()
    labels = tuple(f"u{unit:03d}" for unit in range(units))
    return simulate(Model(labels, mu=mu, alpha=BETA * branching, beta=BETA), spikes / rate, seed=seed)


def probe(units: int, seconds: float, seed: int = 0) -> Recording:
    """Wide and uneven, like a silicon probe: μ log-normal about 2/s, each unit driven by about ten others."""
    rng = np.random.default_rng(seed)
    mu = rng.lognormal(np.log(2), 1.0, units)
    branching = rng.uniform(0, 0.06, (units, units)) * (rng.random((units, units)) < 10 / units)
    branching += np.diag(rng.uniform(0, 0.3, units))
    labels = tuple(f"u{unit:04d}" for unit in range(units))
    return simulate(Model(labels, mu=mu, alpha=BETA * branching, beta=BETA), seconds, seed=seed)


def nearly_silent(units: int, spikes_a_unit: int, seconds: float, seed: int = 0) -> Recording:
    """Far more weights than spikes."""
    times = np.sort(np.random.default_rng(seed).uniform(0, seconds, (units, spikes_a_unit)))
    return Recording.from_trains({f"u{unit:04d}": train for unit, train in enumerate(times)}, 0.0, seconds)


def hyperedges(recording: Recording, count: int = 10, seed: int = 0) -> list[tuple[str, ...]]:
    """Distinct random pairs and triples, in turn."""
    rng = np.random.default_rng(seed)
    groups: dict[tuple[str, ...], None] = {}
    while len(groups) < count:
        members = np.sort(rng.choice(len(recording.labels), 2 + len(groups) % 2, replace=False))
        groups[tuple(recording.labels[member] for member in members)] = None
    return list(groups)
