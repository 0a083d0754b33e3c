"""One target's blocks, and their columns in its bins."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hth_core.glm.bins import LATENCY, Bins
from hth_core.glm.features.block import Block
from hth_core.glm.features.couplings import couplings
from hth_core.glm.features.covariates import states, tuning
from hth_core.glm.features.drift import drift
from hth_core.glm.features.events import responses
from hth_core.glm.features.history import history
from hth_core.glm.features.stimulus import TrialAverages, stimulus, stimulus_trials, trial_averages
from hth_core.glm.link import LINK_SPREADS
from hth_core.glm.sources import strongest_sources
from hth_core.spikes import intervals
from hth_core.spikes.arrays import SpikeArrays
from hth_core.spikes.covariates import Covariate, Events
from hth_core.spikes.recording import Recording, history_of
from hth_core.support.arrays import Floats, Ints, Singles, frozen
from hth_core.support.errors import InputError
from hth_core.support.tasks import checkpoint

MOST_SOURCES, _MOST_ENTRIES = 10, 30_000_000
_INTERCEPT_SPREAD = 10.0


class Inputs:
    """All that a recording offers its targets' models, played forwards or, with `direction` -1, backwards.

    `windows` is the time that counts: the recording's segments, wherever every covariate was tracked.
    """

    def __init__(self, recording: Recording, trial_length: float | None, direction: int = 1) -> None:
        self.recording, self.trial_length, self.direction = recording, trial_length, direction
        whole = history_of(recording)
        self.trials, self.windows = stimulus_trials(whole, trial_length), recording.segments
        for name, value in recording.covariates.items():
            if isinstance(value, Covariate):
                self.windows = intervals.intersection(self.windows, value.tracked)
                if not len(self.windows):
                    raise InputError(
                        f"{name} was not tracked in the time that is left. Choose another span, or do not "
                        "allow for it."
                    )
        self.forward, self.seconds = whole.events, intervals.length(self.windows)
        self.spikes = self.forward if direction > 0 else _backwards(self.forward)
        self.played_windows = frozen(direction * self.windows[::direction, ::direction])

    @cached_property
    def averages(self) -> list[TrialAverages]:
        return trial_averages(self.trials, self.windows)

    @cached_property
    def counts(self) -> Ints:
        """Each unit's spikes within the windows."""
        inside = np.cumsum(np.r_[0, intervals.holds(self.windows, self.forward.by_unit)])
        return np.diff(inside[self.forward.offsets])

    @cached_property
    def slack(self) -> float:
        """To add to Δ. Single precision blurs the lags of exactly Δ that a coarse grid makes common."""
        times = self.forward.times
        blur = float(np.spacing(np.float32(abs(times).max(initial=0))))
        gaps = np.diff(times)
        is_blurred = (times.astype(np.float32) == times).all() and (gaps[gaps > 0] > 4 * blur).all()
        return blur * is_blurred

    @cached_property
    def finest_bins(self) -> Bins:
        """They restart at every spike, so they serve every target that has no members."""
        return self.bins(self.acting(self.spikes.times), np.empty(0), self.played_windows)

    def bins(self, restarts: Floats, cuts: Floats, windows: Floats) -> Bins:
        return Bins.of(restarts, self.direction * cuts, frozen(windows), self.spikes.segments, self.direction)

    def acting(self, times: Floats, delay: float = 0.0) -> Floats:
        """When spikes at these times act. A `delay` never carries one into the next segment."""
        later, segments = times + (delay + LATENCY), self.spikes.segments
        return later[later < segments[intervals.locate(segments, times), 1]] if delay else later


@dataclass(frozen=True)
class Target:
    """Which model of a unit is meant.

    Its bins restart at its own spikes and at those of the `members`, also after `delay` seconds. Without
    `members` they restart at every spike, and with `most_bins` only a sample is used.
    """

    unit: int
    members: tuple[int, ...] = ()
    delay: float = 0.0
    most_bins: int = 0


