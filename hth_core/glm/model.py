"""The flexible model of a whole recording, fitted one target at a time as each is needed."""

import threading
import weakref
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from cachetools import LRUCache

from hth_core.glm.design import Design, Inputs, Target
from hth_core.glm.fit import TargetFit, first_round, fit_target
from hth_core.spikes.recording import Recording

Value = TypeVar("Value")

# Beyond these, a model's oldest designs, fits and derived models are made again when they are needed.
_KEPT_BYTES, _KEPT_FITS, _KEPT_DERIVED = 200_000_000, 1000, 12
_ROUGH_ROUNDS = 2
# It holds no model alive: each goes, with all its arrays, when the last result that uses it does.
_in_use: "weakref.WeakValueDictionary[Hashable, FlexibleModel]" = weakref.WeakValueDictionary()


class FlexibleModel:
    """Nothing in it depends on Δ or β. Threads may share one.

    `trial_length` is the period in seconds of a stimulus that repeats from the recording's start, and takes
    the place of any trial marks. With `direction` -1 the recording is played backwards.
    """

    def __init__(self, recording: Recording, trial_length: float | None = None, direction: int = 1) -> None:
        self.recording, self.trial_length = recording, trial_length
        self.inputs = Inputs(recording, trial_length, direction)
        self._designs: LRUCache[Hashable, Any] = LRUCache(
            _KEPT_BYTES, lambda each: min(each.nbytes, _KEPT_BYTES)
        )
        self._fits: LRUCache[Hashable, Any] = LRUCache(_KEPT_FITS)
        self._derived: LRUCache[Hashable, Any] = LRUCache(_KEPT_DERIVED)
        self._lock, self._name = threading.Lock(), object()

    @classmethod
    def of(cls, recording: Recording, trial_length: float | None = None) -> "FlexibleModel":
        """The model that an earlier result still holds, with its fits, or else a new one."""
        key = recording.digest, trial_length
        return _in_use.get(key) or _in_use.setdefault(key, cls(recording, trial_length))

    @classmethod
    def has_fitted(cls, recording: Recording, trial_length: float | None, target: Target) -> bool:
        """Whether the model that `of` would give has this fit already."""
        model = _in_use.get((recording.digest, trial_length))
        return model is not None and (target, False) in model._fits

    def __reduce__(self) -> tuple[Any, ...]:
        # The fits are a function of the recording, so a copy makes them again as it needs them.
        return FlexibleModel, (self.recording, self.trial_length, self.inputs.direction)

    def design(self, target: Target) -> Design:
        return self._cached(self._designs, (self._name, target), lambda: Design(self.inputs, target))

    def fit(self, target: Target, additive: bool = False) -> TargetFit:
        """`additive` holds the link straight. A sample of bins gets a rougher fit."""

        def make() -> TargetFit:
            design = self.design(target)
            if target.most_bins:
                return fit_target(design, additive, _ROUGH_ROUNDS)
            # A reader is fitted with both links, which share their first and longest round.
            first = self.once((target, "first round"), lambda: first_round(design))
            return fit_target(design, additive, first=first)

        return self.once((target, additive), make)

    def backwards(self) -> "FlexibleModel":
        return self.derived("backwards", lambda: FlexibleModel(self.recording, self.trial_length, -1))

    def derived(self, key: Hashable, make: Callable[[], "FlexibleModel"]) -> "FlexibleModel":
        """The model of a copy of the recording. It is kept for the sliders, within this one's memory."""

        def sharing() -> FlexibleModel:
            model = make()
            model._designs, model._lock = self._designs, self._lock
            return model

        return self._cached(self._derived, key, sharing)

    def once(self, key: Hashable, make: Callable[[], Value]) -> Value:
        """Something small that follows from the recording alone."""
        return self._cached(self._fits, key, make)

    def _cached(self, cache: LRUCache[Hashable, Any], key: Hashable, make: Callable[[], Value]) -> Value:
        with self._lock:
            found = cache.get(key)
        if found is None:
            found = make()
            with self._lock:
                found = cache.setdefault(key, found)
        return found
