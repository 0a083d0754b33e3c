"""The verdict of `measure_effects`, written from docs/method.md alone: slow, dense and literal.

The names are the page's symbols. Everything is in double precision, and every maximum is exact, where the
page allows a tolerance. There is one candidate, given in advance, so F is 1.

Left out are trials, events, epochs, the rhythm block, covariates with a period or two axes, the search,
the restart from a better maximum, and the rules for "not testable" and "undecided".
"""

import math
from bisect import bisect_right
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from scipy import linalg, stats
from scipy.interpolate import BSpline

EPSILON = 0.00021
EDGES = 0.002, 0.005, 0.01, 0.02, 0.04, 0.08
SHORT_LAGS = 0.001, 0.0035, 0.0075, 0.015, 0.03
CLOSE_TIMESCALES = 0.005, 0.012, 0.03, 0.08, 0.2, 1
OTHER_TIMESCALES = 0.005, 0.03, 0.2, 1
KNOTS = np.array([-0.5, 0.5, 1.3, 2.1])
HELD = 1e-12
MARGIN = 0.05
EXACT = 1e-6  # nats


@dataclass(frozen=True)
class Data:
    """Sorted spike times by label, (start, stop) rows, and perhaps a covariate's (times, values)."""

    trains: dict
    segments: np.ndarray
    windows: np.ndarray
    covariate: tuple | None = None
    clock: int = 1

    def backward(self):
        trains = {unit: -t[::-1] for unit, t in self.trains.items()}
        segments, windows = -self.segments[::-1, ::-1], -self.windows[::-1, ::-1]
        return replace(self, trains=trains, segments=segments, windows=windows, clock=-self.clock)

    def segment_of(self, t):
        return self.segments[np.searchsorted(self.segments[:, 0], t, "right") - 1]

    def in_windows(self, t):
        return t[((self.windows[:, :1] <= t) & (t <= self.windows[:, 1:])).any(axis=0)]

    def acting(self, t, d=0.0):
        acts = t + d + EPSILON
        return acts[acts < self.segment_of(t)[:, 1]] if d > 0 else acts


def length(spans):
    return np.sum(spans[:, 1] - spans[:, 0])


def phi(x):
    return -np.expm1(-x) / x


def last(times, o, s):
    """The last of `times` in [o, s], or minus infinity."""
    t = np.r_[-np.inf, times][np.searchsorted(times, s, "right")]
    return np.where(t >= o, t, -np.inf)


# The model


def bins(windows, restarts, spikes):
    """Each bin's start s, planned width h, exposure e and count y."""
    restarts, rows = [-math.inf, *np.unique(restarts).tolist(), math.inf], []
    spikes = spikes.tolist()
    for start, stop in windows.tolist():
        s, counted = start, sum(t < start for t in spikes)
        while s < stop:
            k = bisect_right(restarts, s)
            r = restarts[k - 1] if restarts[k - 1] > start else start + EPSILON
            further = (0.08 * n for n in range(max(int((s - r) / 0.08), 2), 10**9))
            edge = next(r + lag for lags in (EDGES, further) for lag in lags if r + lag > s)
            planned = min(edge, stop)
            end = min(planned, restarts[k])
            upto = bisect_right(spikes, end if end == stop else math.nextafter(end, -math.inf))
            rows.append((s, planned - s, end - s, upto - counted))
            s, counted = end, upto
    return np.array(rows).T


def centred(columns, e):
    return columns - e @ columns / e.sum()


def coupling(t, is_unseen, total, s, h, o, e):
    """One train's columns, and their usual standard deviations."""
    rho, columns, sigma = len(t) / total, [], []
    for tau in OTHER_TIMESCALES if is_unseen else CLOSE_TIMESCALES:
        # The sum over the segment's earlier times is taken at each time, and decays from the last one.
        column = np.zeros(len(s))
        for start in np.unique(o):
            own, here = t[t >= start], o == start
            sums = np.exp(np.logaddexp.accumulate(own / tau) - own / tau)
            k = np.searchsorted(own, s[here], "right")
            column[here] = np.r_[0, sums][k] * np.exp(-(s[here] - np.r_[-np.inf, own][k]) / tau)
        column *= phi(h / tau)
        column += is_unseen * rho * tau * (1 - phi(h / tau))
        if is_unseen or tau == 1:
            column = centred(column + rho * tau * np.exp(-(s - o) / tau) * phi(h / tau), e)
        columns.append(column)
        sigma.append(0.25 / math.sqrt((1 + tau / 0.05) * (1 + rho * tau)))
    return np.transpose(columns), sigma


