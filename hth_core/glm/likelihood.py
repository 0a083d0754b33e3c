"""The log-likelihood of one target's spikes at given weights, with its derivatives."""

from functools import cached_property

import numpy as np

from hth_core.glm.design import Design
from hth_core.glm.link import LINK_WEIGHTS, link
from hth_core.support.arrays import Floats, Singles
from hth_core.support.jit import vector_kernel

# A unit that copies another is foretold exactly, and its rate would overflow.
_LOWEST, _HIGHEST = -60.0, 20.0
# Few enough to stay in the cache, and to keep single precision from adding up its errors.
_BINS_AT_ONCE = 2048


class Prediction:
    """`expected` has each bin's expected spikes. `added` is a further input, which adds to the index."""

    def __init__(self, design: Design, weights: Floats, added: Singles | None = None) -> None:
        self.design, inside, narrow = design, design.inside, weights[:-LINK_WEIGHTS].astype(np.float32)
        self._inner, self._outer = design.columns[:inside], design.columns[inside:]
        indices = narrow[:inside] @ self._inner
        self._link = link(indices if added is None else indices + added, weights[-LINK_WEIGHTS:])
        self.slopes = self._link.slopes
        log_rates = narrow[inside:] @ self._outer
        log_rates += self._link.values
        log_rates += np.float32(np.log(design.mean_rate))
        self.rates = np.exp(np.clip(log_rates, _LOWEST, _HIGHEST, out=log_rates))
        self.expected = self.rates * design.bins.exposures
        at_spikes = log_rates[design.spikes].sum(dtype=np.float64)
        self.log_likelihood = float(at_spikes - self.expected.sum(dtype=np.float64))

    @cached_property
    def residuals(self) -> Singles:
        """Each bin's spikes, less those expected."""
        found = -self.expected
        np.add.at(found, self.design.spikes, np.float32(1))
        return found

    @cached_property
    def gradient(self) -> Floats:
        return self.project(self.residuals)

    def project(self, values: Singles) -> Floats:
        """The sum over bins of `values` times the log rate's derivative in each weight."""
        parts = self._inner @ (values * self.slopes), self._outer @ values, self._link.derivatives @ values
        return np.concatenate(parts, dtype=np.float64)

    def along(self, direction: Floats) -> Singles:
        """The derivative of each bin's log rate as the weights move in one direction."""
        inner, outer, own = np.split(direction.astype(np.float32), [len(self._inner), -LINK_WEIGHTS])
        return inner @ self._inner * self.slopes + outer @ self._outer + own @ self._link.derivatives

    def information(self) -> Floats:
        """Fisher's."""
        inside, size, roots = len(self._inner), len(self.design.spreads), np.sqrt(self.expected)
        total, jacobian = np.zeros((size, size)), np.empty((size, _BINS_AT_ONCE), np.float32)
        inner_roots = roots * self.slopes
        for first in range(0, len(roots), _BINS_AT_ONCE):
            _scaled(self._inner, inner_roots, first, jacobian[:inside])
            _scaled(self._outer, roots, first, jacobian[inside:-LINK_WEIGHTS])
            _scaled(self._link.derivatives, roots, first, jacobian[-LINK_WEIGHTS:])
            block = jacobian[:, : len(roots) - first]
            total += block @ block.T
        return total


@vector_kernel
def _scaled(columns: Singles, factors: Singles, first: int, found: Singles) -> None:
    """Each bin's entries times its factor, for as many bins from the `first` on as there is room for."""
    some = factors[first : first + found.shape[1]]
    for weight in range(len(columns)):
        given, scaled = columns[weight, first:], found[weight]
        for row in range(len(some)):
            scaled[row] = given[row] * some[row]