class Design:
    """`places` finds a block's weights by its name. Those of the link come after those of the `columns`."""

    def __init__(self, inputs: Inputs, target: Target, within: Floats | None = None) -> None:
        """`within` gives other windows for the same blocks, such as time that was held out."""
        train, restarts, blocks = inputs.spikes.train(target.unit), *_blocks(inputs, target)
        blocks.sort(key=lambda block: not block.inside)
        cuts = np.concatenate([block.cuts for block in blocks])
        if target.members or len(cuts) or within is not None:
            restarts = restarts if target.members else inputs.acting(inputs.spikes.times)
            bins = inputs.bins(restarts, cuts, inputs.played_windows if within is None else within)
        else:
            bins = inputs.finest_bins
        self.bins = bins = bins.thinned(train, target.most_bins) if target.most_bins else bins
        self.spikes = bins.holding(train)
        spreads = {block.name: block.spreads for block in blocks} | LINK_SPREADS
        self.spreads, ends = (
            np.concatenate(list(spreads.values())),
            np.cumsum(list(map(len, spreads.values()))),
        )
        self.places = {
            name: slice(end - len(each), end) for (name, each), end in zip(spreads.items(), ends, strict=True)
        }
        self.columns: Singles = np.empty((self.places[blocks[-1].name].stop, len(bins)), np.float32)
        for block in blocks:
            checkpoint()
            self.columns[self.places[block.name]] = block.columns(bins)
        self.inside = sum(len(block.spreads) for block in blocks if block.inside)
        # An index that could shift by a constant would slide into the link's tail, far from the bends, and
        # the fit would end at a much worse maximum.
        self.means: Singles = self._means(blocks) if within is None else Design(inputs, target).means
        self.columns[: self.inside] -= self.means[:, None]
        self.mean_rate = max(inputs.counts[target.unit], 1) / inputs.seconds

    def _means(self, blocks: list[Block]) -> Singles:
        """Each inner column's mean over time, or 0 if it is not to be centred."""
        is_centred = [np.arange(len(each.spreads)) >= each.uncentred for each in blocks if each.inside]
        shares = self.bins.exposures / self.bins.exposures.sum()
        return self.columns[: self.inside] @ shares * np.concatenate(is_centred)

    @property
    def nbytes(self) -> int:
        return self.columns.nbytes + 32 * len(self.bins)


def behaviour_name(name: str) -> str:
    """The block of a covariate. A user's name never passes for that of another block."""
    return f"covariate {name}"


def _blocks(inputs: Inputs, target: Target) -> tuple[Floats, list[Block]]:
    """The spikes of the target and the members, and the model."""
    spikes, count = inputs.spikes, int(inputs.counts[target.unit])
    units = tuple(dict.fromkeys((target.unit, *target.members)))
    close = {f"unit {unit}": inputs.acting(spikes.train(unit)) for unit in units}
    if target.delay:
        close |= {f"unit {n}, delayed": inputs.acting(spikes.train(n), target.delay) for n in target.members}
    # A long recording affords fewer sources, each of which has four columns.
    room = _MOST_ENTRIES / (6 * sum(map(len, close.values())) + 13 * inputs.seconds) / 4 - 12
    sources = strongest_sources(
        spikes, target.unit, units, int(max(min(math.sqrt(count) / 4, MOST_SOURCES, room), 2))
    )
    others = {f"unit {unit}": inputs.acting(spikes.train(unit)) for unit in sources}
    is_pooled = np.ones(spikes.unit_count, bool)
    is_pooled[[*units, *sources]] = False
    pooled = (
        {"other units": inputs.acting(rest)} if len(rest := spikes.times[is_pooled[spikes.units]]) else {}
    )
    restarts = np.concatenate([*close.values()])
    blocks = [
        *couplings(close, others | pooled, not target.members, intervals.length(spikes.segments)),
        *history(close[f"unit {target.unit}"], inputs.direction),
        *drift(inputs.windows, count),
        *_stimulus(inputs, target.unit, units),
        *_behaviour(inputs, count),
        Block("intercept", np.array([_INTERCEPT_SPREAD]), lambda bins: np.ones((1, len(bins))), inside=False),
    ]
    return restarts, blocks


def _stimulus(inputs: Inputs, target: int, close: tuple[int, ...]) -> Iterator[Block]:
    if inputs.averages:
        spikes = inputs.forward
        others, restarts = spikes.times[spikes.units != target], np.concatenate([*map(spikes.train, close)])
        yield from stimulus(inputs.averages, spikes.train(target), others, restarts)


def _behaviour(inputs: Inputs, spikes: int) -> Iterator[Block]:
    for name, value in inputs.recording.covariates.items():
        if isinstance(value, Covariate):
            yield tuning(behaviour_name(name), value, inputs.windows, spikes)
        elif isinstance(value, Events):
            yield responses(behaviour_name(name), value)
        else:
            yield states(behaviour_name(name), value)


def _backwards(spikes: SpikeArrays) -> SpikeArrays:
    """Negated times are exact, so ties and lags stay as they are."""
    trains = [-spikes.train(unit)[::-1] for unit in range(spikes.unit_count)]
    return SpikeArrays(frozen(np.concatenate(trains)), spikes.offsets, frozen(-spikes.segments[::-1, ::-1]))