def short_lags(t, s, m, o):
    columns = np.zeros((len(s), 4))
    for time in t:
        rows = slice(*np.searchsorted(s, [time, time + SHORT_LAGS[-1]]))
        for k, peak in enumerate(np.eye(5)[:4]):
            columns[rows, k] += np.interp(m[rows] - time, SHORT_LAGS, peak) * (o[rows] <= time)
    return columns


def strength(source, target, total):
    lags = target[:, None] - source
    n, f = np.sum((lags > 0) & (lags <= 0.025)), np.sum((lags > 0.025) & (lags < 0.125))
    n0 = 0.025 * len(source) * len(target) / total
    return (n - f / 4) ** 2 / ((n + f + 1) / 4) + (n - n0) ** 2 / (2 * (n + n0 + 1))


def sources(others, target, total, N, n_c, T):
    K = math.floor(max(2, min(math.sqrt(N) / 4, 10, 3e7 / (4 * (6 * n_c + 13 * T)) - 12)))
    ranked = sorted((t for t in others if len(t)), key=lambda t: -strength(t, target, total))
    return ranked[:K] + ([np.sort(np.concatenate(ranked[K:]))] if ranked[K:] else [])


def history(age, knots):
    ramps = [(np.log(b) - np.log(age)) / (np.log(b) - np.log(a)) for a, b in pairwise(knots)]
    return np.clip(np.transpose(ramps), 0, 1)


def drift(m, windows, P):
    E, k = sum(np.clip(m - start, 0, stop - start) for start, stop in windows), np.arange(P)
    return np.clip(P * E[:, None] / length(windows) - k, 0, 1)


def splines(m, windows, covariate, N):
    elapsed = (np.arange(20_000) + 0.5) / 20_000 * length(windows)
    before = np.r_[0, np.cumsum(windows[:, 1] - windows[:, 0])]
    window = np.searchsorted(before, elapsed, "right") - 1
    probes = np.interp(windows[window, 0] + elapsed - before[window], *covariate)
    low, high = np.quantile(probes, [0.001, 0.999])
    pieces = math.floor(np.clip(2 * N ** (1 / 3), 4, 16))
    basis = BSpline(low + (high - low) * np.arange(-3, pieces + 4) / pieces, np.eye(pieces + 3), 3)
    means = basis(np.clip(probes, low, high)).mean(axis=0)
    return (basis(np.clip(np.interp(m, *covariate), low, high)) - means)[:, means > 0.001]


def link(u, kappa, c):
    """g(u), and its derivatives by u, by the curvature and by the bends."""
    q = 1 - kappa
    if abs(q) < 1e-7:
        b, b_u, b_q = u, np.ones_like(u), -(u**2) / 2
    else:
        above = np.maximum(q * u, -0.5)
        b, b_u = (np.log1p(above) + 2 * (q * u - above)) / q, 1 / (1 + above)
        b_q = (u * b_u - b) / q
    v = np.sign(KNOTS)[:, None] * (b - KNOTS[:, None])
    H = np.where(v >= 0.4, v, np.maximum(v + 0.4, 0) ** 2 / 1.6)
    g_b = 1 + (c * np.sign(KNOTS)) @ np.clip((v + 0.4) / 0.8, 0, 1)
    return b + c @ H, g_b * b_u, -g_b * b_q, H.T


