"""The simulated recordings of the calibration study. Each takes a seed, which also draws its network."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from hth_core import Model, Recording, Trials, simulate
from hth_core.model.steps import Drive, Steps
from hth_core.support.jit import kernel

SECONDS, UNITS, BETA, DELTA = 60.0, 4, 50.0, 0.02
PLANTED_SECONDS, PLANTED_UNITS = 30.0, 10


@dataclass(frozen=True)
class Truth:
    """`options` is what a user would pass besides the recording; `planted` is the true hyperedge."""

    make: Callable[[int], Recording]
    options: dict[str, Any] = field(default_factory=dict)
    planted: tuple[str, ...] = ()


def _network(seed: int, units: int = UNITS, radius: float = 0.4) -> tuple[Model, np.random.Generator]:
    """μ uniform on 3 to 6 spikes/s, about half of the weights non-zero, and a given spectral radius."""
    rng = np.random.default_rng([seed, 1])
    branching = rng.uniform(0.2, 1, (units, units)) * (rng.random((units, units)) < 0.5)
    branching += 0.2 * np.roll(np.eye(units), 1, axis=1)  # a ring, so that the radius is never 0
    branching *= radius / np.abs(np.linalg.eigvals(branching)).max()
    labels = tuple(f"u{unit}" for unit in range(units))
    return Model(labels, mu=rng.uniform(3, 6, units), alpha=BETA * branching, beta=BETA, delta=DELTA), rng


def poisson(seed: int) -> Recording:
    return simulate(_network(seed, radius=0)[0], SECONDS, seed=seed)


def pairwise(seed: int) -> Recording:
    return simulate(_network(seed)[0], SECONDS, seed=seed)


def bursting(seed: int) -> Recording:
    """Each spike causes half a spike of its own unit, about 7 ms later."""
    model, _ = _network(seed, radius=0.15)
    return simulate(
        replace(model, mu=model.mu / 2, timescales={150.0: 75 * np.eye(UNITS)}), SECONDS, seed=seed
    )


def two_timescales(seed: int) -> Recording:
    """Decay rates of 100/s and 7/s, neither of which the strong baseline holds."""
    fast, slow = _network(seed, radius=0.25)[0], _network(seed + 10**6, radius=0.25)[0]
    model = replace(fast, alpha=fast.alpha * 100 / BETA, beta=100, timescales={7.0: slow.alpha * 7 / BETA})
    return simulate(model, SECONDS, seed=seed)


def dead_time(seed: int) -> Recording:
    return simulate(
        replace(_network(seed, radius=0.5)[0], dead_times=np.full(UNITS, 0.003)), SECONDS, seed=seed
    )


def _driven(
    seed: int, cuts: np.ndarray, levels: np.ndarray, sharing: int = UNITS, **recording: Any
) -> Recording:
    """A weak network whose units share an extra background, each with its own gain from 0.5 to 1.5."""
    model, rng = _network(seed, radius=0.2)
    steps = Steps("shared", cuts, np.arange(len(levels)), len(levels))
    drive = Drive(steps, np.outer(rng.uniform(0.5, 1.5, UNITS) * (np.arange(UNITS) < sharing), levels))
    like = Recording.from_trains({"none": []}, 0, SECONDS, **recording)
    return simulate(replace(model, mu=model.mu / 3, drives=(drive,)), like=like, seed=seed)


def stimulus(seed: int) -> Recording:
    """A smooth bump of 25 spikes/s, with a standard deviation of 60 ms, in every trial of 1 s."""
    times = np.arange(0, SECONDS, 0.004)
    levels = 25 * np.exp(-0.5 * ((times % 1 - 0.3) / 0.06) ** 2)
    marks = np.arange(SECONDS + 1)
    return _driven(seed, times[1:], levels, trials=Trials(np.c_[marks[:-1], marks[1:]]))


def sweeps(seed: int) -> Recording:
    """Four conditions of 1.5 s, shown ten times each. Each has its own bump, of up to 40 spikes/s."""
    rng, times = np.random.default_rng([seed, 2]), np.arange(0, SECONDS, 0.01)
    order = np.concatenate([rng.permutation(4) for _ in range(10)])
    shown = order[(times / 1.5 + 1e-9).astype(int)]
    heights, peaks = rng.uniform(0, 40, 4)[shown], rng.uniform(0.3, 1.2, 4)[shown]
    levels = heights * np.exp(-0.5 * ((times % 1.5 - peaks) / 0.12) ** 2)
    marks = 1.5 * np.arange(41)
    return _driven(seed, times[1:], levels, trials=Trials(np.c_[marks[:-1], marks[1:]], order))


def drift(seed: int) -> Recording:
    """A shared sine wave between 0 and 10 spikes/s, with a period of 50 to 150 s."""
    rng, times = np.random.default_rng([seed, 2]), np.arange(0, SECONDS, 0.1)
    return _driven(seed, times[1:], 5 + 5 * np.sin(2 * np.pi * (times / rng.uniform(50, 150) + rng.random())))


def up_and_down(down: float, level: float, seed: int, sharing: int = UNITS) -> Recording:
    """Hidden up states, 0.3 s long and `down` seconds apart on average, that add `level` spikes/s."""
    cuts = np.cumsum(np.random.default_rng([seed, 2]).exponential(np.tile([down, 0.3], int(3 * SECONDS))))
    return _driven(seed, cuts, level * (np.arange(len(cuts) + 1) % 2), sharing)


def integrate_and_fire(seed: int) -> Recording:
    """Leaky integrate-and-fire units with private noise, joined by excitatory current synapses."""
    model, rng = _network(seed)
    times, units = _integrate(model.alpha / BETA, rng)
    return Recording.from_trains(
        {label: times[units == n] for n, label in enumerate(model.labels)}, 0, SECONDS
    )


@kernel
def _integrate(synapses: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    # Threshold 1, reset 0. A spike's current carries the charge of its synapse.
    step, membrane, synaptic, refractory, rest, noise = 2e-4, 0.02, 0.005, 0.002, 0.6, 0.3
    voltage, current, latest = np.zeros(UNITS), np.zeros(UNITS), np.full(UNITS, -1.0)
    times, units = [0.0][:0], [0][:0]
    for tick in range(int(SECONDS / step)):
        before = len(units)
        for unit in range(UNITS):
            current[unit] -= current[unit] * step / synaptic if current[unit] > 1e-20 else 0.0
            if tick * step - latest[unit] > refractory:
                voltage[unit] += step * ((rest - voltage[unit]) / membrane + current[unit])
                voltage[unit] += noise * np.sqrt(step / membrane) * rng.standard_normal()
            if voltage[unit] >= 1:
                voltage[unit], latest[unit] = 0.0, tick * step
                times.append(tick * step)
                units.append(unit)
        for source in units[before:]:
            current += synapses[source] / synaptic
    return np.array(times), np.array(units)


def with_hyperedge(members: tuple[str, ...], weight: float, seed: int) -> Recording:
    model = replace(_network(seed, PLANTED_UNITS)[0], edges={members: weight})
    return simulate(model, PLANTED_SECONDS, seed=seed)


def planted(size: int, weight: float) -> Truth:
    members = tuple(f"u{unit}" for unit in range(size))
    return Truth(partial(with_hyperedge, members, weight), {"candidates": [members]}, members)


NULLS = {
    "Poisson": Truth(poisson),
    "Pairwise": Truth(pairwise),
    "Bursting": Truth(bursting),
    "Two timescales": Truth(two_timescales),
    "Misjudged β": Truth(pairwise, {"beta": 2.0}),
    "Pairwise, one given pair": Truth(pairwise, {"candidates": [("u0", "u1")]}),
    "Misjudged β, one given pair": Truth(pairwise, {"beta": 2.0, "candidates": [("u0", "u1")]}),
    "Dead time": Truth(dead_time),
    "Periodic stimulus": Truth(stimulus),
    "Stimulus with few repeats": Truth(sweeps),
    "Slow drift": Truth(drift),
    "Up states, half of the time": Truth(partial(up_and_down, 0.3, 12.0)),
    "Up states, a fifth of the time": Truth(partial(up_and_down, 1.2, 12.0)),
    "Up states, rare and strong": Truth(partial(up_and_down, 3.0, 25.0)),
    "Up states in two units only": Truth(partial(up_and_down, 3.0, 25.0, sharing=2)),
    "Integrate-and-fire": Truth(integrate_and_fire),
}
