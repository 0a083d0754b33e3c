"""What a table or a tree of arrays holds, still in its own time unit and on its trials' own clocks."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from data_loaders.convert import names
from data_loaders.convert.guard import Basis
from data_loaders.convert.segments import make_segment
from data_loaders.convert.timing import in_seconds
from data_loaders.convert.trials import lay_out, lay_out_trials
from data_loaders.options import ReadOptions
from hth_core.support.arrays import Floats

if TYPE_CHECKING:
    from neo import Segment


@dataclass
class Spikes:
    trains: dict[str, np.ndarray]
    time_unit: str | None = None
    rate: float | None = None
    basis: Basis = Basis.LISTS
    metadata: dict[str, dict[str, Any]] = field(default_factory=dict)
    # Whether times that fall back are known to be no restart of the clock.
    is_one_clock: bool = False
    # Where times restart in each trial: each spike's trial, and each trial's label and condition.
    trial_of: dict[str, np.ndarray] = field(default_factory=dict)
    trial_labels: list[str] = field(default_factory=list)
    conditions: list[str] = field(default_factory=list)
    # Each trial's start and stop on its own clock, in seconds, where the file states them.
    trial_spans: Floats | None = None

    @classmethod
    def of_trials(cls, lists: Iterable[np.ndarray], time_unit: str | None = None) -> "Spikes":
        """One unit, from a list of times for each trial."""
        times = [train[~np.isnan(train)] for train in lists]
        trial_of = np.repeat(np.arange(len(times)), list(map(len, times)))
        return cls(
            {"1": np.concatenate(times)}, time_unit, trial_of={"1": trial_of}, conditions=["all"] * len(times)
        )

    def take_unit_from(self, name: str) -> None:
        """From a name such as 'time_ms' or 'time (0.1 ms)'."""
        if (ticks := names.ticks_a_second(name)) or names.has_scaled_unit(name):
            self.time_unit, self.rate = "ticks", ticks
        else:
            self.time_unit = names.time_unit_in(name) or self.time_unit

    def segment(self, options: ReadOptions, notes: list[str]) -> "Segment":
        trains, trials = in_seconds(self.trains, options, notes, unit=self.time_unit, rate=self.rate), None
        if self.trial_spans is not None and options.trial_duration is None:
            starts, stops = self.trial_spans.T
            trains, trials = lay_out(trains, self.trial_of, self.conditions, starts, stops - starts, notes)
        elif self.conditions:
            duration = options.take("trial_duration")
            trains, trials = lay_out_trials(trains, self.trial_of, self.conditions, duration, notes)
        return make_segment(
            trains,
            notes,
            trials=trials,
            trials_only=True,
            metadata=self.metadata,
            basis=self.basis,
            is_one_clock=self.is_one_clock,
        )