class Target:
    """One target's regression. Its weights are those inside, those outside, the curvature and the bends."""

    def __init__(self, data, unit, members, onsets, beta, d):
        spikes, total, T = data.trains[unit], length(data.segments), length(data.windows)
        lower, median, upper = np.quantile(np.diff(spikes), [0.25, 0.5, 0.75])
        if upper - lower < median / 2:
            raise NotImplementedError("A regular target needs the rhythm block.")
        N, units = len(data.in_windows(spikes)), dict.fromkeys([unit, *members])
        close = [data.acting(data.trains[each]) for each in units]
        close += [data.acting(data.trains[each], d) for each in members if d > 0]
        s, h, self.e, self.y = bins(data.windows, np.concatenate(close), spikes)
        m, o = s + h / 2, data.segment_of(s)[:, 0]
        others = [t for each, t in data.trains.items() if each not in units]
        unseen = sources(others, spikes, total, N, sum(map(len, close)), T)
        original = data.windows if data.clock == 1 else data.backward().windows

        inside = [coupling(t, False, total, s, h, o, self.e) for t in close]
        inside += [(short_lags(t, s, m, o), 0.15) for t in close]
        inside += [coupling(data.acting(t), True, total, s, h, o, self.e) for t in unseen]
        if P := math.floor(min(T / 20, N / 100, 8)):
            inside.append((centred(drift(data.clock * m, original, P), self.e), 0.15))
        age = m - last(data.acting(spikes), o, s)
        outside = [
            (history(age, [0.0015, 0.003, 0.006, 0.012]), 0.6),
            (history(age, [0.012, 0.024, 0.05, 0.1, 0.2]), 0.1),
            (np.ones((len(s), 1)), 10),
        ]
        if data.covariate:
            outside.append((splines(data.clock * m, original, data.covariate, N), 1))

        self.x, self.z = (np.hstack([columns for columns, _ in side]) for side in (inside, outside))
        sigmas = [np.full(columns.shape[1], sigma) for columns, sigma in inside + outside]
        sigmas += [[0.4], [0.15] * 4]
        self.sigma, self.block = np.hstack(sigmas), np.repeat(range(len(sigmas)), list(map(len, sigmas)))
        self.mean_rate, self.start, self.xi = max(N, 1) / T, data.clock * s, 0.0
        since = beta * (s - last(onsets, o, s))
        self.a = np.where(since < 20, np.exp(-since) * phi(beta * h), 0)

    def rate(self, theta, w):
        """The logarithm of the rate, and the link's three derivatives."""
        inside, outside, kappa, c = np.split(theta, [self.x.shape[1], -5, -4])
        g, *derivatives = link(self.x @ inside + w * self.xi * self.a, kappa[0], c)
        return np.clip(math.log(self.mean_rate) + self.z @ outside + g, -60, 20), *derivatives

    def mu(self, theta, w):
        return np.exp(self.rate(theta, w)[0]) * self.e

    def J(self, theta, w):
        """The last column is that of w."""
        _, g_u, g_kappa, g_c = self.rate(theta, w)
        return np.column_stack([g_u[:, None] * self.x, self.z, g_kappa, g_c, g_u * self.xi * self.a])

    def fit_null(self, is_additive):
        is_link = np.arange(len(self.sigma)) >= len(self.sigma) - 5
        self.v, point = np.where(is_link, HELD, self.sigma**2), np.zeros(len(self.sigma) + 1)
        for _ in range(4):
            point = maximise([self], point)
            variances = np.diag(inverse(score_and_information([self], point)[1][:-1, :-1]))
            gamma = np.maximum(1 - variances / self.v, 0)
            squares = (point[:-1] / self.sigma) ** 2
            R = ((1 + np.bincount(self.block, squares)) / (1 + np.bincount(self.block, gamma)))[self.block]
            self.v = self.sigma**2 * np.where(is_link, np.minimum(R, 100), R * np.clip(R / 10, 1, 30))
            self.v[is_link & is_additive] = HELD
        self.theta0 = maximise([self], point)[:-1]
        self.mu0, self.slope0 = self.mu(self.theta0, 0), np.abs(self.rate(self.theta0, 0)[1])
        self.xi = self.e.sum() / (self.mu0 @ self.slope0)


# The estimator. A point is every target's weights in turn, and then w.


def parts(targets, point):
    """Each target with its weights, and the places of those and of w in the point."""
    ends = np.cumsum([0] + [len(t.sigma) for t in targets])
    return [(t, point[a:b], np.r_[a:b, ends[-1]]) for t, (a, b) in zip(targets, pairwise(ends), strict=True)]


