"""A slow, literal transcription of the paper's equations, sharing no code with the product.

Every function loops over spikes and pairs of spikes. Segments are separate streams.
"""

import itertools
import math

import numpy as np
from scipy.optimize import minimize


def streams(recording):
    """For each segment: (start, stop, [(time, unit), ...] in time order)."""
    spikes = sorted((t, n) for n, train in enumerate(recording.trains.values()) for t in train.tolist())
    starts = [*recording.segments[:, 0], math.inf]
    return [
        (start, stop, [(t, n) for t, n in spikes if start <= t < following])
        for (start, stop), following in zip(recording.segments.tolist(), starts[1:], strict=True)
    ]


def completions(spikes, members, delta):
    def present(member, time):
        return any(n == member and t <= time and time - t <= delta + 1e-9 for t, n in spikes)

    return sorted({t for t, n in spikes if n in members and all(present(v, t) for v in members)})


def exposure(completed, stop, beta):
    pieces = itertools.pairwise([*completed, stop])
    return sum((1 - math.exp(-beta * (end - begin))) / beta for begin, end in pieces)


def edge_members(model):
    return [[model.labels.index(label) for label in edge] for edge in model.edges]


def edge_targets(labels, edges):
    """A plain group drives its members."""
    return [[labels.index(label) for label in getattr(edge, "targets", edge)] for edge in edges]


def sources(model, spikes, completed, unit, time):
    """The intensity of `unit` at `time`, split as [background, each source unit, each hyperedge]."""
    background = model.mu[unit]
    for drive in model.drives:
        background += drive.rates[unit, drive.steps.bins[(drive.steps.cuts <= time).sum()]]
    pairwise = [0.0] * len(model.labels)
    for beta, alpha in [(model.beta, model.alpha), *model.timescales.items()]:
        for t, n in spikes:
            if t < time:
                pairwise[n] += alpha[n, unit] * math.exp(-beta * (time - t))
    hyperedge = []
    driven = edge_targets(model.labels, model.edges)
    for targets, weight, times in zip(driven, model.edges.values(), completed, strict=True):
        earlier = [c for c in times if c < time]
        active = unit in targets and earlier
        hyperedge.append(weight * math.exp(-model.beta * (time - max(earlier))) if active else 0.0)
    return [background, *pairwise, *hyperedge]


def sources_at_spikes(model, recording):
    rows = []
    for _, _, spikes in streams(recording):
        completed = [completions(spikes, members, model.delta) for members in edge_members(model)]
        rows += [sources(model, spikes, completed, n, t) for t, n in spikes]
    return np.array(rows)


def compensator(model, recording):
    """The paper's closed form, which covers the paper's model only."""
    total = 0.0
    for start, stop, spikes in streams(recording):
        total += model.mu.sum() * (stop - start)
        for t, n in spikes:
            total += model.alpha[n].sum() * (1 - math.exp(-model.beta * (stop - t))) / model.beta
        driven = edge_targets(model.labels, model.edges)
        for members, targets, weight in zip(edge_members(model), driven, model.edges.values(), strict=True):
            completed = completions(spikes, members, model.delta)
            total += weight * len(targets) * exposure(completed, stop, model.beta)
    return total


def integrated_intensity(model, spikes, unit, start, stop):
    """By quadrature between the points where the intensity jumps, for a model with any baseline."""
    completed = [completions(spikes, members, model.delta) for members in edge_members(model)]
    dead = 0.0 if model.dead_times is None else model.dead_times[unit]
    own = [t for t, n in spikes if n == unit]
    jumps = [t for t, _ in spikes] + [t + dead for t in own] + [c for d in model.drives for c in d.steps.cuts]
    nodes, weights = np.polynomial.legendre.leggauss(10)
    total = 0.0
    for left, right in itertools.pairwise(sorted({start, stop, *(t for t in jumps if start < t < stop)})):
        middle, half = (left + right) / 2, (right - left) / 2
        if not any(t < middle < t + dead for t in own):
            values = [sum(sources(model, spikes, completed, unit, middle + half * x)) for x in nodes]
            total += half * float(weights @ values)
    return total


def log_likelihood(model, recording):
    if model.timescales or model.drives or model.dead_times is not None:
        integral = sum(
            integrated_intensity(model, spikes, unit, start, stop)
            for start, stop, spikes in streams(recording)
            for unit in range(len(model.labels))
        )
    else:
        integral = compensator(model, recording)
    return float(np.log(sources_at_spikes(model, recording).sum(axis=1)).sum() - integral)


def linear_problem(recording, edges, beta, delta):
    """(x, c) with λ = x·θ and compensator c·θ, for θ = μ, then α by source and target, then hyperedges."""
    size = len(recording.labels)
    groups = [[recording.labels.index(label) for label in edge] for edge in edges]
    driven = edge_targets(recording.labels, edges)
    rows, cost = [], np.zeros(size + size * size + len(edges))
    for start, stop, spikes in streams(recording):
        completed = [completions(spikes, members, delta) for members in groups]
        cost[:size] += stop - start
        for e, (targets, times) in enumerate(zip(driven, completed, strict=True)):
            cost[size + size * size + e] += len(targets) * exposure(times, stop, beta)
        for time, unit in spikes:
            cost[size + unit * size : size + (unit + 1) * size] += (
                1 - math.exp(-beta * (stop - time))
            ) / beta
            row = np.zeros(len(cost))
            row[unit] = 1
            for t, n in spikes:
                if t < time:
                    row[size + n * size + unit] += math.exp(-beta * (time - t))
            for e, (targets, times) in enumerate(zip(driven, completed, strict=True)):
                if unit in targets and (earlier := [c for c in times if c < time]):
                    row[size + size * size + e] = math.exp(-beta * (time - max(earlier)))
            rows.append(row)
    return np.array(rows), cost


def best_objective(recording, edges, beta, delta, eta=0.0):
    """The penalised optimum, found by a general-purpose optimiser."""
    x, cost = linear_problem(recording, edges, beta, delta)
    cost[len(cost) - len(edges) :] += eta
    x = x[:, cost > 0] / cost[cost > 0]  # weights in units of expected spikes

    def loss(counts):
        intensity = x @ counts
        return counts.sum() - np.log(intensity).sum(), 1 - (1 / intensity) @ x

    start = np.full(x.shape[1], len(x) / x.shape[1])
    options = {"ftol": 1e-15, "gtol": 1e-9, "maxiter": 5000}
    return -minimize(loss, start, jac=True, bounds=[(1e-10, None)] * len(start), options=options).fun
