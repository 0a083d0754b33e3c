"""The baseline's terms on one recording, and the map between their weights and a `Model`."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from hth_core.model.baseline import Baseline, background_steps, dead_times
from hth_core.model.edges import Edge
from hth_core.model.parameters import Model
from hth_core.model.steps import Drive, Steps
from hth_core.model.terms import Constant, Pairwise, Stepped, Term
from hth_core.spikes import intervals
from hth_core.spikes.recording import Recording
from hth_core.support.arrays import Floats, Ints
from hth_core.support.errors import InputError, listing

# Columns are kept between calls only when all targets' together are this small.
KEEP_BYTES = 64 << 20
_NO_BINS = np.empty(0, dtype=np.int32)
_NO_TIME = np.empty((0, 2))


class Design:
    """Each target has `size` weights: first those of the `binned` term, if any, then of the dense terms.

    The widest stepped background is the binned one. Its columns are one-hot, so it stays sparse.
    """

    def __init__(
        self,
        recording: Recording,
        betas: Sequence[float],
        steps: Sequence[Steps] = (),
        dead: Floats | None = None,
        self_excitation: bool = True,
    ) -> None:
        self.recording, self.events = recording, recording.events
        self.betas, self.steps, self.dead_times = tuple(betas), tuple(steps), dead
        self.self_excitation = self_excitation
        self.constant = Constant(self.events)
        self.stepped = [Stepped(self.events, each) for each in steps]
        self.pairwise = [Pairwise(self.events, beta, self_excitation) for beta in betas]
        self.binned = max(self.stepped, key=lambda term: term.width, default=None)
        self.bin_count = self.binned.width if self.binned else 0
        dense_steps = [term for term in self.stepped if term is not self.binned]
        self._dense: list[Term] = [self.constant, *dense_steps, *self.pairwise]
        self.slots: dict[Term, slice] = {}
        self.size = 0
        for term in [*([self.binned] if self.binned else []), *self._dense]:
            self.slots[term] = slice(self.size, self.size + term.width)
            self.size += term.width
        self.first_source = self.slots[self.pairwise[0]].start
        self.width = self.size - self.bin_count
        self.column_bytes = 8 * self.width * recording.spikes
        # One block, since a large one gets huge pages: faulting in small ones took a third of a fit.
        self._store = np.empty(self.column_bytes // 8) if self.column_bytes <= KEEP_BYTES else None
        self._columns: dict[int, Floats] = {}
        self._exposures: dict[int, Floats] = {}

    @classmethod
    def of_baseline(
        cls, recording: Recording, beta: float, baseline: Baseline, self_excitation: bool
    ) -> "Design":
        betas = [beta, *(rate for rate in baseline.timescales if rate != beta)]
        dead = dead_times(recording) if baseline.dead_time else None
        return cls(recording, betas, background_steps(baseline, recording), dead, self_excitation)

    @classmethod
    def of_model(cls, recording: Recording, model: Model) -> "Design":
        if model.labels != recording.labels:
            raise InputError(
                f"The model's units ({listing(model.labels)}) are not the recording's "
                f"({listing(recording.labels)}). Select the same units, in the same order."
            )
        steps = [drive.steps for drive in model.drives]
        return cls(recording, [rate for rate, _ in model.kernels], steps, model.dead_times)

    def columns(self, target: int) -> Floats:
        """The dense terms at one target's spikes, as a (width, spikes) array."""
        if (columns := self._columns.get(target)) is None:
            rows = self.events.rows(target)
            first, end = self.width * int(rows.start), self.width * int(rows.stop)
            room = np.empty(end - first) if self._store is None else self._store[first:end]
            columns = room.reshape(self.width, -1)
            for term in self._dense:
                term.fill(target, self._rows(term, columns))
            if self._store is not None:
                self._columns[target] = columns
        return columns

    def _rows(self, term: Term, columns: Floats) -> Floats:
        slot = self.slots[term]
        return columns[max(slot.start - self.bin_count, 0) : slot.stop - self.bin_count]

    def bins(self, target: int) -> Ints:
        return self.binned.bins(target) if self.binned else _NO_BINS

    def dead(self, target: int) -> Floats:
        """The interval after each of a target's spikes in which it cannot fire; empty without dead time."""
        if self.dead_times is None or self.dead_times[target] == 0:
            return _NO_TIME
        train, segments = self.events.train(target), self.events.segments
        ends = np.minimum(train + self.dead_times[target], segments[intervals.locate(segments, train), 1])
        if (train[1:] < ends[:-1] - 1e-9).any():
            raise InputError(
                f"Unit {self.recording.labels[target]!r} fires within the model's dead time for it, "
                "so the model cannot have made this recording. Shorten that dead time."
            )
        return np.column_stack([train, ends])

    def exposure(self, target: int, columns: Floats | None = None) -> Floats:
        """The exposure of each of a target's weights. Pass its `columns` if they are at hand."""
        if (exposure := self._exposures.get(target)) is None:
            dead = self.dead(target)
            if columns is None:
                columns = self.columns(target) if len(dead) else np.empty((self.width, 0))
            parts = [term.exposure(target, self._rows(term, columns), dead) for term in self.slots]
            exposure = np.concatenate(parts)
            exposure[exposure < 1e-12] = 0.0  # what is left when dead time cancels all of it
            self._exposures[target] = exposure
        return exposure

    def intensity(self, target: int, weights: Floats) -> Floats:
        """The baseline's part of the intensity at a target's spikes."""
        dense = weights[self.bin_count :] @ self.columns(target)
        return dense + weights[self.bins(target)] if self.binned else dense

    def background(self, target: int, weights: Floats) -> Floats:
        """The background's part of the intensity at a target's spikes."""
        rate = np.full(len(self.events.train(target)), weights[self.slots[self.constant]][0])
        for term in self.stepped:
            rate += weights[self.slots[term]][term.bins(target)]
        return rate

    def model(self, weights: Floats, delta: float, edges: Mapping[Edge, float]) -> Model:
        """The model that a (targets, size) array of weights stands for."""
        alphas = [weights[:, self.slots[term]].T for term in self.pairwise]
        rates = [weights[:, self.slots[term]] for term in self.stepped]
        return Model(
            self.recording.labels,
            mu=weights[:, self.slots[self.constant].start],
            alpha=alphas[0],
            beta=self.betas[0],
            delta=delta,
            edges=edges,
            timescales=dict(zip(self.betas[1:], alphas[1:], strict=True)),
            drives=tuple(map(Drive, self.steps, rates)),
            dead_times=self.dead_times,
        )

    def weights(self, model: Model) -> Floats:
        """The inverse of `model`."""
        values: dict[Any, Floats] = {self.constant: model.mu[:, None]}
        values |= {term: drive.rates for term, drive in zip(self.stepped, model.drives, strict=True)}
        values |= {term: alpha.T for term, (_, alpha) in zip(self.pairwise, model.kernels, strict=True)}
        return np.ascontiguousarray(np.hstack([values[term] for term in self.slots]))
