"""Draw a recording from a model by thinning (Ogata 1981)."""

import math
from typing import NamedTuple

import numpy as np

from hth_core.model.anchors import WINDOW_SLACK
from hth_core.model.edges import targets_of
from hth_core.model.parameters import Model, as_model
from hth_core.spikes.recording import Recording, as_recording
from hth_core.support.arrays import Floats, Ints, Mask
from hth_core.support.errors import InputError, positive, whole
from hth_core.support.jit import kernel

MOST_SPIKES = 50_000_000


class _Process(NamedTuple):
    mu: Floats
    betas: Floats
    alphas: Floats  # (timescales, source, target)
    dead_times: Floats
    members: Mask  # (edges, units)
    targets: Mask
    weights: Floats
    window: float
    cuts: Floats  # where any drive steps, ending in infinity
    piece_rows: Ints  # (pieces, drives): the row of `drive_rates` in force
    drive_rates: Floats  # (bins of every drive, units)


def simulate(
    model: Model, duration: float | None = None, *, like: Recording | None = None, seed: int = 0
) -> Recording:
    """Draw a recording from a model. Each segment starts with no history.

    Args:
        model: The parameters. Their spectral radius must be below 1.
        duration: The seconds to simulate, from time 0. Give this or `like`.
        like: A recording whose segments and trials to use.
        seed: The same seed gives the same spikes.

    Example:
        >>> from hth_core import Model, simulate
        >>> recording = simulate(Model(["a"], mu=5.0, alpha=25.0, beta=50.0), duration=2000.0)
        >>> round(recording.spikes / recording.duration)  # μ / (1 − α/β)
        10
    """
    if (duration is None) == (like is None):
        raise InputError("Give either a duration in seconds or a recording to be like, and not both.")
    model, like = as_model(model), None if like is None else as_recording(like, "like")
    if model.spectral_radius >= 1:
        raise InputError(
            f"This model is explosive: the spectral radius of α/β is {model.spectral_radius:.3g}. It must "
            "be below 1, or its rates grow without bound. Lower the pairwise weights or raise β."
        )
    return draw(model, duration, like, np.random.default_rng(whole("The seed", seed, minimum=0)))


def draw(
    model: Model,
    duration: float | None,
    like: Recording | None,
    generator: np.random.Generator,
    most_spikes: int = MOST_SPIKES,
) -> Recording:
    """`simulate` from a caller's generator, bounded by a spike count in place of the stability check."""
    segments = np.array(like.segments if like else [[0.0, positive("The duration", duration)]])
    too_many = InputError(f"This would take over {most_spikes:,} spikes. Lower the rates or the duration.")
    if model.dead_times is None and model.mu.sum() * np.diff(segments).sum() > 1.1 * most_spikes:
        raise too_many
    times, units = _thin(_process(model), segments, generator, most_spikes + 1)
    if len(times) > most_spikes:
        raise too_many
    small = units.astype(np.min_scalar_type(len(model.labels)))  # sorts by radix
    counts = np.bincount(units, minlength=len(model.labels))
    trains = np.split(times[np.argsort(small, kind="stable")], np.cumsum(counts)[:-1])
    return Recording.from_trains(
        dict(zip(model.labels, trains, strict=True)),
        segments=segments,
        trials=like.trials if like else None,
        name="simulated",
        notes=["These spikes are simulated, not recorded."],
    )


def _process(model: Model) -> _Process:
    size = len(model.labels)
    cuts = np.unique(np.concatenate([[np.inf], *(drive.steps.cuts for drive in model.drives)]))
    piece_rows = np.zeros((len(cuts), len(model.drives)), dtype=np.int64)
    first_row = 0
    for column, drive in enumerate(model.drives):
        piece_rows[:, column] = first_row + drive.steps.at(np.r_[-np.inf, cuts[:-1]])
        first_row += drive.steps.count
    members = [[label in edge for label in model.labels] for edge in model.edges]
    targets = [[label in targets_of(edge) for label in model.labels] for edge in model.edges]
    return _Process(
        mu=model.mu.copy(),
        betas=np.array([rate for rate, _ in model.kernels]),
        alphas=np.array([alpha for _, alpha in model.kernels]),
        dead_times=np.zeros(size) if model.dead_times is None else model.dead_times.copy(),
        members=np.array(members, dtype=bool).reshape(-1, size),
        targets=np.array(targets, dtype=bool).reshape(-1, size),
        weights=np.array(list(model.edges.values()), dtype=np.float64),
        window=model.delta + WINDOW_SLACK,
        cuts=cuts,
        piece_rows=piece_rows,
        drive_rates=np.ascontiguousarray(
            np.vstack([np.empty((0, size)), *(d.rates.T for d in model.drives)])
        ),
    )