def ell(targets, point):
    value = -(point[-1] ** 2) / (2 * 1000**2)
    for t, theta, _ in parts(targets, point):
        log_rate = t.rate(theta, point[-1])[0]
        value += t.y @ log_rate - np.exp(log_rate) @ t.e - np.sum(theta**2 / (2 * t.v))
    return value


def score_and_information(targets, point):
    v = np.hstack([*(t.v for t in targets), 1000**2])
    score, information = -point / v, np.diag(1 / v)
    for t, theta, places in parts(targets, point):
        J, mu = t.J(theta, point[-1]), t.mu(theta, point[-1])
        score[places] += (t.y - mu) @ J
        J *= np.sqrt(mu)[:, None]
        information[np.ix_(places, places)] += J.T @ J
    return score, information


def inverse(information):
    scale = np.sqrt(np.outer(np.diag(information), np.diag(information)))
    return linalg.inv(information / scale + 1e-7 * np.eye(len(scale))) / scale


def maximise(targets, point, is_w_free=False):
    """Fisher scoring, which halves a step for as long as that is better."""
    free, value = slice(None if is_w_free else -1), ell(targets, point)
    for _ in range(2000):
        score, information = score_and_information(targets, point)
        step = np.zeros(len(point))
        step[free] = inverse(information[free, free]) @ score[free]
        if score @ step / 2 < EXACT:
            return point
        reached = ell(targets, point + step)
        while (halfway := ell(targets, point + step / 2)) > reached or reached < value:
            step, reached = step / 2, halfway
        point, value = point + step, reached
    raise RuntimeError("Fisher scoring did not converge.")


# The hyperedge


def completions(data, members, delta):
    t = np.unique(np.concatenate([data.trains[unit] for unit in members]))
    since = np.maximum(t - delta - 1e-9, data.segment_of(t)[:, 0])
    return t[np.all([last(data.trains[unit], since, t) > -np.inf for unit in members], axis=0)]


def boundaries(times, delta, beta):
    opened, found = times[0], []
    for previous, t in pairwise(times):
        if t - opened >= max(0.5, delta + 1 / beta):
            opened = t
            found.append((previous + t) / 2)
    return np.array(found)


class Fit:
    """The null fit, the joint fit and the sandwich, on one clock and with one kind of link."""

    def __init__(self, data, members, targets, beta, delta, d, between, is_additive=False):
        onsets = data.acting(completions(data, members, delta), d)
        self.targets = [Target(data, unit, members, onsets, beta, d) for unit in targets]
        for t in self.targets:
            t.fit_null(is_additive)
        self.null = np.hstack([*(t.theta0 for t in self.targets), 0])
        self.best = maximise(self.targets, self.null, is_w_free=True)
        if self.best[-1] * self.A(self.best) < 0:
            self.best[-1] *= -1
            for t in self.targets:
                t.xi *= -1
        self.w, self.U = self.best[-1], sum(t.mean_rate * t.a @ t.e for t in self.targets)
        self.X_hat, self.r0 = self.X(self.best), self.r(self.null)

        column = inverse(score_and_information(self.targets, self.best)[1])[-1]
        self.sigma, (V, S) = math.sqrt(column[-1]), np.zeros((2, len(between) + 1))
        for t, theta, places in parts(self.targets, self.best):
            iota, mu = t.J(theta, self.w) @ column[places] / self.sigma, t.mu(theta, self.w)
            block = np.searchsorted(between, t.start, "left")
            np.add.at(V, block, iota**2 * mu)
            np.add.at(S, block, iota * (t.y - mu))
        self.S = S / np.sqrt(1 - np.minimum(V, 0.9))
        self.D, self.nu = max(1 + self.S @ self.S - V.sum(), 1), max(V.sum() ** 2 / (V @ V), 1)

    def A(self, point):
        return sum(
            np.sum(t.mu(theta, point[-1]) - t.mu(theta, 0)) for t, theta, _ in parts(self.targets, point)
        )

    def B(self, point):
        return sum(t.a @ t.mu(theta, 0) for t, theta, _ in parts(self.targets, point))

    def X(self, point):
        return max(self.A(point) / max(self.B(point), 0.05 * self.U), -1)

    def profile(self, w):
        nearer = self.null if abs(w) < abs(w - self.w) else self.best
        return maximise(self.targets, np.r_[nearer[:-1], w])

    def r(self, point):
        loss = ell(self.targets, self.best) - ell(self.targets, point)
        return np.sign(self.w - point[-1]) * math.sqrt(2 * max(loss, 0))

    def end(self, side):
        G = stats.t.ppf(0.975, self.nu) * math.sqrt(self.D)
        distance = G * self.sigma
        for _ in range(8):
            point = self.profile(self.w + side * distance)
            f, X = G / max(abs(self.r(point)), G / 4), self.X(point)
            if abs(f - 1) < 0.1 or (side < 0 and X == -1 and f > 1):
                break
            distance *= f
        R = f * (X - self.X_hat)
        return max(self.X_hat + np.sign(R) * math.hypot(R, G * self.s(point)), -1)

    def s(self, point):
        """The gradient is taken by finite differences."""
        X, steps = self.X(point), 1e-6 * np.eye(len(point))[:-1]
        d = np.array([self.A(point + h) - X * self.B(point + h) for h in steps])
        d = (d - self.A(point) + X * self.B(point)) / 1e-6
        information = score_and_information(self.targets, self.best)[1][:-1, :-1]
        return math.sqrt(d @ inverse(information) @ d) / max(self.B(point), 0.05 * self.U)

    def interval(self, is_significant):
        low, _, high = sorted([self.end(-1), self.X_hat, self.end(1)])
        fitted = sum(t.a**2 @ t.mu(theta, self.w) for t, theta, _ in parts(self.targets, self.best))
        least = (
            1.96 * math.sqrt(max(fitted, 1)) / max(sum(t.a**2 @ t.mu0 for t in self.targets), 0.025 * self.U)
        )
        if not (is_significant and self.w > 0):
            low = max(min(low, self.X_hat - least), -1)
        if not (is_significant and self.w < 0 and self.X_hat > -1):
            high = max(high, self.X_hat + least)
        return low, high