@kernel
def _thin(
    process: _Process, segments: Floats, generator: np.random.Generator, most: int
) -> tuple[Floats, Ints]:
    size = len(process.mu)
    times, units = [0.0][:0], [0][:0]
    background, rates, latest = np.empty(size), np.empty(size), np.empty(size)
    piece = 0
    for segment in range(len(segments)):
        now, stop = segments[segment, 0], segments[segment, 1]
        excitation = np.zeros((len(process.betas), size))
        anchors = np.zeros(len(process.weights))
        for unit in range(size):
            latest[unit] = -math.inf
        while now < stop:
            while process.cuts[piece] <= now:
                piece += 1
            for unit in range(size):
                background[unit] = process.mu[unit]
                for row in process.piece_rows[piece]:
                    background[unit] += process.drive_rates[row, unit]
            end = min(stop, process.cuts[piece])
            # Between spikes and steps every intensity only falls, so its last value bounds it.
            bound = _advance(process, 0.0, background, excitation, anchors, rates)
            while now < end:
                then = min(now + generator.standard_exponential() / bound, end) if bound > 0.0 else end
                level = generator.random() * bound
                bound = _advance(process, then - now, background, excitation, anchors, rates)
                now, unit = then, 0
                while unit < size and level >= rates[unit]:
                    level -= rates[unit]
                    unit += 1
                if now < end and unit < size and now - latest[unit] > process.dead_times[unit]:
                    times.append(now)
                    units.append(unit)
                    if len(times) == most:
                        return np.array(times), np.array(units)
                    latest[unit] = now
                    bound += _excite(process, unit, latest, excitation, anchors)
    return np.array(times), np.array(units)


@kernel
def _advance(
    process: _Process, seconds: float, background: Floats, excitation: Floats, anchors: Floats, rates: Floats
) -> float:
    """Let time pass, write each unit's intensity, and return their sum."""
    size = len(rates)
    for unit in range(size):
        rates[unit] = background[unit]
    for scale in range(len(process.betas)):
        decay = math.exp(-process.betas[scale] * seconds)
        for unit in range(size):
            left = excitation[scale, unit] * decay
            excitation[scale, unit] = left if left > 1e-30 else 0.0
            rates[unit] += left
        for edge in range(len(anchors) if scale == 0 else 0):
            anchors[edge] = anchors[edge] * decay if anchors[edge] > 1e-30 else 0.0
            for unit in range(size):
                rates[unit] += anchors[edge] * process.targets[edge, unit]
    total = 0.0
    for unit in range(size):
        total += rates[unit]
    return total


@kernel
def _excite(process: _Process, source: int, latest: Floats, excitation: Floats, anchors: Floats) -> float:
    """Apply one spike, and return the rise in the summed intensity."""
    rise = 0.0
    for scale in range(len(process.betas)):
        for unit in range(len(latest)):
            excitation[scale, unit] += process.alphas[scale, source, unit]
            rise += process.alphas[scale, source, unit]
    for edge in range(len(anchors)):
        if process.members[edge, source]:
            complete, targets = True, 0
            for unit in range(len(latest)):
                if process.members[edge, unit]:
                    complete = complete and latest[source] - latest[unit] <= process.window
                targets += process.targets[edge, unit]
            if complete:
                rise += targets * (process.weights[edge] - anchors[edge])
                anchors[edge] = process.weights[edge]
    return rise