# The verdict


def verdict(data, members, targets, beta, delta, delay):
    """The columns of `measure_effects(...).table` by name, and the second rung's two p-values."""
    times = data.in_windows(completions(data, members, delta))
    between = boundaries(times, delta, beta)
    candidate = members, targets, beta, delta, delay, between
    fit = Fit(data, *candidate)
    sign, X, B0 = np.sign(fit.w), fit.X_hat, fit.B(fit.null)

    M = MARGIN * max(B0, fit.U)
    w_M = sign * M / sum(abs(t.xi) * (t.mu0 * t.slope0) @ t.a for t in fit.targets)
    p = stats.t.cdf(-sign * fit.r(fit.profile(w_M)) / math.sqrt(fit.D), fit.nu)  # p+ or p-, by the sign
    (low, high), margin = fit.interval(p <= 0.05), M / max(B0, 0.05 * fit.U)

    backward = p_finding = p_rev = p_sum = math.nan
    if p <= 0.05:
        back = Fit(data.backward(), *candidate)
        Z = sign * (fit.r0 - back.r0) / math.sqrt(max(fit.D + back.D - 2 * fit.S @ back.S, 0.5))
        p_rev = stats.t.cdf(-Z, max(fit.nu, back.nu)) if sign * (X - back.X_hat) > 0 else 1
        p_sum = 0
        if set(targets) != set(members):
            additive = Fit(data, *candidate, is_additive=True)
            p_sum = stats.t.cdf(-sign * additive.r0 / math.sqrt(additive.D), additive.nu)
        backward, p_finding = back.X_hat, max(p, p_rev, p_sum)

    p_adjusted = p if sign > 0 else 1.0
    findings = [["none", "suppression"], ["association", "response"]]
    return {
        "excess": X,
        "low": max(low - margin, -1),
        "high": high + margin,
        "se": (high - X) / 1.96 if low == -1 else (high - low) / 3.92,
        "p_adjusted": p_adjusted,
        "margin": margin,
        "spikes_added": fit.A(fit.best) / len(targets) / len(times),
        "backward": backward,
        "p_finding": p_finding,
        "p_rev": p_rev,
        "p_sum": p_sum,
        "finding": findings[int(p_adjusted <= 0.05)][int(p_finding <= 0.05)],
        "episodes": len(between) + 1,
    }
